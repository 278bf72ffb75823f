"""Using a model's results: what each may do to the alerts, and the alarms for those set aside."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

from psycopg import Connection

from floodmark.alerts.evidence import Basis
from floodmark.alerts.standing import Size, Used, is_ahead, is_late, is_short
from floodmark.errors import InputError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.announce import Outlook, announce, read_alone, tally
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.forecast_time import time_in_name
from floodmark.jobs.scheduled.inbox import Arrival
from floodmark.jobs.scheduled.intake import Intake, UnfinishedError
from floodmark.jobs.scheduled.parts import name_forecasts, read_parts, still_there
from floodmark.jobs.scheduled.report import TakenResult
from floodmark.jobs.session import Session
from floodmark.notes import note
from floodmark.store.scheduled import alerts, forecasts, results
from floodmark.store.scheduled.alarms import end_alarm, raise_alarm
from floodmark.text import counted
from floodmark.warning.flood import Flood


@dataclass(frozen=True)
class Batch:
    """The results that are ready in one pass, oldest first."""

    config: Config
    intakes: Sequence[Intake]
    more_are_coming: bool
    """Whether another result is still being written."""
    review_key: str
    """Changes with whatever decides who is alerted."""

    def use(self, intake: Intake, session: Session, notes: list[str]) -> tuple[TakenResult, str]:
        """Warn on a result, as far as its standing allows."""
        config, connection, identity = self.config, session.connection, intake.identity
        taken, used = intake.result("used"), used_results(connection, config)
        about = f"{identity.path} (forecast of {taken.forecast_at.isoformat(' ', 'seconds')})"
        moment = self._moments[identity.path]
        for one in used:
            if one.files.get(identity.path) == identity.stamp:
                results.describe(connection, identity, _zone(config), one.moment, {}, None)
                line = f"{about}: read with {one.path}, in run {one.run_id}."
                return replace(taken, run_id=one.run_id), line
        if is_late(identity.forecast_at, identity.time_source, used, events.now()):
            line = f"{about} is not used, as a newer forecast has been."
            if is_wet(session, config, [intake.arrival]):
                remedy = "It shows flooding: check its date, time_pattern and model_timezone."
                raise_alarm(connection, config.name, "late", f"{line} {remedy}")
            return intake.result("late"), line

        parts, file_count = self._parts(intake, used)
        flood, scene, parts = read_parts(session, config, parts)
        size = _size(flood, parts, file_count)
        is_silent = self._is_superseded(intake)
        doubt = _doubt(config, taken.forecast_at, flood, is_short(size, moment, used))
        if doubt and not is_silent:
            note(f"{about} {doubt}")
        files = {part.name: part.stamp for part in parts}
        results.describe(connection, identity, _zone(config), moment, files, size)
        is_doubted_dry = doubt and not is_silent and not len(flood.wet)
        if is_doubted_dry and alerts.has_active(connection, config.name):
            # As the newest run, it would tell the map and the web that the flood is over.
            return taken, f"{about} shows no water, which is not believed, so it makes no run."
        is_unjoined = len(parts) < len(self._siblings(intake))
        basis = Basis(
            at=taken.forecast_at,
            moment=moment,
            counts=not _was_counted(intake, moment, used),
            is_certain=not (doubt or is_silent or (is_unjoined and flood.dry_outside)),
            lacks_files=len(parts) < file_count,
            is_silent=is_silent,
            is_newest=not self.more_are_coming and self.intakes[-1] in self._siblings(intake),
        )
        outlook = Outlook(flood, scene, basis, identity.path, [part.path for part in parts])
        done = announce(session, config, config.name, [outlook], notes)
        if done.is_good_news:  # a grid that was made but not yet filled looks dry
            time.sleep(max(one.unsettled_s for one in self._siblings(intake)))
            if not all(part.is_unchanged() for part in parts):
                raise UnfinishedError
        self._record_standing(connection, basis)

        taken = replace(taken, run_id=done.run_id, message_count=len(done.messages))
        told = "none, as a newer result waits" if is_silent else tally(done.messages)
        warned = counted(done.warning_count, "landmark")
        return taken, f"{about}: run {done.run_id}, {warned} warned. Messages: {told}."

    def on_failure(self, intake: Intake, session: Session, error: Exception, line: str) -> None:
        """Raise an alarm if a result that may well be good has told nobody of its water."""
        if not isinstance(error, InputError) or is_wet(session, self.config, [intake.arrival]):
            sentence = f"{intake.identity.path} could not be used, so places may go untold. {line}"
            raise_alarm(session.connection, self.config.name, "unused", sentence)

    @cached_property
    def _moments(self) -> dict[str, str]:
        return name_forecasts(self.intakes)

    def _siblings(self, intake: Intake) -> list[Intake]:
        moment = self._moments[intake.identity.path]
        return [one for one in self.intakes if self._moments[one.identity.path] == moment]

    def _parts(self, intake: Intake, used: Sequence[Used]) -> tuple[list[Arrival], int]:
        """Return the files of a result's forecast, itself first, and how many it has had."""
        moment = self._moments[intake.identity.path]
        parts = {one.arrival.name: one.arrival for one in (intake, *self._siblings(intake))}
        earlier = {k: v for one in used if one.moment == moment for k, v in one.files.items()}
        file_count = len(parts | earlier)
        for arrival in still_there(self.config, earlier):
            if arrival.stamp == earlier[arrival.name]:
                parts.setdefault(arrival.name, arrival)
        return list(parts.values()), file_count

    def _is_superseded(self, intake: Intake) -> bool:
        at, now, siblings = intake.identity.forecast_at, events.now(), self._siblings(intake)
        return at < now - self.config.forecast.stale_after and any(
            one.identity.forecast_at > at and not is_ahead(one.identity.forecast_at, now)
            for one in self.intakes
            if not one.fault and one not in siblings
        )

    def _record_standing(self, connection: Connection, basis: Basis) -> None:
        job = self.config.name
        key = forecasts.UNTOLD if basis.is_silent else self.review_key
        if not is_ahead(basis.at, events.now()):
            end_alarm(connection, job, "late")
        elif forecasts.last_review(connection, job):
            key = ""  # it does not stand in for the result before it, which may need another look
        if key:
            forecasts.record_review(connection, job, key, self.config.policy.status)
        end_alarm(connection, job, "unused")


