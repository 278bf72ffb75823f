"""Rankings of landmarks: what ``warn`` wrote, or a table of somebody's own judgement."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.tables import Role, Table, read_table
from floodmark.formats.tables.documents import object_mentioning
from floodmark.formats.tables.headers import ID
from floodmark.formats.tables.labels import plain_id
from floodmark.notes import note
from floodmark.text import printable

_FORMULA_GUARD = re.compile(r"^'(?=[=+@-])")  # which our own CSV puts before such an id
_RANK = Role("ranks", ("rank", "ranking", "order", "priority", "排名", "名次", "順位", "排序"))
_LANDMARK_ID = Role("ids", ("landmark_id", "landmark", "地標編號", "地標"))
_DISTRICT = Role("districts", ("district", "township", "town", "行政區", "鄉鎮市區", "鄉鎮"))


@dataclass(frozen=True)
class Ranking:
    """Ranks by landmark id, least first; equal ranks are ties."""

    ranks: dict[str, float]
    districts: dict[str, str]


def read_ranking(path: Path, column: str | None = None, encoding: str | None = None) -> Ranking:
    """Read ids in the order of a rank column, or else of the rows.

    ``column`` holds ids. In a table that has a column of ids and none of ranks, it holds ranks.
    """
    table = _warnings_table(path, encoding)
    if table is None:
        table = read_table(path, encoding=encoding)
    if len(table) == 0:
        return Ranking({}, {})
    rank_column, district_column = table.find(_RANK), table.find(_DISTRICT)
    id_column = table.find(_LANDMARK_ID) or table.find(ID)
    if column is not None:
        column = table.named(column, f"{path}:{column}")
        if id_column in (None, column):
            id_column = column
        else:
            rank_column = column
            note(f"{path}: column {printable(column)} was read as ranks, least first.")
    elif id_column is None:
        id_column = _only_column(table, (rank_column, district_column))
    ranks = table.numbers(rank_column) if rank_column else np.arange(len(table), dtype=float)
    ranking = Ranking({}, {})
    for i, (cell, rank) in enumerate(zip(table.columns[id_column], ranks.tolist(), strict=True)):
        id_ = plain_id(_FORMULA_GUARD.sub("", cell))
        if not id_ or np.isnan(rank):
            if id_:
                note(f"{path}: landmarks with a blank rank were left out.")
            continue
        # The CSV of `warn` repeats a landmark, with one rank, for each of its sectors.
        if ranking.ranks.setdefault(id_, rank) != rank:
            raise InputError(
                f"{path}, row {table.rows[i]}: landmark {id_[:40]!r} is ranked twice. "
                "Give each landmark one rank."
            )
        if district_column and (district := table.columns[district_column][i]):
            ranking.districts[id_] = district
    return ranking


def _only_column(table: Table, taken: Sequence[str | None]) -> str:
    others = [name for name in table.columns if name not in taken]
    if len(others) != 1:
        raise InputError(
            f"{table.path} has no one column of landmark ids: its columns are "
            f"{table.header_list}. Choose one as {table.path}:COLUMN, or head it 'landmark_id'."
        )
    return others[0]


def _warnings_table(path: Path, encoding: str | None) -> Table | None:
    """Read the JSON of ``warn``, whose other lists would confuse the general reader."""
    warnings = object_mentioning(path, "warnings", encoding).get("warnings")
    if not isinstance(warnings, list) or not all(isinstance(each, dict) for each in warnings):
        return None
    flat = [{k: v for k, v in each.items() if not isinstance(v, list | dict)} for each in warnings]
    return Table.from_records(path, flat, "json")
