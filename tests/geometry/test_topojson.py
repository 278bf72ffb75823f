import copy
import json
import random

import pytest

from floodmark.errors import InputError
from floodmark.formats.linework import read_linework
from floodmark.formats.tables import limits
from floodmark.geometry.crs import LOCAL

DOCUMENT = {
    "type": "Topology",
    "transform": {"scale": [0.5, 2], "translate": [100, 10]},
    "arcs": [[[0, 0], [4, 0], [0, 1]], [[4, 1, 9], [-4, 0, 9], [0, -1, 9]], [[8, 8], [2, 2]]],
    "objects": {
        "field": {
            "type": "GeometryCollection",
            "geometries": [{"type": "Polygon", "arcs": [[0, 1]]}],
        },
        "road": {"type": "LineString", "arcs": [-3]},
    },
}


def read(tmp_path, document, crs=LOCAL, layer=None):
    path = tmp_path / "arcs.json"
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    return read_linework(path, crs=crs, layer=layer)


def test_quantised_arcs_are_steps_from_their_own_first_position(tmp_path):
    assert [line.wkt for line in read(tmp_path, DOCUMENT).lines] == [
        "LINESTRING (100 10, 102 10, 102 12)",
        "LINESTRING (102 12, 100 12, 100 10)",
        "LINESTRING (104 26, 105 30)",
    ]


def test_arcs_without_a_transform_are_positions_and_need_no_objects(tmp_path):
    document = {"arcs": [[], [[1, 2], [3, 4]]], "type": "Topology"}
    linework = read(tmp_path, document)
    assert (linework.lines[0].wkt, linework.rows.tolist()) == ("LINESTRING (1 2, 3 4)", [2])


def test_a_layer_has_only_its_own_arcs(tmp_path):
    assert read(tmp_path, DOCUMENT, layer="field").rows.tolist() == [1, 2]
    assert read(tmp_path, DOCUMENT, layer="road").rows.tolist() == [3]
    with pytest.raises(InputError, match="Did you mean road"):
        read(tmp_path, DOCUMENT, layer="roads")


def test_a_stated_crs_is_used(tmp_path):
    document = {**DOCUMENT, "crs": {"type": "name", "properties": {"name": "EPSG:3857"}}}
    assert read(tmp_path, document, crs=None).crs.label == "EPSG:3857"


def test_too_many_vertices_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "VERTICES", 7)
    with pytest.raises(InputError, match="limit of 7 vertices"):
        read(tmp_path, DOCUMENT)


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def test_a_damaged_file_is_read_or_refused_by_name(tmp_path):
    rng = random.Random(0)
    junk = [None, True, "x", [], {}, [[]], -9, 0.5, 10**400, 1e15, float("nan"), [1], [[1, "2"]]]
    refusals = []
    for _ in range(400):
        document = copy.deepcopy(DOCUMENT)
        holder, key = rng.choice(list(places(document)))
        holder[key] = rng.choice(junk)
        text = json.dumps(document)
        if rng.random() < 0.1:
            text = text[: rng.randrange(len(text))]
        try:
            assert len(read(tmp_path, text, layer=rng.choice([None, "field"])).lines)
        except InputError as error:
            refusals.append(str(error))
    assert 100 < len(refusals) < 400
    assert all("arcs.json" in message for message in refusals)
