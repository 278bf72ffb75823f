import re
import string
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

import floodmark
from floodmark.formats.languages import language_tags, phrasebook
from floodmark.jobs.warn.run import run_alone
from floodmark.warning.wording import Narrator
from scenes import drawn, write_rows

EN = phrasebook("en")


def messages(folder, picture, **options):
    files = drawn(folder, picture, {"A": "Egret School"})
    report = floodmark.warn(*files, crs="local", no_store=True, **options)
    return [warning.message for warning in report.warnings]


@pytest.mark.parametrize(
    ("lang", "name", "sentence"),
    [
        (
            "en",
            "Xiangtan Elementary School",
            "About 0.55 km² of flooding is expected 500 m south of {}.",
        ),
        ("zh-TW", "餉潭國小", "{}南方約 500 公尺處即將發生大約 0.55 平方公里的淹水。"),
    ],
)
def test_the_paper_s_sentence(lang, name, sentence, tmp_path):
    flood = write_rows(tmp_path / "flood.csv", ["x", "y", "area_m2"], [[0, -1030, 550_000]])
    school = write_rows(tmp_path / "school.csv", ["name", "x", "y"], [[name, 0, 0]])
    report = floodmark.warn(flood, school, crs="local", lang=lang, no_store=True)
    assert report.warnings[0].message == sentence.format(name)


def test_water_at_the_landmark_leads_and_depth_says_where_it_is(tmp_path):
    assert messages(tmp_path, "a..99") == [
        "Egret School is expected to be under 1 m of water. The result gives no time for this. "
        "About 0.02 km² of flooding is expected 300 m east of it, and 0.03 km² nearby in all."
    ]
    assert messages(tmp_path, "A..49")[0].endswith("Nearby, the depth reaches 1 m.")


def test_water_much_nearer_than_the_largest_sector_is_mentioned(tmp_path):
    assert "The nearest water is 130 m to the west." in messages(tmp_path, "2.A......222")[0]
    assert messages(tmp_path, "2A......222")[0].startswith("Water is expected 30 m west of Egret")
    assert "nearest" not in messages(tmp_path, "A......222")[0]


def test_water_all_round_is_not_given_one_direction(tmp_path):
    assert "on every side of it" in messages(tmp_path, "222 2A2 222")[0]


def test_namesakes_and_the_nameless_can_be_told_apart(tmp_path):
    flood = write_rows(tmp_path / "flood.csv", ["x", "y", "area_m2"], [[0, 500, 100]])
    rows = [["Sekolah", "", 1, 0], ["Sekolah", "", 2, 0], ["", "clinic", 3, 0], ["", "", 4, 0]]
    landmarks = write_rows(tmp_path / "places.csv", ["name", "type", "x", "y"], rows)
    report = floodmark.warn(flood, landmarks, crs="local", no_store=True)
    assert [warning.label for warning in report.warnings] == [
        "Sekolah (no. 1)",
        "Sekolah (no. 2)",
        "clinic no. 3",
        "landmark no. 4",
    ]


@pytest.mark.parametrize(
    ("say", "value", "expected"),
    [
        (EN.area, 4.2, "4 m²"),
        (EN.area, 2504, "2,500 m²"),
        (EN.area, 9990, "0.01 km²"),
        (EN.area, 100.45e6, "100 km²"),
        (EN.distance, 13, "15 m"),
        (EN.distance, 512, "500 m"),
        (EN.distance, 990, "1 km"),
        (EN.distance, 1354, "1.4 km"),
        (EN.depth, 0.04, "4 cm"),
        (EN.depth, 0.15, "0.15 m"),
        (phrasebook("zh-TW").depth, 0.15, "15 公分"),
        (phrasebook("zh-TW").depth, 0.996, "1 公尺"),
        (EN.depth, 1.15, "1.2 m"),
        (EN.depth, 1.26, "1.3 m"),
        (EN.duration, 30, "1 minute"),
        (EN.duration, 10_700, "2.5 hours"),
        (EN.share, 0.9996, ">99%"),
        (EN.share, 0.0004, "<1%"),
    ],
)
def test_figures_are_rounded_as_a_person_would(say, value, expected):
    assert say(value) == expected


