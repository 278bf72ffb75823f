"""Where GDAL and pyogrio, left to their defaults, would misread a layer."""

import socket
import sqlite3
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
import shapely

from floodmark.errors import InputError
from floodmark.formats.tables import read_table

NAMES = ["成功國小", "林邊國中"]  # In Big5, the second byte of 功 is a backslash.
POINTS = shapely.to_wkb(shapely.points([120.1, 120.2, 120.3], 22.5))


def gml(codes, attributes=""):
    features = "".join(
        f"<gml:featureMember><a:school><a:code>{code}</a:code><a:at>"
        '<gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>22.5 60.5</gml:pos></gml:Point>'
        "</a:at></a:school></gml:featureMember>\n"
        for code in codes
    )
    return (
        '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:a="urn:a" '
        'xmlns:gml="http://www.opengis.net/gml" '
        f'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" {attributes}>\n'
        f"{features}</wfs:FeatureCollection>"
    )


@pytest.fixture
def unvisited_url(monkeypatch):
    """The address of a listener of our own, to which nothing may connect."""
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_the_schema_that_a_wfs_answer_names_is_not_fetched(write, unvisited_url):
    query = "SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:school"
    path = write(gml("AB", f'xsi:schemaLocation="urn:a {unvisited_url}/?{query}"'))
    assert read_table(path).columns["code"] == ["A", "B"]


def test_a_schema_in_gdals_registry_is_not_fetched(write, unvisited_url, monkeypatch):
    registry = (
        '<gml_registry><namespace prefix="a" uri="urn:a"><featureType elementName="school" '
        f'schemaLocation="{unvisited_url}/a.xsd"/></namespace></gml_registry>'
    )
    monkeypatch.setenv("GML_REGISTRY", str(write(registry, "registry.xml")))
    assert read_table(write(gml("AB"))).columns["code"] == ["A", "B"]


def test_gml_keeps_codes_as_text_and_gives_longitude_first(write):
    table = read_table(write(gml(["1E5", "1.10"])))
    assert table.columns["code"] == ["1E5", "1.10"]
    assert table.shapes[0] == shapely.Point(60.5, 22.5)
    assert pyogrio.get_gdal_config_option("GML_FIELDTYPES") is None


def test_gml_cut_short_is_not_an_empty_layer(write):
    with pytest.raises(InputError, match="cut short"):
        read_table(write(gml(range(400))[:-5000]))


@pytest.mark.parametrize("suffix", ["gpkg", "sqlite", "shp"])
def test_a_null_does_not_change_the_other_values_of_its_field(tmp_path, suffix):
    path, null = tmp_path / f"a.{suffix}", np.array([False, True, False])
    fields = [np.array([2**53 + 1, 0, 617700169958293503]), np.array([True, True, False])]
    pyogrio.raw.write(
        path, POINTS, fields, ["編號", "open"], [null, null], geometry_type="Point", crs="EPSG:4326"
    )
    assert read_table(path).columns == {
        "編號": ["9007199254740993", "", "617700169958293503"],
        "open": ["true", "", "false"],
    }


def test_single_precision_is_shown_as_it_was_typed(tmp_path):
    path, depths = tmp_path / "a.gpkg", np.array([0.1, 0.3, np.nan], np.float32)
    pyogrio.raw.write(path, POINTS, [depths], ["depth"], geometry_type="Point", crs="EPSG:4326")
    assert read_table(path).columns["depth"] == ["0.1", "0.3", ""]


def mif(write, charset, encoding, point_count=2):
    write("".join(f'"{name}"\n' for name in NAMES), "a.mid", encoding)
    head = f'Version 300\nCharset "{charset}"\nCoordSys Earth Projection 1, 104\n'
    columns = "Columns 1\n name Char(20)\nData\n\n"
    return write(head + columns + "Point 120.5 22.5\n" * point_count, "a.mif")


@pytest.mark.parametrize(
    ("charset", "encoding"),
    [("WindowsTradChinese", "cp950"), ("Neutral", "cp950"), ("Neutral", "utf-8")],
)
@pytest.mark.parametrize("chosen", [None, "big5"])
def test_mapinfo_whether_or_not_it_states_a_charset(write, charset, encoding, chosen):
    assert read_table(mif(write, charset, encoding), encoding=chosen).columns["name"] == NAMES


def test_a_mif_with_fewer_shapes_than_records_is_refused(write):
    with pytest.raises(InputError, match="cut short"):
        read_table(mif(write, "Neutral", "utf-8", point_count=1))


@pytest.mark.parametrize(
    ("page", "encoding", "chosen"),
    [
        ("ANSI_950", "utf-8", None),
        ("ANSI_950", "cp950", None),
        ("ANSI_1252", "cp950", "big5"),
        (None, "cp950", None),
    ],
)
def test_dxf_in_utf8_or_a_code_page(write, page, encoding, chosen):
    header = f"0 SECTION 2 HEADER 9 $DWGCODEPAGE 3 {page} 0 ENDSEC " if page else ""
    texts = "".join(f"0 TEXT 8 學校 10 200000 20 2500000 1 {name} " for name in NAMES)
    text = f"{header}0 SECTION 2 ENTITIES {texts}0 ENDSEC 0 EOF ".replace(" ", "\n")
    columns = read_table(write(text, "a.dxf", encoding), encoding=chosen).columns
    assert (columns["Text"], columns["Layer"]) == (NAMES, ["學校"] * 2)


def kml(*parts):
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'
    )


@pytest.mark.parametrize(
    "other",
    [
        "<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>",
        "<GroundOverlay><Icon><href>flood.png</href></Icon><LatLonBox><north>23</north>"
        "<south>22</south><east>121</east><west>120</west></LatLonBox></GroundOverlay>",
    ],
)
def test_a_link_or_a_picture_in_kml_is_neither_dry_land_nor_a_flood(write, notes, other):
    with pytest.raises(InputError, match="only links or pictures"):
        read_table(write(kml(other)))
    place = "<Placemark><Point><coordinates>120.5,22.5</coordinates></Point></Placemark>"
    assert read_table(write(kml(other, place, other))).shapes.tolist() == [
        shapely.Point(120.5, 22.5)
    ]
    assert "left out 2" in notes[0]


@pytest.mark.parametrize("count", [0, 1])
def test_a_geopackages_stale_count_loses_no_feature(tmp_path, count):
    pyogrio.raw.write(tmp_path / "a.gpkg", POINTS, [], [], geometry_type="Point", crs="EPSG:4326")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [count])
    assert len(read_table(tmp_path / "a.gpkg")) == 3
