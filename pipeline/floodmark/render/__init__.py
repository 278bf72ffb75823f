"""What people look at: the table in a terminal, the map, and plots."""
