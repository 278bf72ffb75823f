"""From wet cells and landmarks to ranked warnings. Arrays in, arrays out."""
