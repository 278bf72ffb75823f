"""Coordinates, their CRS, and what happens to each row."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

from floodmark.errors import InputError
from floodmark.formats.floods import FloodOptions, read_cells
from floodmark.formats.landmarks import read_landmarks
from floodmark.formats.tables import PointOptions, Table, read_points
from floodmark.formats.where import Where

TM2 = "name,{},{}\na,250000,2500000\n"  # on the zone's central meridian, 121° east
CROWD = "name,lon,lat\na,120.5,22.4\nb,120.6,22.5\nc,120.7,22.4\nd,120.6,22.3\n"


@pytest.fixture
def flood(write):
    """Return the cells of a small grid with its corner at a place."""

    def flood(crs, x, y, size=100):
        grid = f"ncols 2\nnrows 2\nxllcorner {x}\nyllcorner {y}\ncellsize {size}\n1 1\n1 1\n"
        options = FloodOptions.from_keywords({"crs": crs}, Where())
        return read_cells(write(grid, "flood.asc"), options)

    return flood


@pytest.mark.parametrize(
    "header",
    [
        *(
            "經度,緯度",
            "东经,北纬",
            "東經,北緯",
            "X坐標,Y坐標",
            "橫座標,縱座標",
            "LONGITUDE,Latitude",
        ),
        *("Lng,Lat", "POINT_X,POINT_Y", "TWD97X,TWD97Y", "X座標_TWD97TM121,Y座標_TWD97TM121"),
        *("StationLongitude,StationLatitude", "WGS84經度,WGS84緯度", "經度(°E),緯度(°N)"),
        *("xcoord,ycoord", "E,N", "gps_lon,gps_lat", "測站經度,測站緯度", "X (lon),Y (lat)"),
    ],
)
def test_headers_of_coordinates_are_recognised(points, header):
    read = points(f"n_people,{header}\n5,120.5,22.4\n", strict=True)
    assert (read.x[0], read.y[0], read.crs.label) == (120.5, 22.4, "EPSG:4326")


@pytest.mark.parametrize(
    "cell",
    [
        *("120-29-21", "120°29'21\"", "120° 29′ 21″ E", "E120 29 21", "120:29:21", "120º29'21''"),
        *("120度29分21秒", "東經120度29分21秒", "120°29.35'", "120d29m21s", "120.4891667°E"),
        "１２０－２９－２１",
    ],
)
def test_degrees_minutes_and_seconds(points, cell):
    assert points(f"lon\tlat\n{cell}\t23\n").x[0] == pytest.approx(120 + 29 / 60 + 21 / 3600)


@pytest.mark.parametrize(
    "text",
    [
        "lon,lat\n0°30'W,6°12'S",
        "lon,lat\n-0 30 00,-6 12 00",
        "lon,lat\n6°12'S,0°30'W",
        "西經,南緯\n0.5,6.2",
        "lon,lat\n359.5,-6.2",
        "lat_lon\tname\n-6.2, -0.5\ta",
        "position\tname\n6.2S 0.5W\ta",
        "wkt\tname\nPOINT Z (-0.5 -6.2 9)\ta",
    ],
)
def test_south_and_west_are_negative(points, text):
    read = points(text)
    assert_allclose([read.x[0], read.y[0]], [-0.5, -6.2])


def test_one_column_of_positions_must_show_its_order(points):
    assert points('name,座標\na,"22.4, 120.5"').x[0] == 120.5
    with pytest.raises(InputError, match="lat_lon or lon_lat"):
        points('name,position\na,"44.8, 10.2"')


def test_a_polygon_is_taken_at_an_interior_point(points):
    horseshoe = "POLYGON ((0 0, 9 0, 9 9, 8 9, 8 1, 1 1, 1 9, 0 9, 0 0))"
    read = points(f'name,wkt\na,"{horseshoe}"', crs="local")
    assert shapely.contains_xy(shapely.from_wkt(horseshoe), read.x[0], read.y[0])


def test_flags_name_the_columns(points):
    text = "a,b,c,d\nHall,7,120.5,22.4\n"
    with pytest.raises(InputError, match=r"a, b, c, d.*--x-column"):
        points(text)
    read = points(text, name_column="A", id_column="b", x_column="c", y_column="d")
    assert (read.names, read.ids, read.x[0]) == (["Hall"], ["7"], 120.5)
    with pytest.raises(InputError, match="Did you mean name"):
        points(CROWD, name_column="nme")


@pytest.mark.parametrize("rows", ["name,地址\na,中山路1號", "name,address,lon,lat\na,1 High St,,"])
def test_addresses_alone_are_refused_with_that_reason(points, rows):
    with pytest.raises(InputError, match=r"addresses .* but no coordinates"):
        points(rows)


def test_the_crs_comes_from_the_strongest_clue(points, flood, notes):
    metres, tm2 = TM2.format("x", "y"), flood("EPSG:3826", 250000, 2500000)
    with pytest.raises(InputError, match=r"--crs.*EPSG:3826 if they are TWD97"):
        points(metres)
    assert points(metres, near=tm2).x[0] == pytest.approx(121)
    assert "the flood's was taken" in notes[-1]
    assert points(metres, near=tm2, crs="3825").x[0] == pytest.approx(119)
    assert points(metres, crs="3825", landmarks_crs="3826").x[0] == pytest.approx(121)
    own = "name,wkt\na,SRID=3825;POINT (250000 2500000)"
    assert points(own, landmarks_crs="3826").x[0] == pytest.approx(119)
    assert "--landmarks-crs was not used" in notes[-1]
    assert points(CROWD, near=tm2, crs="3826").crs.label == "EPSG:4326"
    assert points(CROWD, landmarks_crs="3826").x[0] == pytest.approx(120.5)
    with pytest.raises(InputError, match="which is in degrees"):
        points(metres, landmarks_crs="4326")


def test_on_a_local_plane_small_numbers_and_zero_are_metres(points, flood):
    local = flood("local", 0, 0)
    for read in (points("x,y\n0,0\n20,100", near=local), points("x,y\n0,0\n20,100", crs="local")):
        assert (read.crs.is_local, read.x.tolist(), read.mended) == (True, [0, 20], [])
    with pytest.raises(InputError, match="no place on Earth"):
        points("name,wkt\na,SRID=4326;POINT (1 2)", near=local)


def test_twd67_is_noticed_in_headers_and_beats_the_crs_of_the_flood(points):
    old = points(TM2.format("X_67", "Y_67"), crs="3826")
    new = points(TM2.format("X_97", "Y_97"))
    x, y = new.crs.from_ground(old.x, old.y)
    # Surveyors' rule of thumb: add 828 m to the easting, and take 207 m from the northing.
    assert_allclose([x[0] - 250000, y[0] - 2500000], [828, -207], atol=10)
    assert points("經度(TWD67),緯度(TWD67)\n121,23").crs.label == "EPSG:3821"
    assert points("TWD67X,TWD67Y,TWD97X,TWD97Y\n1,1,250000,2500000").x[0] == pytest.approx(121)


def test_twd67_stations_land_on_their_wgs84_twins(points, data):
    path = data / "taiwan/cwa_O-A0002-001_2026_api_8stations.json"
    prefix = "GeoInfo.Coordinates.TWD67.Station"
    old = points(path, x_column=f"{prefix}Longitude", y_column=f"{prefix}Latitude")
    new = points(path, strict=True)
    assert (old.crs.label, new.crs.label) == ("EPSG:3821", "EPSG:4326")
    assert (pyproj.Geod(ellps="WGS84").inv(old.x, old.y, new.x, new.y)[2] < 15).sum() == 7


@pytest.mark.parametrize("crs", ["EPSG:3821", "EPSG:3828"])
def test_twd67_degrees_are_honoured_when_chosen(points, crs):
    read = points("lon,lat\n121,23", landmarks_crs=crs)
    assert pyproj.Geod(ellps="WGS84").inv(121, 23, read.x[0], read.y[0])[2] == pytest.approx(
        850, 0.02
    )


def test_any_other_ballpark_draws_a_note(points, notes):
    points("lon,lat\n10,50", landmarks_crs="+proj=longlat +ellps=bessel")
    assert any("no datum shift" in note for note in notes)


FAULTS = {
    "e,,22.4": ("skipped", "missing"),
    "e,0,0": ("skipped", "zero"),
    "e,1205,22.4": ("skipped", "impossible"),
    "e,2.4,170.5": ("skipped", "impossible"),
    "e,120-75-00,22.4": ("skipped", "cannot be read"),
    "e,22.4,120.5": ("mended", "swapped"),
    "e,0,22.4": ("doubtful", "far"),
}


@pytest.mark.parametrize("row", FAULTS)
def test_a_faulty_row_is_reported_by_number_and_is_an_error_if_strict(points, notes, row):
    outcome, reason = FAULTS[row]
    read = points(CROWD + row)
    [report] = getattr(read, outcome)
    assert (report.row, len(read)) == (6, 4 if outcome == "skipped" else 5)
    assert reason in report.reason
    assert "row 6" in notes[0]
    with pytest.raises(InputError, match=f"row 6: .*{reason}.*--strict"):
        points(CROWD + row, strict=True)


def test_swapped_axes_are_mended_where_both_orders_are_places(points, flood):
    italy = "lon,lat\n10.2,44.8\n10.3,44.9\n10.4,44.7\n44.8,10.3\n"
    assert points(italy).x.tolist() == [10.2, 10.3, 10.4, 10.3]
    backwards = "x,y\n44.8,10.2\n44.9,10.3\n"
    assert points(backwards).x.tolist() == [44.8, 44.9]
    assert points(backwards, near=flood("4326", 10.2, 44.8, 0.01)).x.tolist() == [10.2, 10.3]
    assert points("x,y\n22.4,120.5\n22.5,120.6").x.tolist() == [120.5, 120.6]
    assert points("x,y\n2500000,250000", crs="3826").x[0] == pytest.approx(121)


def test_a_northing_with_a_digit_too_many_is_impossible(points):
    read = points(TM2.format("x", "y") + "b,250000,25000000", crs="3826")
    assert [report.row for report in read.skipped + read.doubtful] == [3]


def test_row_ids_survive_skipped_rows_blank_rows_and_where(points):
    text = "name,type,x,y\na,s,,\n\nb,s,120.5,22.4\nc,h,0,0\nd,s,120.6,22.5\n"
    read = points(text, where="type=s")
    assert (read.ids, read.has_ids) == (["2", "4"], False)
    assert [report.row for report in read.skipped] == [2]


@pytest.mark.parametrize(("second", "fault"), [("7", "repeats '7' in rows 2, 3"), ("", "blank")])
def test_an_unusable_id_column_is_noted_if_found_and_refused_if_chosen(
    points, notes, second, fault
):
    text = f"id,name,x,y\n7,a,120.5,22.4\n{second},b,120.6,22.5\n"
    assert points(text).ids == ["1", "2"]
    assert fault in notes[0]
    with pytest.raises(InputError, match=fault):
        points(text, id_column="id")


def test_a_county_is_not_taken_for_the_name(points):
    assert points("縣市名稱,學校名稱,x,y\n屏東縣,餉潭國小,120.6,22.5").names == ["餉潭國小"]


def test_blank_names_kinds_and_weights_are_unknown(write):
    path = write("name,type,weight,x,y\n,school,2,120.5,22.4\nHall,,,120.6,22.5\n")
    landmarks = read_landmarks(path, {}, Where())
    assert (landmarks.names, landmarks.kinds) == ([None, "Hall"], ["school", None])
    assert_allclose(landmarks.weights, [2, np.nan])


def test_a_table_in_memory_is_read_like_a_file():
    table = Table.from_records(Path("feed"), [{"id": "A1", "lon": 120.5, "lat": 22.4}])
    assert read_points(table, PointOptions()).ids == ["A1"]


def test_a_prj_beside_a_csv_states_its_crs(points, write):
    write(pyproj.CRS("EPSG:3826").to_wkt("WKT1_ESRI"), "table.prj")
    assert points(TM2.format("x", "y")).x[0] == pytest.approx(121)


def test_geojson_gives_way_to_a_chosen_datum(points):
    text = '{"type": "Point", "coordinates": [121, 23], "crs": {"properties": {"name": "CRS84"}}}'
    assert points(text, landmarks_crs="3821").x[0] == pytest.approx(121.008, abs=5e-4)


def test_a_header_that_names_both_hemispheres_changes_no_sign(points):
    read = points("name,Longitude (East/West),Latitude (North-South)\na,120.5,22.5\n")
    assert (read.x[0], read.y[0]) == (120.5, 22.5)
