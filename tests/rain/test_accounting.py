"""Every millimetre of a file is in the result, or named in a note; or else the file is refused."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from floodmark.errors import InputError
from floodmark.formats.rain.readings import read_readings
from floodmark.notes import collect_notes
from floodmark.rain.account import note_unused
from floodmark.rain.hours import Clock, to_hours

START = datetime(2024, 7, 24, tzinfo=UTC)
SEEDS = range(150)


def minutes_of(rng, count):
    """The times of one synthetic gauge, at a steady, shifted, changing or irregular beat."""
    step = int(rng.choice([5, 10, 15, 30, 60, 60, 180]))
    gaps = np.full(count, step)
    kind = rng.choice(["steady", "steady", "shifted", "changing", "extra", "irregular"])
    if kind == "changing":
        gaps[count // 3 : count // 3 + 12] = 5
    if kind == "irregular":
        gaps = rng.integers(1, 50, count)
    minutes = np.cumsum(gaps) + (rng.integers(1, 59) if kind in ("shifted", "extra") else 0)
    if kind == "extra":
        minutes = np.union1d(minutes, rng.integers(0, minutes[-1], 2))
    return minutes[rng.random(len(minutes)) > rng.choice([0, 0, 0.05, 0.3])]


def synthetic_file(rng):
    """Return a long table with faults of every kind, its options, and the rain that it holds."""
    unit, mm_per = [("mm", 1), ("in", 25.4), ("0.1 mm", 0.1)][rng.integers(3)]
    lines, held_mm = [], 0.0
    for gauge in "abc"[: rng.integers(1, 4)]:
        for minute in minutes_of(rng, int(rng.integers(6, 80))).tolist():
            at = START + timedelta(minutes=minute, seconds=int(rng.random() < 0.1))
            value = round(rng.exponential(3) / mm_per, 2) * (rng.random() < 0.6)
            fault = rng.choice(
                ["", "&", "X", "flag", "huge", "twice", "timeless"], p=[0.88] + [0.02] * 6
            )
            value = round(5000 / mm_per) if fault == "huge" else value
            if fault == "twice":
                lines.append(f"{gauge},{at.isoformat()},{value + 1},good")
                held_mm += (value + 1) * mm_per
            cell = fault if fault in ("&", "X") else value
            time = "" if fault == "timeless" else at.isoformat()
            lines.append(f"{gauge},{time},{cell},{'invalid' if fault == 'flag' else 'good'}")
            held_mm += 0 if cell is fault else value * mm_per
    choices = [
        {},
        {},
        {"values": "totals"},
        {"values": "tips"},
        {"duration": "1h"},
        {"duration": "10min"},
    ]
    text = "\n".join([f"station,time,rain ({unit}),quality", *lines])
    return text, choices[rng.integers(len(choices))], held_mm


def read(path, options):
    with collect_notes() as notes:
        readings = read_readings(path, options)
        clock = Clock.of(readings, is_whole=True)
        note_unused(readings, clock, "file")
    named = [
        float(mm.replace(",", "")) for mm in re.findall(r"left out ([\d,.]+) mm", " ".join(notes))
    ]
    return to_hours(readings, clock), named


def following_remedies(path, options):
    """Read a file, and give the first flag that each refusal names."""
    for _ in range(3):
        try:
            return read(path, options)
        except InputError as error:
            key, value = re.search(r"--(values|duration) (\w+)", str(error)).groups()
            options = options | {key: value}
    raise AssertionError(f"The remedies lead nowhere: {options}")


def test_every_millimetre_is_in_the_result_or_in_a_note(tmp_path):
    path = tmp_path / "synthetic.csv"
    for seed in SEEDS:
        text, options, held_mm = synthetic_file(np.random.default_rng(seed))
        path.write_text(text)
        hours, named_mm = following_remedies(path, options)
        # Notes give two decimals.
        assert np.nansum(hours.rain_mm) + sum(named_mm) == pytest.approx(held_mm, abs=0.05), seed


@pytest.mark.parametrize("kind", ["totals", "changing", "tips", "counter"])
def test_one_storm_gives_the_same_hours_however_it_is_logged(tmp_path, kind):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        tips = rng.poisson(0.4, 720) * np.repeat([0, 0, 1, 1, 0, 0, 1, 0, 1, 0, 0, 0], 60)
        count_mm = np.append(0, np.cumsum(tips) * 0.2)  # at each minute of twelve hours
        minutes = np.arange(0, 721, rng.choice([1, 5, 10, 15, 20, 30, 60]))
        if kind == "changing":
            wet = [m for m in range(5, 721, 5) if tips[(m - 1) // 60 * 60 :][:60].any()]
            minutes = np.union1d(np.arange(0, 721, 15), wet)
        if kind == "tips":
            minutes = np.union1d([0, 1, 720], np.flatnonzero(tips) + 1)
        values = count_mm[minutes] + 57 if kind == "counter" else np.diff(count_mm[minutes])
        lines = [
            f"a,{(START + timedelta(minutes=minute)).isoformat()},{value:.1f}"
            for minute, value in zip(minutes[-len(values) :].tolist(), values, strict=True)
        ]
        (tmp_path / "logged.csv").write_text("\n".join(["station,time,rain", *lines]))
        hours, named_mm = read(
            tmp_path / "logged.csv", {"values": kind} if kind in ("tips", "counter") else {}
        )
        assert hours.rain_mm[-12:, 0] == pytest.approx(np.diff(count_mm[::60])), seed
        assert named_mm == []
