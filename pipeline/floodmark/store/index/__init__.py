"""What is precomputed: Voronoi diagrams, and tables of cell-to-landmark pairs."""
