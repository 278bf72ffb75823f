"""``floodmark run``: new results in, alerts out."""
