"""PostGIS: tables, bulk copy and the private server. The caller owns the transaction."""
