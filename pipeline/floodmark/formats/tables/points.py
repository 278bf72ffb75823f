"""A table of points: landmarks, gauges or the centres of flooded cells."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.errors import InputError
from floodmark.formats.tables import labels
from floodmark.formats.tables.coordinates import (
    Coordinates,
    across_meridian,
    no_coordinates,
    read_coordinates,
)
from floodmark.formats.tables.georeference import CrsClues, settle_crs
from floodmark.formats.tables.headers import ADDRESS, fold
from floodmark.formats.tables.positions import RowReport, judge
from floodmark.formats.tables.reading import read_table
from floodmark.formats.tables.table import Table
from floodmark.formats.where import Subject, Where
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs
from floodmark.geometry.ground import Ground
from floodmark.notes import note
from floodmark.text import counted, listing, printable

_PLACEHOLDER_NAMES = 10
_TOTAL = re.compile(r"(grand|sub)?total[es]?|sum|summe|gesamt|jumlah|[合總总総小][計计]|합계")


@dataclass(frozen=True, kw_only=True)
class PointOptions:
    """How to read a table of points."""

    crs: Crs | None = None
    """``--crs``: for a file that states none, and whose values are not plainly degrees."""
    chosen_crs: Crs | None = None
    """A CRS given for this file alone, which holds for degrees too."""
    crs_flag: str = "--crs"
    """The flag that messages offer for this file's CRS."""
    x_column: str | None = None
    y_column: str | None = None
    id_column: str | None = None
    name_column: str | None = None
    encoding: str | None = None
    layer: str | None = None
    strict: bool = False
    where: Where | None = None
    subject: Subject = "landmarks"
    """Which prefix of ``--where`` means this file."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PointTable:
    """The usable rows of a table, one or more, with their ground coordinates."""

    table: Table
    """The kept rows, for their other columns."""
    crs: Crs
    """The CRS that the file's coordinates were in."""
    x: Floats
    y: Floats
    ids: Sequence[str]
    """Distinct. With no id column, each row's place among the file's rows of data, from 1."""
    names: Sequence[str | None]
    id_column: str | None
    name_column: str | None
    position_columns: Sequence[str]
    """The columns that gave positions; none if geometry did."""
    skipped: Sequence[RowReport]
    mended: Sequence[RowReport]
    doubtful: Sequence[RowReport]
    """Rows that were loaded as they are, though they lie far off or have too many cells."""
    placeholders: Sequence[Sequence[int]]
    """Groups of rows that have many different names and one position."""

    def __len__(self) -> int:
        return len(self.x)

    @property
    def ground(self) -> Ground:
        return self.crs.ground

    @property
    def has_ids(self) -> bool:
        return self.id_column is not None

    def find_keys(self) -> list[str] | None:
        """Return what each row is known by from one list to the next, if ``ids`` only count rows.

        The keys come from a column such as ``gid``. Rows that repeat one place may share one.
        """
        places = list(zip(self.names, self.x.tolist(), self.y.tolist(), strict=True))
        if self.has_ids or (column := labels.key_column(self.table, places)) is None:
            return None
        keys = [labels.plain_id(cell) for cell in self.table.columns[column]]
        if len(set(keys)) == len(keys):  # or its repeats have had a note
            note(
                f"{self.table.path}: column {printable(column)} looks like a key, so alerts follow "
                f"it. Results number the rows from 1; --id-column {printable(column)} shows it."
            )
        return keys


