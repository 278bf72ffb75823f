"""What ``floodmark compare`` does: Kendall's tau between two rankings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.rankings import Ranking, read_ranking
from floodmark.formats.tables.labels import plain_id
from floodmark.notes import collect_notes, note
from floodmark.text import comma_list, counted, listing, printable
from floodmark.warning.agreement import agreement


@dataclass(kw_only=True)
class DistrictAgreement:
    district: str
    landmark_count: int
    tau: float | None
    p_value: float | None


@dataclass(kw_only=True)
class Comparison:
    """Fields have the names of the JSON output."""

    landmark_count: int
    tau: float | None
    p_value: float | None
    only_in_first: list[str]
    only_in_second: list[str]
    districts: list[DistrictAgreement]
    notes: list[str]


def compare(
    first: Path | str | int,
    second: Path | str | int,
    *,
    without: Sequence[str] = (),
    encoding: str | None = None,
    database: str | None = None,
) -> Comparison:
    """Compare two rankings, each a stored run's id, a file, or ``FILE:COLUMN``."""
    without = [plain_id(id_) for id_ in comma_list(without)]
    with collect_notes() as notes:
        one, other = (_ranking(str(source), encoding, database) for source in (first, second))
        if unknown := [id_ for id_ in without if id_ not in one.ranks and id_ not in other.ranks]:
            note(f"--without names {printable(listing(unknown))}, which neither ranking has.")
        ids, other_ids = ([i for i in each.ranks if i not in without] for each in (one, other))
        shared = [id_ for id_ in ids if id_ in other.ranks]
        if len(shared) < 2:
            raise InputError(
                f"{first} and {second} have {counted(len(shared), 'landmark')} in common, and it "
                f"takes two to compare. Their ids are {printable(listing(ids, 4)) or 'none'}, and "
                f"{printable(listing(other_ids, 4)) or 'none'}. Rank the same landmarks, by the "
                "same ids."
            )
        only_first = [id_ for id_ in ids if id_ not in other.ranks]
        only_second = [id_ for id_ in other_ids if id_ not in one.ranks]
        for source, only in ((first, only_first), (second, only_second)):
            if only:
                note(
                    f"Left out {counted(len(only), 'landmark')} that only {source} ranks: "
                    f"{printable(listing(only))}."
                )
    by_district = defaultdict(list)
    for id_ in shared:
        if district := one.districts.get(id_) or other.districts.get(id_):
            by_district[district].append(id_)
    return Comparison(
        **agreement(one.ranks, other.ranks, shared)._asdict(),
        only_in_first=only_first,
        only_in_second=only_second,
        districts=[
            DistrictAgreement(district=name, **agreement(one.ranks, other.ranks, among)._asdict())
            for name, among in by_district.items()
        ],
        notes=notes,
    )


def _ranking(source: str, encoding: str | None, database: str | None) -> Ranking:
    if Path(source).exists():
        return read_ranking(Path(source), None, encoding)
    if source.isascii() and source.isdigit():
        return _stored_ranking(int(source), database)
    file, _, column = source.rpartition(":")
    return read_ranking(Path(file or source), column if file else None, encoding)


def _stored_ranking(run_id: int, database: str | None) -> Ranking:
    from floodmark.store.connection import connect
    from floodmark.store.runs.loading import fetch_ranking

    with connect(database) as connection:
        rows = fetch_ranking(connection, run_id)
    ranks = {id_: float(rank) for id_, rank, _ in rows}
    return Ranking(ranks, {id_: district for id_, _, district in rows if district})
