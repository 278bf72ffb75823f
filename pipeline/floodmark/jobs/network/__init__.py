"""What the network commands do."""
