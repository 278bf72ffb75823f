"""What each command does. A job owns its transaction."""
