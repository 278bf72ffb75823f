"""One synthetic village, written in each of OpenStreetMap's formats."""

import json
from itertools import pairwise

import pytest
from numpy.testing import assert_allclose

from floodmark.errors import InputError

NODES = {1: (120.5, 22.4), 2: (120.6, 22.4), 3: (120.6, 22.5), 4: (120.5, 22.5), 5: (120.7, 22.3)}
TAGS = {5: {"name": "媽祖廟", "amenity": "place_of_worship"}, 4: {"highway": "crossing"}}
WAYS = {
    5: ([1, 2, 3, 4, 1], {"name": "餉潭國小", "amenity": "school", "building": "yes"}),
    6: ([1, 2, 3], {"name": "High Street", "highway": "primary"}),
    7: ([3, 4, 1], {}),
    8: ([1, 2, 3, 1], {"name": "Ring Road", "highway": "primary"}),
}
PARK = {"type": "multipolygon", "name:en": "Park", "leisure": "park"}


def as_xml():
    def tags(pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    members = "".join(f'<member type="way" ref="{way}" role="outer"/>' for way in (6, 7))
    parts = [f'<relation id="9">{members}{tags(PARK)}</relation>']
    for way, (nodes, pairs) in WAYS.items():
        refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
        parts.append(f'<way id="{way}">{refs}{tags(pairs)}</way>')
    for node, (lon, lat) in NODES.items():
        parts.append(f'<node id="{node}" lon="{lon}" lat="{lat}">{tags(TAGS.get(node, {}))}</node>')
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(parts)}</osm>'


def overpass(elements, **more):
    return json.dumps({"generator": "Overpass API", "elements": elements, **more})


def as_json():
    members = [{"type": "way", "ref": way, "role": "outer"} for way in (6, 7)]
    return overpass(
        [{"type": "way", "id": i, "nodes": nodes, "tags": t} for i, (nodes, t) in WAYS.items()]
        + [{"type": "relation", "id": 9, "members": members, "tags": PARK}]
        + [
            {"type": "node", "id": i, "lon": lon, "lat": lat, "tags": TAGS.get(i, {})}
            for i, (lon, lat) in NODES.items()
        ]
    )


def as_pbf():
    """Follow the field numbers of fileformat.proto and osmformat.proto."""
    strings = [""]

    def varint(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)

    def zigzag(n):
        return 2 * n if n >= 0 else -2 * n - 1

    def field(number, value):
        if isinstance(value, int):
            return varint(number << 3) + varint(value)
        value = b"".join(map(varint, value)) if isinstance(value, list) else value
        return varint(number << 3 | 2) + varint(len(value)) + value if value else b""

    def indexes(words):
        strings.extend(words)
        return [strings.index(word) for word in words]

    def tags(pairs):
        return field(2, indexes(list(pairs))) + field(3, indexes(list(pairs.values())))

    def deltas(ids):
        return [zigzag(b - a) for a, b in pairwise([0, *ids])]

    def block(kind, content):
        blob = field(1, content)
        header = field(1, kind) + field(3, len(blob))
        return len(header).to_bytes(4, "big") + header + blob

    nodes = b""
    for i, (lon, lat) in NODES.items():
        place = field(8, zigzag(round(lat * 1e7))) + field(9, zigzag(round(lon * 1e7)))
        nodes += field(1, field(1, zigzag(i)) + tags(TAGS.get(i, {})) + place)
    ways = b"".join(
        field(3, field(1, i) + tags(t) + field(8, deltas(refs))) for i, (refs, t) in WAYS.items()
    )
    members = field(8, indexes(["outer"] * 2)) + field(9, deltas([6, 7])) + field(10, [1, 1])
    park = field(4, field(1, 9) + tags(PARK) + members)
    table = b"\x0a\x00" + b"".join(field(1, word.encode()) for word in strings[1:])
    data = field(1, table) + field(2, nodes) + field(2, ways) + field(2, park)
    return block(b"OSMHeader", field(4, b"OsmSchema-V0.6")) + block(b"OSMData", data)


@pytest.mark.parametrize("extract", [as_xml, as_json, as_pbf])
def test_named_nodes_and_areas_are_landmarks_and_roads_are_not(points, write, extract):
    read = points(write(extract(), "village.osm.pbf" if extract is as_pbf else "village.osm"))
    rows = zip(read.ids, read.names, read.table.columns["kind"], read.x, read.y, strict=True)
    rows = sorted(rows)
    assert [row[:3] for row in rows] == [
        ("node/5", "媽祖廟", "place_of_worship"),
        ("relation/9", "Park", "park"),
        ("way/5", "餉潭國小", "school"),
    ]
    assert_allclose([row[3:] for row in rows], [(120.7, 22.3), (120.55, 22.45), (120.55, 22.45)])


def test_overpass_centres_serve_and_an_area_with_no_nodes_is_reported(points):
    school = {"type": "way", "id": 1, "nodes": [1, 2, 3, 1], "tags": {"name": "School"}}
    read = points(overpass([school, {**school, "id": 2, "center": {"lon": 120.5, "lat": 22.4}}]))
    assert (read.ids, read.x[0], read.skipped) == (["way/2"], 120.5, [(1, "position is missing")])


def test_a_query_that_timed_out_is_refused(points):
    with pytest.raises(InputError, match="unfinished"):
        points(overpass([], remark="runtime error: Query timed out"))


def test_an_extract_cut_short_is_refused(points, write):
    for content, name in ((as_xml()[:-40], "a.osm"), (as_pbf()[:-20], "a.osm.pbf")):
        with pytest.raises(InputError, match=name):
            points(write(content, name))
