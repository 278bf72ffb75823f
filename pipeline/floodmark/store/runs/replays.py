"""Which model results have been replayed, and as which runs."""

from typing import Any

from psycopg import Connection
from psycopg.rows import dict_row

from floodmark.store.queries import fetch_value, lock

FORECAST = "/replay"
"""The series of replayed runs, which ``latest_warnings`` leaves out. No job's can start so."""


def find_or_claim(connection: Connection, fingerprint: str) -> int | None:
    """Return the run stored under a fingerprint. If there is none, others wait for our commit."""
    lock(connection, f"replay {fingerprint}")
    query = "SELECT run_id FROM floodmark_data.replay WHERE fingerprint = %s"
    run_id: int | None = fetch_value(connection, query, [fingerprint])
    return run_id


def record(connection: Connection, fingerprint: str, run_id: int | None) -> None:
    query = "INSERT INTO floodmark_data.replay (fingerprint, run_id) VALUES (%s, %s)"
    connection.execute(query, [fingerprint, run_id])


def totals(connection: Connection, run_id: int | None) -> dict[str, Any]:
    query = """SELECT run_id, started_at, warning_count, wet_area_m2, max_depth_m,
                      (threat_counts ->> 'flooded')::int AS flooded_count,
                      (threat_counts ->> 'close')::int AS close_count
               FROM floodmark.runs WHERE run_id = %s"""
    return next(connection.cursor(row_factory=dict_row).execute(query, [run_id]))
