"""``floodmark serve``: a read-only HTTP server for the map, warnings, alerts and health."""
