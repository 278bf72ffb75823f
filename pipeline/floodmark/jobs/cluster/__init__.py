"""Spreading work over the workers of a Dask scheduler, which write to the shared database."""
