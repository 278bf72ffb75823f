"""Alerts: their life, their CAP messages, the Atom index and webhooks. No database is known here."""
