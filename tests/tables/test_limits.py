"""Files that are too large, that point elsewhere, or that are garbled."""

import gzip
import json
import math
import random
import sqlite3
import zipfile
from contextlib import closing, suppress
from datetime import UTC

import openpyxl
import pytest

from floodmark.errors import InputError
from floodmark.formats.rain.gauges import read_gauges
from floodmark.formats.rain.variogram import read_variogram
from floodmark.formats.rankings import read_ranking
from floodmark.formats.tables import limits, read_table
from floodmark.formats.tables.angles import parse_angle
from floodmark.formats.tables.numbers import parse_number
from floodmark.formats.times import parse_time
from floodmark.formats.topojson import read_topology
from floodmark.formats.vectors import read_features
from floodmark.geometry.crs import LOCAL

TABLE = "name,x,y\n" + "a,120.5,22.4\n" * 100


@pytest.mark.parametrize("limit", ["TEXT_BYTES", "FILE_BYTES", "ROWS", "COLUMNS", "CELLS"])
def test_a_table_beyond_a_limit_is_refused(write, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="limit of 2"):
        read_table(write(TABLE))


def test_archives_are_limited_by_their_unpacked_size(write, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    monkeypatch.setattr(limits, "TEXT_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", TABLE)
    for path in (tmp_path / "a.zip", write(gzip.compress(TABLE.encode()))):
        with pytest.raises(InputError, match="when unpacked"):
            read_table(path)
    with pytest.raises(InputError, match="another archive"):
        read_table(write(gzip.compress(gzip.compress(b"a,b"))))


def test_a_sheet_with_one_far_cell_is_not_laid_out(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="cells"):
        read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize("depth", [100, 100_000])
def test_deep_nesting_is_refused(write, depth):
    collection = "GEOMETRYCOLLECTION (" * depth + "POINT (1 1)" + ")" * depth
    for text in ("[" * depth + "]" * depth, f"name,wkt\na,{collection}"):
        with pytest.raises(InputError, match="nesting"):
            read_table(write(text))


@pytest.mark.parametrize(
    "read", [read_table, read_variogram, read_ranking, read_topology, lambda p: read_gauges(p, {})]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_reader_of_json_has_the_same_limits_and_errors(write, read, encoding):
    start = '{"type": "Topology", "warnings": [], "resource_id": "O-A0002-001", "a": '
    for end, fault in [("[" * 70 + "]" * 70 + "}", "limit of 64 levels"), ("[", "not valid JSON")]:
        with pytest.raises(InputError, match=fault):
            read(write(start + end, "a.json", encoding))


def test_vertices_are_limited(write, monkeypatch):
    monkeypatch.setattr(limits, "VERTICES", 2)
    line = json.dumps({"type": "LineString", "coordinates": [[0, 0], [1, 1], [2, 0]]})
    with pytest.raises(InputError, match="vertices"):
        read_features(write(line), kind="lines", crs=LOCAL)


def test_paths_in_a_zip_are_not_followed(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(f"../..{tmp_path}/escaped.csv", TABLE)
    assert len(read_table(tmp_path / "a.zip")) == 100
    assert not (tmp_path / "escaped.csv").exists()


@pytest.mark.parametrize(
    "template",
    [
        '<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>",
        '<!DOCTYPE kml [<!ENTITY x SYSTEM "{}">]><kml><name>&x;</name></kml>',
        '!table\n!version 300\nOpen Table "{}" Hide\nCreate View v As Select * From other',
    ],
)
def test_a_file_cannot_bring_in_another(write, template):
    other = write(TABLE, "other.csv")
    with pytest.raises(InputError, match=r"points? to other files"):
        read_table(write(template.format(other), "a.tab"))


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_a_database_cannot_bring_in_another_file(write, tmp_path, journal):
    statement = f"CREATE VIRTUAL TABLE t USING VirtualOGR('{write(TABLE)}')"
    with closing(sqlite3.connect(tmp_path / "a.sqlite")) as database:
        database.execute(f"PRAGMA journal_mode = {journal}")
        database.execute("PRAGMA writable_schema = ON")
        database.execute("INSERT INTO sqlite_master VALUES ('table', 't', 't', 0, ?)", [statement])
        database.commit()
        with pytest.raises(InputError, match="points to other files"):
            read_table(tmp_path / "a.sqlite")


def test_a_linked_crs_is_not_opened(write):
    link = {"type": "link", "properties": {"href": write("EPSG:3826", "crs.txt").as_uri()}}
    document = {"type": "Point", "coordinates": [1, 2], "crs": link}
    assert read_table(write(json.dumps(document))).crs is None


def garbled(samples, count):
    """Yield seeded mutations of good texts."""
    rng = random.Random(2009)
    alphabet = [*"0123456789.,;-+:/ eENSWT°'\"[]{}()\n\t\x00年度٣²", "9" * 400, "null", "1e999"]
    for _ in range(count):
        letters = list(rng.choice(samples))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(letters) + 1)
            letters[at : at + rng.randint(0, 2)] = rng.choices(alphabet, k=rng.randint(0, 2))
        yield "".join(letters)


def test_garbled_numbers_and_angles_are_finite_or_nan():
    for text in garbled(["1.234,5", "-1,234.5e3", "120°29'21\"E", "120-29-21.5"], 10_000):
        assert not math.isinf(parse_number(text))
        assert not math.isinf(parse_angle(text).degrees)


def test_numbers_and_angles_round_trip():
    rng = random.Random(1)
    for _ in range(1000):
        value = round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 8), 2)
        assert parse_number(f"{value:,.2f}") == value
        assert parse_number(f"{value:,.2f}".translate(str.maketrans(",.", ".,"))) == value
        d, m, s = rng.randrange(180), rng.randrange(60), rng.randrange(600) / 10
        assert parse_angle(f"{d}°{m}'{s}\"W").degrees == pytest.approx(-d - m / 60 - s / 3600)


def test_garbled_times_are_read_or_refused():
    samples = ["2024-07-24T15:30:00+08:00", "75/09/19 24:00", "24 Jul 2024 3pm", "45497.5"]
    for text in garbled([*samples, "民國113年7月24日 下午3時", "1721806200"], 10_000):
        with suppress(InputError):
            assert parse_time(text, UTC).tzinfo is not None


@pytest.mark.filterwarnings("error")
def test_garbled_tables_are_read_or_refused(points):
    samples = [
        'id,name,lon,lat\n1,"a, b",120.5,22.4\n2,c,120-30-00,22.5\n',
        "name;wkt\na;POLYGON ((0 0, 2 0, 2 2, 0 0))\nb;SRID=4326;LINESTRING (1 1, 2 2)",
        '{"type":"Feature","id":1,"geometry":{"type":"Polygon","coordinates":[[[0,0],[2,0],[2,2]]]}}',
        '[{"name":"a","gps":[120.5,22.4]},{"gps":"22.4N 120.5E"}]',
        '{"osm3s":{},"elements":[{"type":"node","id":1,"lat":1,"lon":2,"tags":{"name":"a"}}]}',
    ]
    for text in garbled(samples, 1000):
        with suppress(InputError):
            read = points(text)
            assert (abs(read.x) <= 180).all()
            assert (abs(read.y) <= 90).all()


def test_repeated_cells_of_an_opendocument_sheet_count(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="9000"><table:table-cell '
            'office:value="1" table:number-columns-repeated="9000"/>'
            "</table:table-row></table:table>",
        )
    with pytest.raises(InputError, match="cells"):
        read_table(tmp_path / "a.ods")
