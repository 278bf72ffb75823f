"""The tables, as SQLAlchemy models. Migrations are drafted from them, and tested against them.

They live in the schema ``floodmark_data``, which is internal: the views in ``floodmark`` are the
public face. Geometry is in ground coordinates: SRID 4326, or 0 when the CRS is local.
"""

import importlib
import pkgutil
import re

from floodmark.store.tables.base import SCHEMA, Base

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

metadata = Base.metadata
PARTITION_NAME = re.compile(r"\w+_p\d+")

__all__ = ["PARTITION_NAME", "SCHEMA", "metadata"]
