"""The order of a stored run's warnings."""

from psycopg import Connection

from floodmark.errors import InputError
from floodmark.formats.rankings import Ranking
from floodmark.store.queries import fetch_value


def fetch_ranking(connection: Connection, run_id: int) -> Ranking:
    if not fetch_value(connection, "SELECT true FROM floodmark.runs WHERE run_id = %s", [run_id]):
        newest = fetch_value(connection, "SELECT max(run_id) FROM floodmark.runs")
        hint = f"The newest run is {newest}." if newest else "`floodmark warn` stores one."
        raise InputError(f"{run_id}: no such file, and no stored run has that id. {hint}")
    rows = connection.execute(
        """SELECT landmark_id, rank, coalesce(district, district_id) FROM floodmark.warnings
           WHERE run_id = %s ORDER BY rank""",
        [run_id],
    ).fetchall()
    return Ranking(
        {id_: rank for id_, rank, _ in rows},
        {id_: district for id_, _, district in rows if district},
    )
