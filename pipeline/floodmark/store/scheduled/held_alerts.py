"""The active alerts of a forecast whose landmarks have no warning in one of its runs."""

from dataclasses import dataclass

from psycopg import Connection

_ACTIVE = """
    SELECT c.* FROM floodmark_data.alert,
         jsonb_to_record(content)
             AS c (landmark_id text, name text, x float8, y float8, labels jsonb)
    WHERE forecast = %s AND is_open AND state = 'active' AND expires_at > now() ORDER BY id"""
_WARNED = "SELECT landmark_id, name, x, y FROM floodmark.warnings WHERE run_id = %s"
_PLACES = """
    SELECT landmark_id, x, y FROM floodmark_data.landmark
    WHERE dataset_id = (SELECT landmark_set_id FROM floodmark_data.run WHERE id = %s)
      AND landmark_id = ANY(%s)"""


@dataclass(frozen=True)
class HeldAlert:
    landmark_id: str
    labels: dict[str, str]
    is_in_place: bool
    """Whether the run's landmark of this id stands where the alert's does."""


def held_alerts(
    connection: Connection, forecast: str | None, run_id: int | None
) -> list[HeldAlert]:
    """Return them oldest first. An alert is matched to a warning by position, or by id and name."""
    if not (active := connection.execute(_ACTIVE, [forecast]).fetchall()):
        return []
    warned = connection.execute(_WARNED, [run_id]).fetchall()
    known = {row[:2] for row in warned} | {row[2:] for row in warned}
    held = [row for row in active if row[:2] not in known and row[2:4] not in known]
    if not held:
        return []
    places = set(connection.execute(_PLACES, [run_id, [row[0] for row in held]]))
    return [HeldAlert(id_, labels, (id_, x, y) in places) for id_, _, x, y, labels in held]
