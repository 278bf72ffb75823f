"""``floodmark inspect``: saying what was understood of a file, with no database."""
