"""Prometheus metrics. Those of forecasts and deliveries are read from the database when asked."""

from collections.abc import Iterator

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector
from psycopg import Connection

from floodmark.errors import DatabaseError
from floodmark.jobs.scheduled.alarms import in_force
from floodmark.jobs.scheduled.series import Series, database_time, watched
from floodmark.store.runs.loading import fetch_run
from floodmark.store.scheduled import drafts
from floodmark.store.scheduled.feed import freshness, outbox_counts
from floodmark.store.scheduled.forecasts import job_names
from floodmark.web.problems import log_failure
from floodmark.web.replies import field
from floodmark.web.site import Site

router = APIRouter()

_GAUGES = {
    "database_up": "1 if the database answered. At 0, the gauges of forecasts are absent.",
    "forecast_stale": "1 if the newest forecast is too old, or none has come.",
    "forecast_failed": "1 if a file has failed since the newest good one.",
    "forecast_timestamp_seconds": "The time that the newest forecast's age counts from.",
    "job_checked_timestamp_seconds": "When the job last looked for a new forecast.",
    "warnings": "Landmarks warned in the newest run.",
    "wet_area_square_meters": "Flooded area in the newest run.",
    "uncovered_area_square_meters": "Flooded area that counts for no landmark.",
    "unknown_cells": "Cells with no data in the newest run.",
    "active_alerts": "Alerts in force.",
    "webhook_enabled": "0 once a webhook has been disabled.",
    "webhook_messages": "A webhook's messages, by state.",
    "webhook_oldest_pending_timestamp_seconds": "When the oldest waiting message was issued.",
    "alarms": "Alarms that stand, each of which fails /health.",
    "drafts_waiting": "Messages that wait for approval.",
}
_Sample = tuple[str, dict[str, str], float]


class Metrics(Collector):
    def __init__(self, site: Site) -> None:
        self._site = site
        self.registry = CollectorRegistry()
        self.registry.register(self)
        self._requests = Counter(
            "floodmark_http_requests", "Requests.", ["route", "status"], registry=self.registry
        )
        self._seconds = Histogram(
            "floodmark_http_request_duration_seconds",
            "The time to answer.",
            ["route"],
            buckets=(0.01, 0.05, 0.25, 1, 5),
            registry=self.registry,
        )

    def count(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def collect(self) -> list[GaugeMetricFamily]:
        samples: list[_Sample]
        try:
            with self._site.snapshots.begin() as connection:
                samples = [("database_up", {}, 1), *_job_samples(connection)]
                for series in watched(self._site.series(connection), None):
                    samples += _series_samples(connection, series)
        except DatabaseError as error:
            log_failure(error)
            samples = [("database_up", {}, 0)]
        gauges = {key: GaugeMetricFamily(f"floodmark_{key}", text) for key, text in _GAUGES.items()}
        for key, labels, value in samples:
            gauges[key].add_sample(gauges[key].name, labels, float(value))
        return list(gauges.values())


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Metrics of forecasts, alerts, webhooks and this server, for Prometheus."""
    encode, media_type = choose_encoder(field(request, "Accept"))
    return Response(encode(request.app.state.metrics.registry), media_type=media_type)


def _series_samples(connection: Connection, series: Series) -> Iterator[_Sample]:
    labels = {"forecast": series.forecast or ""}
    yield "forecast_stale", labels, series.is_stale
    yield "forecast_failed", labels, series.has_failed
    if series.dated_at:
        yield "forecast_timestamp_seconds", labels, series.dated_at.timestamp()
    if series.run_id:
        run = fetch_run(connection, series.run_id)
        yield "warnings", labels, run.warning_count
        yield "wet_area_square_meters", labels, run.wet_area_m2
        yield "uncovered_area_square_meters", labels, run.uncovered_area_m2
        yield "unknown_cells", labels, run.unknown_cell_count


def _job_samples(connection: Connection) -> Iterator[_Sample]:
    for state in freshness(connection):
        labels = {"forecast": state.forecast}
        yield "job_checked_timestamp_seconds", labels, state.checked_at.timestamp()
        yield "active_alerts", labels, state.active_alert_count
    now = database_time(connection)
    alarms = [alarm.job for alarm in in_force(connection, now)]
    waiting = {job: count for job, count, *_ in drafts.tally(connection, None, now)}
    for job in job_names(connection):
        yield "alarms", {"forecast": job}, alarms.count(job)
        yield "drafts_waiting", {"forecast": job}, waiting.get(job, 0)
    for box in outbox_counts(connection):
        labels = {"forecast": box.forecast, "webhook": box.webhook}
        yield "webhook_enabled", labels, box.state == "enabled"
        for name in ("pending", "delivered", "failed"):
            yield "webhook_messages", labels | {"state": name}, getattr(box, f"{name}_count")
        if box.oldest_pending_at:
            waiting_since = box.oldest_pending_at.timestamp()
            yield "webhook_oldest_pending_timestamp_seconds", labels, waiting_since
