"""Alerts: their life, CAP messages, the Atom index and webhooks. No database is known here."""
