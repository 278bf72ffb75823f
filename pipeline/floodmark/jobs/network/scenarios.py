"""``--sensitivity``: which anisotropies to repeat a design under."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.jobs.network.setting import Setting
from floodmark.notes import progress
from floodmark.rain.network.design import Scenario, Step
from floodmark.rain.network.sensitivity import AZIMUTHS_DEG, MINOR_SHARES, major_range_m, turned
from floodmark.rain.variogram import Variogram
from floodmark.text import comma_list
from floodmark.units import parse_length

Listed = str | Sequence[str | float]
_MOST_AZIMUTHS, _MOST_RANGES = 10, 6
_THINNEST = 0.01


@dataclass(frozen=True)
class Anisotropy:
    azimuth_deg: float
    minor_range_m: float
    minor_share: float
    variogram: Variogram


def anisotropies(
    variogram: Variogram, wanted: bool, azimuths: Listed | None, minor_ranges: Listed | None
) -> list[Anisotropy]:
    """Return every pair of a minor range and an azimuth. Either list implies ``wanted``."""
    if not (wanted or azimuths or minor_ranges):
        return []
    major_m = major_range_m(variogram)
    turns = [_azimuth(word) for word in _words(azimuths)] or AZIMUTHS_DEG
    shares = [_share(word, major_m) for word in _words(minor_ranges)] or MINOR_SHARES
    if len(turns) > _MOST_AZIMUTHS or len(shares) > _MOST_RANGES:
        raise InputError(
            f"Give up to {_MOST_AZIMUTHS} --azimuths and {_MOST_RANGES} --minor-ranges, "
            "so that they can be drawn together."
        )
    return [
        Anisotropy(turn, share * major_m, share, turned(variogram, turn, share))
        for share, turn in product(dict.fromkeys(shares), dict.fromkeys(turns))
    ]


def under_each(
    setting: Setting, cases: Sequence[Anisotropy]
) -> Iterator[tuple[Anisotropy, Setting]]:
    with progress("Trying other anisotropies", len(cases)) as advance:
        for case in cases:
            yield case, setting.under(case.variogram)
            advance(1)


def scenario_of(
    case: Anisotropy, steps: list[Step], variances: Floats, main_design_variance: float
) -> Scenario:
    """Report a repeated design. ``variances`` run from before its first step to after its last."""
    return Scenario(
        azimuth_deg=case.azimuth_deg,
        minor_range_m=case.minor_range_m,
        minor_share=case.minor_share,
        variance_before=float(variances[0]),
        variance_after=float(variances[-1]),
        main_design_variance=main_design_variance,
        steps=steps,
    )


def _words(listed: Listed | None) -> list[str]:
    return comma_list(listed if isinstance(listed, str) else list(map(str, listed or ())))


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def _azimuth(word: str) -> float:
    if not abs(degrees := _number(word.removesuffix("°"))) <= 360:
        raise InputError(
            f"--azimuths cannot be {word!r}. Give degrees clockwise from north, such as 0,45,90."
        )
    return degrees % 180


def _share(word: str, major_m: float) -> float:
    if word.endswith("%"):
        share = _number(word[:-1]) / 100
    else:
        share = parse_length(word, "--minor-ranges") / major_m
    if not _THINNEST <= share <= 1:
        raise InputError(
            f"--minor-ranges cannot be {word!r}, as the variogram's range is {major_m / 1000:g} "
            f"km. Give 1% to 100% of that, such as 50% or {major_m / 2000:g}km."
        )
    return share
