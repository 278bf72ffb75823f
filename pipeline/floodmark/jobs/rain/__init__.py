"""What the rain commands do, and what the scheduled job needs of rain."""
