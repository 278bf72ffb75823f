"""The dimensions of a CF variable other than space: time, reference time, lead and member."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.errors import InputError
from floodmark.formats.floods.cf import (
    attribute,
    coordinates,
    is_numeric,
    standard_name,
    visible_from,
)
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Steps
from floodmark.formats.floods.timeline import (
    DEFAULT_DATES,
    cf_date,
    cf_start,
    in_seconds,
    real_date,
    split_units,
    unit_seconds,
)
from floodmark.notes import note

# Steps run along the lead if there is one, and the dates beside it are those of issue.
_CLOCKS = {"lead": 3, "time": 2, "reference": 1}
_MEMBER = re.compile(r"n?_?(reali[sz]ations?|members?|ens\w*|number|eps)")
_LEAD = re.compile(r"steps?|lead_?\w*|forecast_?(period|hours?|step)|fcst_?\w*|fhr|horizon")
_REFERENCE = re.compile(
    r"(forecast_?)?ref(erence)?_?time|(analysis|init(ial(i[sz]ation)?)?|issue|base|run)_?time"
    r"|model_initialization_time"
)


@dataclass(frozen=True)
class Axes:
    """How a variable's other dimensions are read: one as steps, one as members, or at one index."""

    path: Path
    variable: Any
    time: str | None
    member: str | None
    fixed: dict[str, int]

    @classmethod
    def of(cls, path: Path, variable: Any, space: tuple[str, ...]) -> "Axes":
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        kinds = {name: _kind_of_dimension(variable, name) for name in sizes if name not in space}
        clocks = [name for name, kind in kinds.items() if kind in _CLOCKS]
        time = max(clocks, key=lambda name: (sizes[name] != 1, _CLOCKS[kinds[name]]), default=None)
        members = [name for name, kind in kinds.items() if kind == "member"]
        member = max(members, key=sizes.__getitem__, default=None)
        fixed = {name: 0 for name in kinds if name not in (time, member)}
        for name in (name for name in fixed if sizes[name] != 1):
            is_issue = kinds[name] == "reference" or (time and kinds[time] == "lead")
            dates = [v for v in _along(variable, {name}) if v.ndim and _origin(v)]
            if not is_issue or not dates or np.isnan(issued := coordinates(dates[0])).all():
                raise InputError(
                    f"{path}: {variable.name} also varies over {name!r}, which is not space, time "
                    "or the members of an ensemble. Export one layer, or name another --variable."
                )
            fixed[name] = int(np.nanargmax(issued))
            note(f"{path} holds {sizes[name]} forecasts along {name!r}. Only the newest is read.")
        require_within(path, "time steps", sizes[time] if time else 1)
        require_within(path, "time steps", sizes[member] if member else 1)
        return cls(path, variable, time, member, fixed)

    @property
    def step_count(self) -> int:
        return self._size(self.time)

    @property
    def member_numbers(self) -> list[int]:
        """The file's own numbers for its members, or else 1, 2, 3 and so on."""
        count = self._size(self.member)
        for one in _along(self.variable, {self.member} if self.member else set()):
            if one.ndim and (one.name == self.member or _kind(one) == "member"):
                own = coordinates(one)
                whole = [int(number) for number in own if number >= 0 and number % 1 == 0]
                if len(set(whole)) == count:
                    return whole
        return list(range(1, count + 1))

    @cached_property
    def is_written(self) -> Bools:
        """Tell which steps have a time. A model makes room for the others but never fills it."""
        clock = self._clock
        return np.ones(self.step_count, bool) if clock is None else ~np.isnan(self._values(clock))

    def dated(
        self,
        steps: Steps,
        options: FloodOptions,
        *,
        units: str | None = None,
        model: str = "",
        are_ends: bool = False,
    ) -> Steps:
        """Give steps their times.

        The keywords serve models that do not follow CF: ``units`` replaces the file's, ``model``
        is as for ``start_date``, and ``are_ends`` says that each time ends a period.
        """
        path, clock, issue = self.path, self._clock, self._find("reference")
        if clock is None:
            record(path, "start", "no real date", f"{self.variable.name} has no time")
            return replace(steps, forecast_at=self._forecast_at(issue))
        unit, origin = split_units(units or attribute(clock, "units"))
        where = f"the variable {clock.name}"
        times = self._starts(clock)
        if are_ends and len(times) > 1:
            record(path, "steps", "periods, each dated by its start", "the model writes its end")
            before = np.append(2 * times[0] - np.fmax(times[0], times[1]), times[:-1])
            times = np.where(np.isnan(times), np.nan, before)
        times_s = in_seconds(path, times, unit, options, where=where)
        if times_s is None or np.isnan(times_s).all():
            return replace(steps, times_s=times_s)
        dated_by, lead = clock, self._find("lead")
        if clock is lead and issue is None:
            issue = self._find("time")  # a plain date beside a lead is what that counts from
        if not origin or clock is issue:
            other = lead if clock is issue else issue
            if other is not None and (more_s := self._seconds(other)) is not None:
                times_s, dated_by, origin = times_s + more_s, issue, _origin(issue)
                record(path, "steps", f"{clock.name} plus {other.name}", "one is a lead time")
        forecast_at = self._forecast_at(issue)
        first_s, calendar = float(np.nanmin(times_s)), attribute(dated_by, "calendar")
        if not origin and forecast_at is not None and clock is lead:
            started_at = real_date(forecast_at, first_s)
        else:
            started_at = cf_start(path, origin, first_s, calendar, model or _model(self.variable))
        return replace(steps, times_s=times_s, started_at=started_at, forecast_at=forecast_at)

    @cached_property
    def _clock(self) -> Any:
        """The variable that tells the steps apart, or dates the only one."""
        found = (self._find(kind) for kind in ("time", "lead", "reference"))
        clocks = [one for one in found if one is not None]
        if self.step_count != 1:
            return next((one for one in clocks if self.time in one.dimensions), None)
        time, lead = self._find("time"), self._find("lead")
        if lead is not None and lead.ndim and (time is None or not _is_valid_time(time)):
            return lead
        # A forecast's reference time alone does not say when its water comes.
        is_dated = clocks and (self.time or time is not None or lead is not None)
        return clocks[0] if is_dated else None

    def _find(self, kind: str) -> Any:
        """Return the coordinate of a kind that describes this variable best, or None."""
        dimensions = {*self.fixed, *([self.time] if self.time else [])}
        named = attribute(self.variable, "coordinates").split()
        found = [
            one
            for one in _along(self.variable, dimensions)
            if _kind(one) == kind
            if one.ndim or one.name in named or (one.name == "time" and not self.time)
        ]
        if kind == "reference" and not found:  # it often has a dimension of its own
            lone = (v for v in visible_from(self.variable).values() if v.size == 1)
            found = [one for one in lone if is_numeric(one) and _kind(one) == kind]

        def merit(one: Any) -> tuple[bool, ...]:
            is_along, is_own = self.time in one.dimensions, one.name == self.time
            return is_along, _is_valid_time(one), bool(_origin(one)), is_own

        return max(found, key=merit, default=None)

    def _size(self, dimension: str | None) -> int:
        at = self.variable.dimensions.index(dimension) if dimension else None
        return 1 if at is None else int(self.variable.shape[at])

    def _values(self, one: Any, like: Any = None) -> Floats:
        """Read a coordinate, or the bounds of the coordinate ``like``, for each step."""
        names = (one if like is None else like).dimensions
        index = tuple(
            slice(None) if name == self.time else self.fixed.get(name, 0) for name in names
        )
        values = coordinates(one)[index]
        return np.broadcast_to(values if like is None else values.min(axis=-1), self.step_count)

    def _seconds(self, one: Any) -> Floats | None:
        unit_s = unit_seconds(split_units(attribute(one, "units"))[0])
        return None if unit_s is None else self._values(one) * unit_s

    def _starts(self, clock: Any) -> Floats:
        """Give a step that covers a period (CF, section 7.1) the start, when its water may come."""
        bounds = visible_from(clock).get(attribute(clock, "bounds"))
        is_instant = method_in_time(self.variable) == "point"
        times = self._values(clock)
        if bounds is None or is_instant or bounds.shape != (*clock.shape, 2):
            return times
        record(self.path, "steps", "periods, each dated by its start", f"{bounds.name} bounds them")
        return np.where(np.isnan(times), np.nan, np.fmin(times, self._values(bounds, clock)))

    def _forecast_at(self, issue: Any) -> datetime | None:
        root = _root(self.variable)
        if issue is not None:
            times_s = self._seconds(issue)
            if times_s is None or np.isnan(times_s).all():
                return None
            at = cf_date(_origin(issue), float(np.nanmax(times_s)), attribute(issue, "calendar"))
            evidence = f"the variable {issue.name}"
        elif name := next((n for n in root.ncattrs() if _REFERENCE.fullmatch(n.lower())), None):
            # Some models give this name to the origin of their times, however old that is.
            if re.fullmatch(r"ref(erence)?_?time|(base|run)_?time", name.lower()):
                return None
            at, evidence = cf_date(attribute(root, name.lower()), 0), f"the attribute {name}"
        else:
            return None
        if at := at and real_date(at, 0):
            record(self.path, "forecast_time", at.isoformat(), evidence)
        return at


