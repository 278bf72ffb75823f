"""One reader for the tables that people keep: text, spreadsheets, JSON and vector layers."""

from floodmark.formats.tables.headers import Role, fold
from floodmark.formats.tables.points import PointOptions, PointTable, read_points
from floodmark.formats.tables.positions import RowReport
from floodmark.formats.tables.reading import read_table
from floodmark.formats.tables.table import Table

__all__ = [
    "PointOptions",
    "PointTable",
    "Role",
    "RowReport",
    "Table",
    "fold",
    "read_points",
    "read_table",
]
