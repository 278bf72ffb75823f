"""What a pass does for the alerts with no new result. Each step is in the caller's transaction."""

import logging
from datetime import timedelta

import psycopg
from psycopg import Connection

from floodmark.alerts.decide import clear_proved
from floodmark.alerts.evidence import Basis
from floodmark.alerts.life import News
from floodmark.alerts.standing import Used, is_ahead
from floodmark.arrays import fingerprint
from floodmark.errors import DatabaseError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.announce import Outlook, announce, tally
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.enqueue import enqueue
from floodmark.jobs.scheduled.inbox import stamp_of
from floodmark.jobs.scheduled.intake import explained
from floodmark.jobs.scheduled.parts import read_parts, still_there
from floodmark.jobs.scheduled.report import JobReport
from floodmark.jobs.scheduled.use_results import used_results
from floodmark.jobs.session import Session
from floodmark.notes import collect_notes
from floodmark.store.scheduled import alerts as store
from floodmark.store.scheduled import drafts, forecasts, results
from floodmark.store.scheduled.alarms import end_alarm, raise_alarm
from floodmark.text import counted

_LONGEST_WAIT = timedelta(minutes=15)
"""How long an all-clear waits for a result that is still being written."""


class _GoneError(Exception):
    """A result has been taken out of the inbox."""


def review_key(connection: Connection, config: Config) -> str:
    """Return a text that changes with whatever decides which places get an alert."""
    policy = config.alerts
    rules = policy and (policy.always, policy.min_threat, policy.min_area)
    inputs = stamp_of(config.input_files()), results.named_sets(connection)
    return fingerprint(config.written_options, rules, inputs)


def mend_clock(connection: Connection, config: Config, report: JobReport) -> None:
    """If the clock has gone back, undo what it ended and issue again what it dated ahead."""
    now = events.now(config.zone)
    if not forecasts.set_clock(connection, config.name, now) or not config.alerts:
        return
    results.rewind(connection, config.name, now)
    drafts.rewind(connection, config.name, now, config.policy.lifetime)
    for forecast in config.bases:
        policy = config.policy
        reopened, misdated = store.rewind(connection, forecast, policy.status, now, policy.hold)
        if reopened:
            forecasts.ask_for_review(connection, forecast)
        told: News = [
            (alert, "renewed" if alert.state == "active" else "cancelled")
            for alert in store.open_alerts(connection, forecast, policy.status, now)
            if alert.id in misdated or alert.id in reopened
        ]
        if count := len(enqueue(connection, config, forecast, told, None)):
            report.message_count += count
            line = f"{forecast}: the clock has gone back. Alerts issued again: {count:,}."
            events.log("alerts_reissued", line, logging.WARNING, forecast=forecast, count=count)


def renew(connection: Connection, config: Config, report: JobReport) -> None:
    """Repeat the alerts that are about to expire with no forecast to end or renew them."""
    now = events.now(config.zone)
    for forecast in config.bases:
        policy = config.policy
        expiring = store.open_alerts(
            connection, forecast, policy.status, now, now + policy.lifetime / 4
        )
        due: News = [(alert, "renewed") for alert in expiring if alert.needs_renewal(now, policy)]
        if count := len(enqueue(connection, config, forecast, due, None)):
            report.message_count += count
            line = f"{forecast}: renewed {count:,} that no forecast has ended or confirmed."
            events.log("alerts_renewed", line, forecast=forecast, count=count)


def send_all_clears(
    connection: Connection, config: Config, report: JobReport, *, more_are_coming: bool
) -> None:
    """Send the all-clears that waited for a newer result, if that has not overturned them."""
    now, forecast = events.now(config.zone), config.name
    proved_by = now - _LONGEST_WAIT * more_are_coming
    alerts = store.open_alerts(connection, forecast, config.policy.status, now, proved_by=proved_by)
    fresh_since = now - config.forecast.stale_after
    alerts = [one for one in alerts if one.proved_dry_at and one.proved_dry_at >= fresh_since]
    if told := clear_proved(alerts, now):
        line = f"{forecast}: {counted(len(told), 'all-clear')}, now that no newer result waits."
        events.log("alerts_cleared", line, forecast=forecast, count=len(told))
    store.update_alerts(connection, alerts)
    run_id = forecasts.newest_run_id(connection, forecast) if told else None
    report.message_count += len(enqueue(connection, config, forecast, told, run_id))


def review(session: Session, config: Config, report: JobReport, key: str) -> None:
    """Look at the newest result again, for bad news only, if some place may have gone untold.

    That is so when the landmarks or the rules were edited, when alerts have expired, and when the
    newer result for which it kept silent has failed. A result is never looked at under another
    status, or a drill's flood would become a real warning.
    """
    connection, job, status = session.connection, config.name, config.policy.status
    last_key, last_status = forecasts.last_review(connection, job) or (key, None)
    if last_key == key or last_status != status:
        return
    stale_at = events.now() - config.forecast.stale_after
    for result in _newest(used_results(connection, config)):
        if result.forecast_at < stale_at and last_key != forecasts.UNTOLD:
            continue
        try:
            with connection.transaction() as step, collect_notes() as notes:
                has_news = _review(session, config, report, result, notes)
                if not has_news and last_key != forecasts.REVIEW:
                    raise psycopg.Rollback(step)  # an edit that changes no alert needs no run
            end_alarm(connection, job, "unused")
        except _GoneError as error:
            raise_alarm(connection, job, "unused", str(error))
        except (DatabaseError, psycopg.OperationalError):
            raise
        except Exception as error:
            line = f"{result.path} cannot be looked at again. {explained(error)}"
            report.errors.append(line)
            events.log("setup_failed", line, logging.ERROR, forecast=job)
            raise_alarm(connection, job, "unused", line)
            break
    forecasts.record_review(connection, job, key, status)


def _newest(used: list[Used]) -> list[Used]:
    """Return the newest present result, and any after it that is dated ahead of the clock."""
    now, used = events.now(), [one for one in used if one.run_id]
    present = [one for one in used if not is_ahead(one.forecast_at, min(one.seen_at, now))]
    return present[-1:] + (used[-1:] if used[-1:] != present[-1:] else [])


def _review(
    session: Session, config: Config, report: JobReport, result: Used, notes: list[str]
) -> bool:
    if not (parts := still_there(config, result.files)):
        if results.had_water(session.connection, result.run_id):
            raise _GoneError(
                f"{result.path} has left the inbox, so it cannot be looked at again. Places that "
                "it floods may lack an alert until the next result."
            )
        return False
    flood, scene, parts = read_parts(session, config, parts)
    at = events.fixed(result.forecast_at, config.zone)
    basis = Basis(at=at, moment=result.moment, is_certain=False)
    outlook = Outlook(flood, scene, basis, result.path, [part.path for part in parts])
    done = announce(session, config, config.name, [outlook], notes)
    if done.has_news:
        count = len(done.messages)
        report.message_count += count
        told = tally(done.messages)
        line = f"{result.path} was looked at again: run {done.run_id}. Messages: {told}."
        events.log("result_reviewed", line, forecast=config.name, run_id=done.run_id, count=count)
    return done.has_news
