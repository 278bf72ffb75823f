"""The ways out for a message, one in each file."""
