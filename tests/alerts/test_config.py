"""A wrong config is refused with its cause, before any database is touched."""

import copy
import random

import pytest

from alerts.town import toml
from floodmark import InputError
from floodmark.jobs.scheduled.config import read_config

FULL = {
    "forecast": {
        "name": "town",
        "inbox": "results/*.tif",
        "landmarks": "schools.csv",
        "digest": 20,
        "radius": "1km",
        "where": ["kind=school"],
        "crs": "EPSG:3826",
        "timezone": "+08:00",
        "time_pattern": "%Y%m%d%H",
        "settle": "5s",
        "districts": "towns",
        "strict": True,
    },
    "alerts": {
        "sender": "floods@example.org",
        "status": "Actual",
        "languages": ["zh-TW", "en"],
        "folder": "public",
        "min_area": "1ha",
        "lifetime": "3h",
        "area_change": 1,
        "base_url": "https://example.org/",
        "geocodes": {"code": "TOWNCODE"},
        "severity": {"moderate": "20cm"},
        "urgency": {"expected": "3h"},
    },
    "webhooks": [{"url": "https://example.org/hook", "secret_env": "SECRET", "timeout": "5s"}],
    "rain": {
        "readings": "rain/*.csv",
        "gauges": "gauges.csv",
        "basins": "basins.gpkg",
        "duration": "10min",
        "linger": "0h",
        "max_rain": 200,
        "scenarios": [{"basin": "upper", "duration": "1d", "threshold": "35cm", "flood": "a.tif"}],
    },
}


def written(folder, tables):
    path = folder / "job.toml"
    text = "".join(f"{toml(key)} = {toml(value)}\n" for key, value in tables.items())
    path.write_text(text, "utf-8")
    return path


def changed(place, value):
    tables = table = copy.deepcopy(FULL)
    for key in place[:-1]:
        table = table[key]
    if value is None:
        del table[place[-1]]
    else:
        table[place[-1]] = value
    return tables


def test_values_take_units_and_files_are_found_from_the_config(tmp_path):
    config = read_config(written(tmp_path, FULL))
    assert (config.policy.min_area, config.policy.severity.moderate) == (10_000, 0.2)
    assert config.rain.scenarios[0].label == "350 mm in 24 h"
    assert (config.landmarks, config.options["districts"]) == (tmp_path / "schools.csv", "towns")
    assert config.rain_options["timezone"] == "+08:00"


@pytest.mark.parametrize(
    ("place", "value", "said"),
    [
        ("forecast raduis", "1km", "[forecast] raduis is not a known key. Did you mean radius?"),
        ("forecast min-depth", 0.2, "Did you mean min_depth?"),
        ("alerts clear_afer", 2, "Did you mean clear_after?"),
        ("alerts digest", 5, "It belongs under [forecast]."),
        ("alerts severity sever", "1m", "Did you mean severe?"),
        ("webhook", [], "Did you mean webhooks?"),
        ("scenarios", [], "It belongs under [rain]."),
        (
            "webhooks 0 secret",
            "hunter2",
            "no. 1 secret is not a known key. Did you mean secret_env?",
        ),
        ("webhooks 0 secret_env", "whsec_hunter2", "the name of an environment variable"),
        ("webhooks 0 url", "ftp://ops:hunter2@example.org", "must be a URL"),
        ("webhooks 0 url", None, "needs either url"),
        ("webhooks", FULL["webhooks"] * 2, "Two webhooks"),
        ("forecast radius", "1 parsec", "radius cannot be '1 parsec'"),
        ("forecast method", "c2I", "Did you mean c2l?"),
        ("forecast digest", "ten", "[forecast] digest must be a whole number."),
        ("forecast permanent_water", "first-step", "a rolling forecast"),
        ("forecast no_store", True, "no_store cannot be used"),
        ("forecast time_pattern", "%H%M", "must give a date"),
        ("forecast timezone", "Mars/Olympus", "timezone cannot be"),
        ("forecast landmarks", None, "needs landmarks"),
        ("forecast districts", None, "geocodes come from districts"),
        ("alerts", None, "[alerts] is missing"),
        ("alerts sender", None, "[alerts] sender is missing"),
        ("alerts sender", "Water Agency", "no space, comma"),
        ("alerts status", "actual", "Did you mean Actual?"),
        ("alerts base_url", "https://example.org/?page=cap", "no ? or #"),
        ("alerts languages", ["zh"], "cannot be 'zh'"),
        ("alerts clear_after", 0, "greater than or equal to 1"),
        ("alerts lifetime", 6, "[alerts] lifetime cannot be '6'. Give a time such as"),
        ("alerts severity moderate", "3m", "must ascend"),
        ("rain scenarios 0 duration", "90min", "whole hours"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, cli, place, value, said):
    keys = [int(key) if key.isdigit() else key for key in place.split()]
    result = cli("run", written(tmp_path, changed(keys, value)))
    assert result.status == 2
    assert said in result.err
    assert "job.toml" in result.err
    assert "hunter2" not in result.err


def places(value, place=()):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, inner in items:
        yield (*place, key)
        if isinstance(inner, dict | list):
            yield from places(inner, (*place, key))


def accepted(path):
    try:
        config = read_config(path)
    except InputError as error:
        message = str(error)
    else:
        return bool([config.options, config.rain_options, config.input_files(), config.folder])
    assert message.startswith(str(path))
    return False


def test_any_value_anywhere_is_accepted_or_refused_in_words(tmp_path):
    odd = [None, "", " ", "\0", "a\nb", "x" * 5000, "-1", "1e999", "nan", "%", "../..", "𝟙h", "０"]
    odd += [-1, 0, 2**63 - 1, 1e308, 0.5, True, [], [[]], [1], ["x"], {}, {"": {}}, "http://["]
    rng = random.Random(1)
    cases = rng.sample([(place, value) for place in places(FULL) for value in odd], 400)
    outcomes = [accepted(written(tmp_path, changed(*case))) for case in cases]
    assert 0 < sum(outcomes) < len(outcomes) / 2


def test_damaged_text_is_accepted_or_refused_in_words(tmp_path):
    path, rng = written(tmp_path, FULL), random.Random(2)
    whole, outcomes = path.read_bytes(), []
    pieces = [
        b"",
        b'"',
        b"[" * 2000,
        b"\xff",
        b"\\u0000",
        b"\n",
        b"inf",
        b"1979-05-27",
        b"9" * 5000,
    ]
    for _ in range(300):
        start = rng.randrange(len(whole))
        path.write_bytes(whole[:start] + rng.choice(pieces) + whole[start + rng.randrange(8) :])
        outcomes.append(accepted(path))
    assert 0 < sum(outcomes) < len(outcomes)