def method_in_time(variable: Any) -> str:
    """Return the last statistic that was taken over time, such as "maximum" (CF, section 7.3)."""
    text = re.sub(r"\(.*?\)", "", attribute(variable, "cell_methods"))
    others, found = visible_from(variable), ""
    for names, method in re.findall(r"((?:[^\s:]+:\s*)+)(\w+)", text):
        for name in names.replace(":", " ").split():
            if "time" in name.lower() or (name in others and _kind(others[name]) in _CLOCKS):
                found = method.lower()
    return found


def _along(variable: Any, dimensions: set[str]) -> list[Any]:
    """Return the variables that have no other dimensions than these, but for bounds."""
    others = visible_from(variable).values()
    return [one for one in others if set(one.dimensions) <= dimensions and is_numeric(one)]


def _origin(variable: Any) -> str:
    return split_units(attribute(variable, "units"))[1]


def _is_valid_time(variable: Any) -> bool:
    """Tell whether a time says that it is that of the values, and not that of the forecast."""
    return standard_name(variable) == "time" or "valid" in variable.name.lower()


def _kind(variable: Any) -> str:
    """Judge a coordinate by its standard name, else by its name and its units."""
    name, standard = variable.name.lower(), standard_name(variable)
    by_standard = {"forecast_reference_time": "reference", "forecast_period": "lead"}
    if standard in by_standard:
        return by_standard[standard]
    if standard == "realization" or attribute(variable, "axis") == "E" or _MEMBER.fullmatch(name):
        return "member"
    if _origin(variable):
        return "reference" if _REFERENCE.fullmatch(name) else "time"
    if _LEAD.fullmatch(name) and unit_seconds(attribute(variable, "units")):
        return "lead"
    is_own = variable.dimensions == (variable.name,) and "time" in name
    return "time" if name == "time" or is_own or attribute(variable, "axis") == "T" else ""


def _kind_of_dimension(variable: Any, name: str) -> str:
    along = [one for one in _along(variable, {name}) if one.ndim]
    along.sort(key=lambda one: one.name != name)
    if kind := next(filter(None, map(_kind, along)), None):
        return kind
    if _MEMBER.fullmatch(name.lower()):
        return "member"
    return "time" if "time" in name.lower() else ""


def _root(variable: Any) -> Any:
    group = variable.group()
    while group.parent is not None:
        group = group.parent
    return group


def _model(variable: Any) -> str:
    root = _root(variable)
    signs = " ".join(attribute(root, name) for name in ("source", "references", "title"))
    signs += " ".join(root.dimensions)
    return next((model for model in DEFAULT_DATES if model in signs), "")
