"""Workbooks, JSON, vector files and archives."""

import json
import subprocess
import sys
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pyogrio.raw
import pytest
import shapely
from numpy.testing import assert_allclose

from floodmark.errors import InputError
from floodmark.formats.tables import read_table

RECORDS = [
    {"code": "09007", "name": "餉潭國小", "lon": 120.6, "lat": 22.5},
    {"code": "A12", "name": "林邊國中", "lon": 120.51, "lat": 22.43},
]
FEATURES = [
    {
        "type": "Feature",
        "properties": {"code": r["code"], "name": r["name"]},
        "geometry": {"type": "Point", "coordinates": [r["lon"], r["lat"], 3]},
    }
    for r in RECORDS
]


def assert_schools(read):
    assert read.names == ["餉潭國小", "林邊國中"]
    assert_allclose([read.x, read.y], [[120.6, 120.51], [22.5, 22.43]])


def save_layer(path, **options):
    shapes = shapely.to_wkb([shapely.Point(r["lon"], r["lat"]) for r in RECORDS])
    fields = [np.array([r[key] for r in RECORDS], object) for key in ("code", "name")]
    pyogrio.raw.write(
        path, shapes, fields, ["code", "name"], geometry_type="Point", crs="EPSG:4326", **options
    )
    return path


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


ROWS = [["Schools"], [], list(RECORDS[0]), *(list(record.values()) for record in RECORDS)]


def test_a_workbook_gives_its_one_table(points, tmp_path):
    read = points(workbook(tmp_path / "a.xlsx", notes=[["Read me"]], schools=ROWS))
    assert_schools(read)
    assert (read.ids, read.table.rows.tolist()) == (["09007", "A12"], [4, 5])


def test_several_sheets_need_a_choice(points, tmp_path):
    path = workbook(tmp_path / "a.xlsx", north=ROWS[:4], south=ROWS)
    with pytest.raises(InputError, match=r"north, south.*--layer"):
        points(path)
    assert_schools(points(path, layer="South"))


def test_typed_cells_become_the_text_that_the_user_sees(tmp_path):
    rows = [["time", 466850], [datetime.fromisoformat("2009-08-08 02:59:59.999"), 12.0]]
    table = read_table(workbook(tmp_path / "a.xlsx", rain=rows))
    assert table.columns == {"time": ["2009-08-08T03:00:00"], "466850": ["12"]}


def test_the_old_binary_workbook(points, cases):
    path = cases / "synthetic-schools.xls"  # ROWS and a time, beside a sheet of notes, by xlwt
    read = points(path)
    assert_schools(read)
    assert (read.table.format, read.ids) == ("xls", ["09007", "A12"])
    assert read.table.rows.tolist() == [4, 5]
    assert read.table.columns["checked"] == ["2009-08-08T03:00:00", ""]
    with pytest.raises(InputError, match="workbook"):
        points(path.read_bytes()[:1500])