def read_points(
    source: Path | str | Table, options: PointOptions, near: Cells | None = None
) -> PointTable:
    """Read points from a file or a table. ``near`` is the flood, whose CRS they may share."""
    if isinstance(source, Table):
        table = source
    else:
        table = read_table(source, encoding=options.encoding, layer=options.layer)
    if len(table) == 0:
        raise InputError(f"{table.path} has no rows of data. Check that it is the right file.")
    written = read_coordinates(table, options.x_column, options.y_column)
    crs = _crs(table, written, options, near)
    if crs.is_geographic:
        written = across_meridian(written, table.shapes)
    found = judge(written, crs, near)
    selected = np.ones(len(table), bool)
    if options.where is not None:
        selected = options.where.select(table.path, options.subject, table.columns, len(table))
    skips, doubts = dict(found.skipped), dict(found.outliers)
    for i in np.flatnonzero(np.isin(table.rows, list(table.overlong))).tolist():
        # Its values may have moved along a column, so only a likely position is believed.
        (skips if i in skips or i in doubts else doubts)[i] = "more cells than headers"
    for i in doubts.keys() - skips.keys():
        # Summed coordinates may still be a place on Earth.
        if any(_TOTAL.fullmatch(fold(cells[i])) for cells in table.columns.values()):
            skips[i] = "a row of totals"
    kept = selected.copy()
    kept[list(skips)] = False
    skipped = _reports(table, skips, selected)
    mended, doubtful = _reports(table, found.mended, kept), _reports(table, doubts, kept)
    if not kept.any():
        raise InputError(
            f"{table.path} has no row with a usable position: {_summary(skipped)}. "
            f"Check --x-column, --y-column and {options.crs_flag}."
        )
    _report(table.path, options.strict, skipped=skipped, mended=mended, kept=doubtful)
    ids, id_column = labels.row_ids(table, kept, options.id_column)
    name_column = labels.name_column(table, options.name_column)
    name_column = name_column or labels.likely_name_column(table)
    table = table if kept.all() else table.take(kept)
    names = labels.texts(table, name_column)
    x, y = found.x[kept], found.y[kept]
    return PointTable(
        table=table,
        crs=crs,
        x=x,
        y=y,
        ids=ids,
        names=names,
        id_column=id_column,
        name_column=name_column,
        position_columns=written.columns,
        skipped=skipped,
        mended=mended,
        doubtful=doubtful,
        placeholders=_placeholders(table, x, y, names),
    )


def _crs(table: Table, written: Coordinates, options: PointOptions, near: Cells | None) -> Crs:
    if np.isnan(written.x).all() and table.find(ADDRESS):
        raise no_coordinates(table)
    flood = near.crs if near else None
    clues = CrsClues(options.chosen_crs, options.crs, flood, options.crs_flag)
    crs = settle_crs(table, written.x, written.y, clues, written.columns)
    if flood is not None and flood.is_local != crs.is_local:
        raise InputError(
            f"{table.path} is in {crs.label} and the flood in {flood.label}, and a local plane "
            "has no place on Earth. Give the real CRS with --crs, or use local metres for both."
        )
    return crs


def _reports(table: Table, reasons: Mapping[int, str], among: Bools) -> list[RowReport]:
    return [RowReport(int(table.rows[i]), reasons[i]) for i in sorted(reasons) if among[i]]


def _summary(reports: Sequence[RowReport]) -> str:
    """List rows by the kind of reason, with the detail of a reason that stands alone."""
    groups = defaultdict(list)
    for report in reports:
        groups[report.reason.partition(" (")[0]].append(report)
    return "; ".join(
        f"row {group[0].row}: {group[0].reason}"
        if len(group) == 1
        else f"rows {listing((report.row for report in group), 12)}: {reason}"
        for reason, group in groups.items()
    )


def _report(path: Path, strict: bool, **outcomes: Sequence[RowReport]) -> None:
    if strict and (faults := [report for reports in outcomes.values() for report in reports]):
        raise InputError(f"{path}, {_summary(faults)}. Correct the file, or drop --strict.")
    for outcome, reports in outcomes.items():
        if reports:
            note(f"{path}: {outcome} {counted(len(reports), 'row')}; {_summary(reports)}.")


def _placeholders(
    table: Table, x: Floats, y: Floats, names: Sequence[str | None]
) -> list[list[int]]:
    """Find points that many names share: a geocoder's answer to addresses that it did not know."""
    sharing = defaultdict(list)
    for i, name in enumerate(names):
        if name:
            sharing[x[i], y[i]].append(i)
    groups = [g for g in sharing.values() if len({names[i] for i in g}) >= _PLACEHOLDER_NAMES]
    groups.sort(key=len, reverse=True)
    if groups:
        largest = groups[0]
        more = f" So do those on {counted(len(groups) - 1, 'more point')}." if groups[1:] else ""
        note(
            f"{table.path}: {len(largest)} rows with different names share the point "
            f"{x[largest[0]]:.9g}, {y[largest[0]]:.9g}, which is likely a placeholder (rows "
            f"{listing(table.rows[largest])}: "
            f"{printable(listing((names[i] for i in largest), 2))}).{more}"
        )
    return [table.rows[group].tolist() for group in groups]
