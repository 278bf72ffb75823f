"""Coordinates, distances, cells and Voronoi diagrams. Arrays in, arrays out."""
