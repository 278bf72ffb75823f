"""What network design alone reads and writes."""
