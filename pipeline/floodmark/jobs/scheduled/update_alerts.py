"""Moving the stored alerts of a series on, by the evidence of its newest runs."""

from collections.abc import Mapping

from psycopg import Connection

from floodmark.alerts.decide import decide
from floodmark.alerts.evidence import Evidence
from floodmark.alerts.life import Absence
from floodmark.alerts.life import News as News
from floodmark.notes import note
from floodmark.store.scheduled import alerts as store
from floodmark.text import counted


def update_alerts(
    connection: Connection, forecast: str, chosen: Mapping[Evidence, set[str]]
) -> tuple[dict[Evidence, News], bool]:
    """Return what each run has to say, and whether any alert came nearer to its all-clear."""
    main = next(iter(chosen))
    status = main.policy.status
    decision = decide(store.open_alerts(connection, forecast, status, main.now), chosen)
    if unknown := decision.absences.count(Absence.UNKNOWN):
        note(f"Ground that was warned of is not known to be dry: {counted(unknown, 'alert')} held.")
    store.update_alerts(connection, [alert for alert in decision.alerts if alert.id])
    new = [alert for alert in decision.alerts if not alert.id]
    store.insert_alerts(connection, forecast, status, new, is_local=main.report.is_local)
    store.store_grounds(connection, decision.alerts)
    return decision.news, Absence.DRY in decision.absences
