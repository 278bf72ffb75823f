"""Districts and basins, which may come as polygons or as loose boundary lines."""
