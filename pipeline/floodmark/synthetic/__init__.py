"""Synthetic data for the demo. The places, the storm and the flood are all invented."""
