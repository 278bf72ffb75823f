"""A storm over Taipei's real welfare sites, from its first message to its last.

The city's map has three classes of depth. The deepest floods first and drains last.
"""

import json
from collections import Counter, defaultdict

import floodmark
from alerts.town import CAP, text

RISE_PEAK_RECESSION = [[3, 4], [2, 3, 4], [3, 4], [], []]


def play(home, data, later):
    """Return each place's messages, as their webhook data with the CAP itself."""
    taipei = data / "floods" / "taipei"
    whole = json.loads((taipei / "flood_simulate_78.geojson").read_text("utf-8"))
    labels = {one["properties"]["GRIDCODE"]: one["properties"] for one in whole["features"]}
    home.configure(
        {"landmarks": str(taipei / "socl_welfare_organization_plc.geojson"), "radius": "200m"},
        {"status": "Actual", "languages": ["zh-TW", "en"], "min_threat": "close"},
    )
    for hour, classes in enumerate(RISE_PEAK_RECESSION):
        # While a class is the shallowest that is wet, it has the shallowest depth.
        features = [
            one | {"properties": labels[code - classes[0] + 2]}
            for one in whole["features"]
            if (code := one["properties"]["GRIDCODE"]) in classes
        ]
        (path := home.inbox / f"{hour}.geojson").write_text(
            json.dumps(whole | {"features": features})
        )
        home.touch(path, hour - 0.05)
        later(hour)
        floodmark.run(home.config)
    by_place = defaultdict(list)
    for told, cap in zip(home.told(), home.caps(), strict=True):
        by_place[told["landmark_id"]].append(told | {"infos": cap.findall("c:info", CAP)})
    return by_place


def test_a_storm_over_taipei_reads_sensibly_in_both_languages(home, data, later):
    by_place = play(home, data, later)
    flooded = {k: v for k, v in by_place.items() if any(m["threat"] == "flooded" for m in v)}
    assert sum(1 + len(messages[0]["other_ids"]) for messages in flooded.values()) == 6
    for messages in by_place.values():
        reasons = [message["reason"] for message in messages]
        assert (reasons[0], reasons[-1]) == ("new", "cleared")
        assert Counter(reasons)["new"] == 1
        assert len(messages) <= 4
        for message in messages:
            chinese, english = (text(info, "headline") for info in message["infos"])
            assert max(len(chinese), len(english)) < 140
            assert message["name"][:8] in chinese
            assert ("趨緩" in chinese) == ("easing" in english)
            assert "即將" not in message["description"]
            if message["threat"] == "flooded":
                assert "公分以上" in chinese
                assert message["response_type"] in ("Shelter", "Evacuate")
    (school,) = [messages for messages in flooded.values() if messages[0]["name"] == "潭美國小"]
    assert [[text(info, "headline") for info in message["infos"]] for message in school] == [
        [
            "[淹水警戒]潭美國小恐淹15公分以上，請撤離至安全處所",
            "Flooding expected at 潭美國小, at least 0.15 m deep. Move to a safe place",
        ],
        [
            "[淹水警戒]潭美國小恐淹30公分以上，請撤離至安全處所",
            "Flooding expected at 潭美國小, at least 0.3 m deep. Move to a safe place",
        ],
        [
            "[淹水警戒]潭美國小淹水趨緩，仍達15公分以上，請撤離至安全處所",
            "Flooding easing at 潭美國小, still at least 0.15 m deep. Move to a safe place",
        ],
        ["潭美國小附近淹水警戒解除", "All clear: no more flooding expected near 潭美國小"],
    ]
