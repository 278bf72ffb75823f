"""Basin rainfall and gauge network design. Arrays in, arrays out."""
