"""A storm on Taipei's flood map and welfare sites, as three kinds of reader get it."""

import json
import re

from shapely.geometry import shape

HOME = "慧光"


def write_stage(site, data, name, classes):
    """Write the map with another depth for each of its three classes."""
    layer = json.loads((data / "floods/taipei/flood_simulate_78.geojson").read_text("utf-8"))
    layer["features"] = [
        feature | {"properties": {"depth": depth_m}}
        for feature, depth_m in zip(layer["features"], classes, strict=True)
    ]
    site._count += 1
    draft = site.folder / "draft.geojson"
    draft.write_text(json.dumps(layer))
    site.date(draft).replace(site.inbox / f"{name}.geojson")


def test_a_city_desk_a_district_desk_and_a_care_home_each_get_their_own_story(site, phones, data):
    landmarks = data / "floods/taipei/socl_welfare_organization_plc.geojson"
    sites = json.loads(landmarks.read_text("utf-8"))["features"]
    names = [feature["properties"]["name"] for feature in sites]
    (home,) = {name for name in names if HOME in name}
    districts = data / "impact/taipei/taipei_town.geojson"
    site.configure(
        {
            "landmarks": str(landmarks),
            "districts": str(districts),
            "radius": "300m",
            "index": False,
        },
        {
            "status": "Actual",
            "min_threat": "close",
            "languages": ["zh-TW", "en"],
            "clear_after": 1,
            "clear_wait": "0s",
        },
        subscribers=[
            phones.mailbox("city", lang="en", min_threat="flooded"),
            phones.phone("beitou", districts=["北投區"], min_threat="close"),
            phones.phone("home", landmarks=[home], max_length=70),
        ],
    )
    for name, classes in {
        "rise": (0.2, 0.3, 0.6),
        "peak": (0.6, 1.2, 2.0),
        "fall": (0.2, 0.3, 0.6),
        "dry": (0, 0, 0),
    }.items():
        write_stage(site, data, name, classes)
        site.run()
    city, beitou, sms = (phones.got[name] for name in ("city", "beitou", "home"))

    # The map floods six of the sites, and the home lies in its shallowest class.
    counts = ("6 new", "6 worse", "6 eased", "6 all clear")
    assert [text.title for text in city] == [f"Flood warnings: {count}" for count in counts]
    assert all(len(text.body.splitlines()) == 7 and home in text.body for text in city)
    depths_m = [float(depth) for depth in re.findall(r"([\d.]+) m deep", city[1].body)]
    assert depths_m == [1.2, 1.2, 0.6, 0.6, 0.6, 0.6]

    polygons = json.loads(districts.read_text("utf-8"))["features"]
    (area,) = (shape(f["geometry"]) for f in polygons if f["properties"]["TNAME"] == "北投區")
    inside = {f["properties"]["name"] for f in sites if area.contains(shape(f["geometry"]))}
    heads = [re.fullmatch(r"淹水警戒：(..)(\d+)處.*", text.title).groups() for text in beitou]
    assert [what for what, _ in heads] == ["新增", "加劇", "趨緩", "解除"]
    assert heads[0][1] == heads[-1][1]
    first, *lines, last = beitou[0].body.splitlines()
    assert (first, last) == (beitou[0].title, f"其餘{int(heads[0][1]) - len(lines)}處未列出。")
    assert all(any(name in line for name in inside) for line in lines)

    for text, words in zip(sms, ("20公分", "60公分", "20公分", "解除"), strict=True):
        assert (words in text.body, HOME in text.body, len(text.title + text.body) <= 70) == (
            True,
        ) * 3
    assert all("二樓以上" in text.body for text in sms[:3])
