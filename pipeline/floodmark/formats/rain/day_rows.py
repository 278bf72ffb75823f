"""Tables with a row for each day and a column for each of its hours."""

import re
from dataclasses import replace

import numpy as np

from floodmark.formats.rain.columns import GAUGE
from floodmark.formats.tables import Table, fold

_HOUR = re.compile(r"(?P<word>h|hr|hour)?(?P<hour>\d\d?)(?P<unit>00|h|時|时)?")


def with_a_row_for_each_hour(table: Table) -> Table:
    """Turn 24 columns of hours into the two columns ``hour`` and ``value``.

    Bare numbers could be the gauges of a wide table, so they need a column of gauges beside them.
    """
    found = {name: match for name in table.columns if (match := _HOUR.fullmatch(fold(name)))}
    hours = [int(match["hour"]) for match in found.values()]
    if hours not in (list(range(24)), list(range(1, 25))):
        return table
    has_gauges = any(fold(name) != "id" for name in GAUGE.matches(table.columns))
    if not (has_gauges or all(match["unit"] or match["word"] for match in found.values())):
        return table
    days = table.take(np.arange(len(table)).repeat(24))
    columns = {name: cells for name, cells in days.columns.items() if name not in found}
    columns["hour"] = [str(hour) for hour in hours] * len(table)
    by_day = zip(*(table.columns[name] for name in found), strict=True)
    columns["value"] = [cell for day in by_day for cell in day]
    return replace(days, columns=columns)
