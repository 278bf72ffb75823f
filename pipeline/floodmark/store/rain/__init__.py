"""Gauges, readings, weights and basin rain in PostGIS."""
