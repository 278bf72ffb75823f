"""A short message fits one SMS, and a shortened name still tells its place from the others."""

import re

import numpy as np
import pytest

import floodmark
from floodmark.warning.sms import Names
from floods.files import netcdf
from scenes import write_rows

# The basic table and its extension, as printed in 3GPP TS 23.038.
BASIC = (
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
EXTENSION = "^{}\\[~]|€"
FAMILIES = {
    "English": "Saint Mary’s Community Residential Care Home for Older People of the Lower Valley, "
    "{} Wing, run by the Municipal Trust for Health and Welfare [main site]",
    "Portuguese": "Lar de Idosos da Santa Casa da Misericórdia de São João, Pavilhão {}, Unidade",
    "Chinese": "臺北市政府社會局附設臺北市住宿長照機構暨日間照顧中心{}分館"
    "(委託財團法人社會福利慈善事業基金會經營管理之長期照顧服務機構)",
    "beyond the basic plane": "𠀀" * 40 + "{}" + "𠀀" * 10,
}


def is_one_sms(text):
    if set(text) <= set(BASIC + EXTENSION):
        return len(text) + sum(map(text.count, EXTENSION)) <= 160
    return len(text.encode("utf-16-le")) <= 140


@pytest.mark.parametrize("lang", ["en", "zh-TW"])
@pytest.mark.parametrize("family", FAMILIES)
def test_long_names_that_differ_in_the_middle_stay_distinct(family, lang, tmp_path):
    marks = ["North", "South", "East", "Annex"]
    rows = [(FAMILIES[family].format(mark), 0, 0) for mark in [*marks, "Twin", "Twin"]]
    places = write_rows(tmp_path / "places.csv", ["name", "x", "y"], rows)
    flood = write_rows(tmp_path / "flood.csv", ["x", "y", "area_m2", "depth"], [[0, 0, 100, 0.35]])
    report = floodmark.warn(flood, places, crs="local", lang=lang, no_store=True)
    texts = [warning.short_message for warning in report.warnings]
    assert len(set(texts)) == 6
    assert all(map(is_one_sms, texts))
    assert all(mark in text for mark, text in zip(marks, texts, strict=False))
    assert all(("0.35 m" if lang == "en" else "35公分") in text for text in texts)
    if (family, lang) == ("English", "en"):
        assert set("".join(texts)) <= set(BASIC + EXTENSION)


@pytest.mark.parametrize("room", [8, 12, 20])
def test_a_shortened_name_fits_no_other_name(room):
    rng = np.random.default_rng(room)
    words = [
        "臺北市",
        "私立",
        "老人",
        "長期",
        "照顧",
        "中心",
        "養護所",
        "慧光",
        "仁愛",
        "福德",
        "第二",
    ]
    labels = list({"".join(rng.choice(words, rng.integers(3, 14))) for _ in range(300)})
    names, told_by_name = Names(labels), 0
    for at, label in enumerate(labels):
        short = names.shorten(label, room, f"#{at}")
        assert len(short) <= room
        if not short.endswith(f"#{at}"):
            told_by_name += 1
            assert [one for one in labels if re.fullmatch(short.replace("…", ".*"), one)] == [label]
    assert told_by_name > len(labels) / 2


@pytest.mark.parametrize("lang", ["en", "zh-TW"])
@pytest.mark.parametrize("id_length", [2, 36])
def test_the_longest_gist_leaves_room_to_tell_namesakes_apart(lang, id_length, tmp_path):
    depth = np.zeros((100, 2, 2, 20), "f4")
    depth[:, 1, 0, 0] = 1.25
    axes = {
        name: (name, 50 + 100.0 * np.arange(size), {"units": "m", "axis": name.upper()})
        for name, size in (("x", 20), ("y", 2))
    }
    variables = axes | {
        "realization": ("realization", np.arange(100), {}),
        "time": ("time", [0, 25.5], {"units": "hours since 2024-07-25 00:00Z"}),
        "water_depth": ("realization time y x", depth, {"units": "m"}),
    }
    name = FAMILIES["Chinese"].format("")
    rows = [(f"{at}".rjust(id_length, "a"), name, 50 + 700 * (at // 2), 50) for at in range(4)]
    places = write_rows(tmp_path / "places.csv", ["id", "name", "x", "y"], rows)
    flood = netcdf(tmp_path / "members.nc", variables)
    report = floodmark.warn(flood, places, crs="local", lang=lang, no_store=True)
    texts = [warning.short_message for warning in report.warnings]
    assert all(map(is_one_sms, texts))
    assert len(set(texts)) == 4
    if id_length == 2:
        assert all(f"{name[:8]}" in w.short_message for w in report.warnings)
        assert all(f"#{w.landmark_id}" in w.short_message for w in report.warnings)


@pytest.mark.parametrize("letter", ["👨\u200d👩\u200d👧", "👍🏽", "कि", "ที่", "e\u0301"])
def test_a_cut_never_splits_a_letter_or_an_emoji(letter):
    name = letter * 40
    for room in range(12, 30):
        short = Names([name]).shorten(name, room)
        assert short.replace(letter, "").strip("…") == ""
