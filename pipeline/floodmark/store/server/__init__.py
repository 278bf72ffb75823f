"""The private PostGIS server, and PostgreSQL's own programs."""
