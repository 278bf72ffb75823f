"""Readers of gauges, readings, variograms and terrain."""