def test_opendocument(points, tmp_path):
    fields = [np.array([r[key] for r in RECORDS]) for key in RECORDS[0]]
    pyogrio.raw.write(tmp_path / "a.ods", None, fields, list(RECORDS[0]), driver="ODS")
    assert_schools(points(tmp_path / "a.ods"))


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        "\n".join(map(json.dumps, RECORDS)),
        f"```json\n// schools\n{json.dumps(RECORDS)}\n```",
        json.dumps({"result": {"fields": [{"id": "name"}], "records": RECORDS}}),
        json.dumps(
            [{"name": r["name"], "at": {"lng": r["lon"], "lat": r["lat"]}} for r in RECORDS]
        ),
        json.dumps([{**f["properties"], "the_geom": f["geometry"]} for f in FEATURES]),
        json.dumps({"type": "FeatureCollection", "features": FEATURES}),
        "\n".join(map(json.dumps, FEATURES)),
        json.dumps(
            {
                "geometryType": "esriGeometryPoint",
                "spatialReference": {"wkid": 4326},
                "fields": [{"name": "name", "type": "esriFieldTypeString"}],
                "features": [
                    {"attributes": {"name": r["name"]}, "geometry": {"x": r["lon"], "y": r["lat"]}}
                    for r in RECORDS
                ],
            }
        ),
    ],
    ids=[
        "array",
        "lines",
        "pasted",
        "wrapped",
        "nested",
        "geometry",
        "geojson",
        "sequence",
        "esri",
    ],
)
def test_json_in_its_usual_forms(points, text):
    assert_schools(points(text))


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "fgb", "gml", "kml", "sqlite", "gdb"])
def test_vector_files(points, tmp_path, suffix):
    options = {"fgb": {"SPATIAL_INDEX": "NO"}, "gdb": {"driver": "OpenFileGDB"}}.get(suffix, {})
    options = {"driver": "KML"} if suffix == "kml" else options
    folder = tmp_path / "new! #2"
    folder.mkdir()
    save_layer(tmp_path / f"a.{suffix}", **options)
    for file in list(tmp_path.glob("a.*")):
        file.rename(folder / file.name)
    before = set(folder.iterdir())
    read = points(folder / f"a.{suffix}")
    assert_schools(read)
    assert (read.table.columns["code"], set(folder.iterdir())) == (["09007", "A12"], before)


def test_all_folders_of_a_kmz_are_read(points, write, tmp_path):
    folders = "".join(
        f"<Folder><name>{r['code']}</name><Placemark><name>{r['name']}</name><Point><coordinates>"
        f"{r['lon']},{r['lat']}</coordinates></Point></Placemark></Folder>"
        for r in RECORDS
    )
    kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    assert_schools(points(zipped(tmp_path / "a.kmz", [write(kml, "doc.kml")])))


def test_several_layers_need_a_choice(points, tmp_path):
    for layer in ("schools", "halls"):
        path = save_layer(tmp_path / "a.gpkg", layer=layer)
    with pytest.raises(InputError, match="--layer"):
        points(path)
    assert_schools(points(path, layer="halls"))


@pytest.mark.parametrize("page", [None, "UTF-8", "950"])
def test_a_zipped_big5_shapefile_whatever_its_cpg_says(points, tmp_path, page):
    save_layer(tmp_path / "學校.shp", encoding="cp950")
    (tmp_path / "學校.cpg").unlink()
    if page:
        (tmp_path / "學校.cpg").write_text(page)
    (tmp_path / "readme.csv").write_text("field,meaning")
    read = points(zipped(tmp_path / "a.zip", list(tmp_path.iterdir()), "資料/"))
    assert_schools(read)
    assert read.table.encoding == "cp950"


@pytest.mark.parametrize("part", ["shp", "dbf", "shx", "gpkg", "xlsx", "zip", "json"])
def test_a_file_cut_short_is_refused(points, write, tmp_path, part):
    shapefile = save_layer(tmp_path / "a.shp")
    zipped(tmp_path / "a.zip", [write(json.dumps(RECORDS), "a.json")])
    save_layer(tmp_path / "a.gpkg")
    workbook(tmp_path / "a.xlsx", schools=ROWS)
    cut = tmp_path / f"a.{part}"
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 19 // 20])
    with pytest.raises(InputError, match=r"a\.\w+"):
        points(shapefile if part in ("dbf", "shx") else cut)


def test_plain_text_does_not_load_gdal(write):
    script = (
        "import sys; from floodmark.formats import landmarks as m;"
        "m.read_landmarks(sys.argv[1], {}, m.Where()); print('pyogrio' in sys.modules)"
    )
    command = [sys.executable, "-c", script, write("name,x,y\na,120.5,22.4")]
    assert subprocess.check_output(command, text=True) == "False\n"


def test_a_prj_in_a_code_page_is_refused_with_the_remedy(points, tmp_path):
    path = save_layer(tmp_path / "a.shp")
    text = path.with_suffix(".prj").read_text().replace("GCS_WGS_1984", "臺灣").replace("84", "")
    path.with_suffix(".prj").write_bytes(text.encode("cp950"))
    with pytest.raises(InputError, match=r"\.prj"):
        points(path)
