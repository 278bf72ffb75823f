from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from floodmark.errors import InputError
from floodmark.formats.times import default_zone, parse_time, parse_times


@pytest.mark.parametrize(
    "text",
    [
        *("2024-07-24T15:30:00+08:00", "2024-07-24 07:30Z", "2024-07-24 07:30:00.000 UTC"),
        *("2024-07-24 02:30-05", "2024/7/24 15:30", "2024.07.24 15:30", "20240724T153000"),
        *("202407241530", "24/07/2024 15:30", "7/24/2024 3:30 PM", "24.07.2024 15.30"),
        *("24-Jul-24 15:30", "July 24, 2024 at 3:30 p.m.", "Wed, 24 Jul 2024 15:30:00 +0800"),
        *(
            "113/07/24 15:30",
            "民國113年7月24日 15時30分",
            "1130724 1530",
            "2024/7/24 下午 03:30:00",
        ),
        *("2024年7月24日(三) 下午3點30分", "２０２４／０７／２４　１５：３０", "45497.64583"),
        *("Wed Jul 24 15:30:00 2024", "1721806200", "1721806200000"),
    ],
)
def test_spellings_of_one_moment(text):
    assert parse_time(text, default_zone("Asia/Taipei")) == datetime(2024, 7, 24, 7, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("75/09/19", "1986-09-19T00:00"),
        ("75/12/31 24:00", "1987-01-01T00:00"),
        ("2009080824", "2009-08-09T00:00"),
        ("2009-08-08 24", "2009-08-09T00:00"),
        ("2009/8/8 上午 12:00:00", "2009-08-08T00:00"),
        ("2009/8/8 下午 12:00:00", "2009-08-08T12:00"),
        ("2009/8/8 晚上12點", "2009-08-09T00:00"),
        ("01.02.2024", "2024-02-01T00:00"),
    ],
)
def test_roc_years_midnight_and_noon(text, expected):
    assert parse_time(text, UTC).isoformat(timespec="minutes") == f"{expected}+00:00"


@pytest.mark.parametrize(
    "text", ["", "soon", "2024-02-30", "2024-07-24 24:01", "2024-07-24 25:00", "12", "2024-07-245"]
)
def test_what_is_no_time_is_refused_by_row(text):
    with pytest.raises(InputError, match=r"rain\.csv, row 9"):
        parse_times(["2024-07-24", text], UTC, "rain.csv", np.array([8, 9]))


def test_a_column_settles_the_order_of_day_and_month():
    assert parse_times(["01/02/2024", "13/02/2024"], UTC)[0].month == 2
    assert parse_times(["01/02/2024", "01/13/2024"], UTC)[0].month == 1
    with pytest.raises(InputError, match=r"2024-01-02 or 2024-02-01.*year-month-day"):
        parse_times(["01/02/2024", "02/02/2024"], UTC)
    with pytest.raises(InputError, match="another order"):
        parse_times(["13/02/2024", "02/13/2024"], UTC)


def test_the_default_zone_is_stated_only_when_it_is_used(notes, monkeypatch):
    parse_time("2024-07-24 15:00+08:00", default_zone(None))
    parse_time("2024-07-24 15:00", default_zone("UTC"))
    assert notes == []
    assert parse_time("2024-07-24", default_zone(None)).utcoffset() == timedelta(0)
    assert "--timezone" in notes[0]
    assert parse_time("113/07/24", default_zone(None)).utcoffset() == timedelta(hours=8)
    monkeypatch.setenv("FLOODMARK_TIMEZONE", "+05:30")
    assert parse_time("2024-07-24", default_zone(None)).utcoffset() == timedelta(hours=5.5)
    assert parse_time("2024-07-24", default_zone("-3")).utcoffset() == timedelta(hours=-3)


@pytest.mark.parametrize("name", ["Taipei", "../zone", "+25:00", "Asia"])
def test_an_unknown_zone_is_refused(name):
    with pytest.raises(InputError, match="--timezone"):
        default_zone(name)


def test_hours_stay_an_hour_apart_when_the_clocks_go_back():
    cells = [f"2022-10-30 0{hour}:00" for hour in (1, 2, 2, 3)]
    assert set(np.diff(parse_times(cells, default_zone("Europe/Rome")))) == {timedelta(hours=1)}
