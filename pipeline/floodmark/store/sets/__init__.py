"""What users load: meshes, landmarks, and sets of lines or polygons."""