def test_nothing_rounds_to_zero():
    for value in np.geomspace(1e-6, 1e9, 400).tolist():
        for text in (EN.area(value), EN.distance(value), EN.depth(value), EN.duration(value)):
            assert re.search("[1-9]", text.split()[0]), (value, text)


@pytest.mark.parametrize(("minutes", "zone"), [(0, "UTC"), (480, "UTC+8"), (-210, "UTC-3:30")])
def test_a_time_says_its_zone(minutes, zone):
    moment = datetime(2009, 8, 8, 3, 5, tzinfo=timezone(timedelta(minutes=minutes)))
    assert EN.time(moment) == f"03:05 on 8 Aug ({zone})"


@pytest.mark.parametrize("lang", language_tags())
def test_every_language_has_every_phrase_with_the_same_blanks(lang):
    def blanks(phrases):
        if isinstance(phrases, dict):
            return {key: blanks(value) for key, value in phrases.items()}
        if isinstance(phrases, list):
            return len(phrases)
        return {field for _, field, _, _ in string.Formatter().parse(phrases) if field}

    assert blanks(phrasebook(lang).phrases) == blanks(EN.phrases)


@pytest.mark.parametrize(
    ("start", "sentence"),
    [
        (None, "Water arrives nearby within 90 minutes of the start of the forecast."),
        ("2009-08-08T02:00+08:00", "Water arrives nearby by 03:30 on 8 Aug (UTC+8)."),
    ],
)
def test_arrival_is_no_later_than_the_first_wet_step(start, sentence, tmp_path):
    (steps := tmp_path / "steps").mkdir()
    for at, picture in enumerate(["A..", "A.5"]):
        flood, landmarks = drawn(tmp_path, picture)
        flood.rename(steps / f"depth-{at}.tif")
    report = floodmark.warn(
        steps, landmarks, crs="local", time_step="90min", start=start, no_store=True
    )
    assert report.warnings[0].message.split(". ")[1] + "." == sentence


def hourly(folder, pictures, **options):
    (steps := folder / "steps").mkdir()
    for at, picture in enumerate(pictures):
        flood, landmarks = drawn(folder, picture, {"A": "Egret School"})
        flood.rename(steps / f"depth-{at}.tif")
    options |= {"crs": "local", "time_step": "1h", "no_store": True}
    return run_alone(steps, landmarks, {"start": "2024-07-25T09:00+08:00", **options}).report


@pytest.mark.parametrize(
    ("pictures", "told", "untold"),
    [
        (["A..", "a.."], "still rising at 10:00, when the forecast ends", "peaks"),
        (["A..", "a..", "a.."], "has not drained", "rising"),
    ],
)
def test_the_end_of_the_forecast_is_not_called_a_peak(pictures, told, untold, tmp_path):
    (warning,) = hourly(tmp_path, pictures).warnings
    assert told in warning.message
    assert untold not in warning.message


def test_a_time_that_has_passed_is_not_spoken_of_as_to_come(tmp_path):
    report = hourly(tmp_path, ["A..", "a..", "A.."])
    later = Narrator(EN, report, report.started_at + timedelta(hours=5))
    assert "It was due to drain by 11:00" in later.message(report.warnings[0])


def test_an_sms_gives_no_time_before_which_the_water_will_not_come(tmp_path):
    (warning,) = hourly(tmp_path, ["A..", "A5."]).warnings
    assert "may have water 30 m east by 10:00" in warning.short_message


def test_an_sms_does_not_take_a_place_with_no_data_for_dry(tmp_path):
    flood, _ = drawn(tmp_path, "?..5")
    places = write_rows(tmp_path / "places.csv", ["name", "x", "y"], [["eDesk", 50, 50]])
    (english,), (chinese,) = (
        floodmark.warn(flood, places, crs="local", no_store=True, lang=lang).warnings
        for lang in ("en", "zh-TW")
    )
    assert "The place itself may flood too" in english.short_message
    assert "所在地也可能淹水" in chinese.short_message
    assert chinese.message.startswith("eDesk")
