"""Reading flood results: one module for each format, and one reducer that they all feed."""

from floodmark.formats.floods.opening import partition_of, read_cells
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.recognise import is_flood
from floodmark.formats.floods.source import FloodSource, open_flood

__all__ = ["FloodOptions", "FloodSource", "is_flood", "open_flood", "partition_of", "read_cells"]