def used_results(connection: Connection, config: Config) -> list[Used]:
    """Return the last results that were used, oldest first, dated as the config now reads dates.

    Without that, a change of time zone would make every result late for hours.
    """
    pattern, zone, used = config.forecast.time_pattern, _zone(config), []
    for one in results.recently_used(connection, config.name):
        if one.zone == zone or one.time_source == "modified":
            used.append(one)
        elif one.time_source == "name":
            at = time_in_name(one.path, pattern, config.zone, zone) if pattern else None
            used.append(replace(one, forecast_at=at or one.forecast_at))
        elif one.zone is None:
            used.append(one)
    return used


def is_wet(session: Session, config: Config, parts: Sequence[Arrival]) -> bool:
    """Tell whether a result can be read, and shows any water."""
    try:
        return bool(len(read_alone(session, config, [part.path for part in parts]).wet))
    except (InputError, OSError):
        return False


def _zone(config: Config) -> str:
    options = config.options
    zone = options.get("model_timezone") or options.get("timezone")
    return zone or os.environ.get("FLOODMARK_TIMEZONE") or "UTC"


def _was_counted(intake: Intake, moment: str, used: Sequence[Used]) -> bool:
    """Tell whether alerts have heard this forecast, and no longer remember it as their last."""
    identity = intake.identity
    if used and used[-1].moment == moment:
        return False
    return any(
        one.moment == moment
        or (
            (one.moment is None and one.forecast_at == identity.forecast_at)
            and (identity.time_source == "name" or one.path == identity.path)
        )
        for one in used
    )


def _size(flood: Flood, parts: Sequence[Arrival], file_count: int) -> Size:
    if parts[0].path.is_dir():
        return Size("folder", sum(part.value_file_count for part in parts), flood.step_count)
    # Land beyond a grid is unknown, so a missing tile shows by itself. Missing polygons do not.
    return Size(flood.format, file_count if flood.dry_outside else 1, flood.step_count)


def _doubt(config: Config, at: datetime, flood: Flood, is_short: bool) -> str | None:
    """Say why a result can bring only bad news, if that is so."""
    now, only_bad = events.now(), "It can raise an alert, but not ease or clear one."
    if is_ahead(at, now):
        return f"is dated ahead of the clock. {only_bad} Check time_pattern and model_timezone."
    if is_short or flood.is_partial:
        return f"has fewer files or steps than a whole forecast. {only_bad}"
    if at >= (stale_at := now - config.forecast.stale_after):
        return None
    last_s = 0 if flood.step_times_s is None else float(flood.step_times_s[-1])
    ends_at = (flood.started_at or at) + timedelta(seconds=last_s)
    if config.policy.status == "Actual" and ends_at < stale_at:
        return f"is already stale. {only_bad} If results are always this old, raise stale_after."
    note(f"The forecast of {at.isoformat(' ', 'seconds')} is already stale.")
    return None
