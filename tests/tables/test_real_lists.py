"""Agencies' own files, against the counts that were measured when they were collected."""

import numpy as np
import pyproj
import pytest

from floodmark.errors import InputError
from floodmark.formats.landmarks import read_landmarks
from floodmark.formats.where import Where


@pytest.mark.parametrize(
    ("file", "count", "first_name", "skipped", "mended", "doubtful"),
    [
        ("taiwan/shelters.csv", 5973, "五峰活動中心", 0, 1, 3),
        ("taiwan/fire_stations_big5.csv", 764, "宜蘭縣政府消防局", 6, 0, 0),
        ("taiwan/flood_points_twd97.csv", 6392, None, 0, 0, 0),
        ("taiwan/cwa_station_list.csv", 1267, "五分山雷達站", 0, 0, 0),
        ("floods/taipei/patrol_designate_place.geojson", 260, "螢橋國中", 0, 0, 0),
        ("floods/taipei/advanced_life_support_plc.geojson", 12, "台大兒醫", 0, 0, 0),
        ("floods/jakarta/Jakarta_sekolah.shp", 765, None, 0, 0, 0),
    ],
)
def test_lists_need_no_flags(points, data, file, count, first_name, skipped, mended, doubtful):
    read = points(data / file)
    assert (len(read), read.names[0]) == (count, first_name)
    assert (len(read.skipped), len(read.mended), len(read.doubtful)) == (skipped, mended, doubtful)


def test_shelters_that_share_a_point_in_taipei_are_a_placeholder(points, data, notes):
    read = points(data / "taiwan/shelters.csv")
    assert [len(rows) for rows in read.placeholders] == [36]
    assert any("121.533012, 25.042385" in note and "placeholder" in note for note in notes)
    assert read.x[read.ids.index("3735")] == pytest.approx(120.8095154)


def test_police_stations_keep_kinmen_and_report_the_copied_easting(points, data):
    read = points(data / "taiwan/police_stations_twd97.csv", crs="EPSG:3826")
    assert (len(read), read.skipped, read.mended) == (1687, [], [])
    [outlier] = read.doubtful
    assert read.names[read.table.rows.tolist().index(outlier.row)] == "豐丘派出所"
    assert read.x.min() < 118.4


def test_the_school_directory_has_only_addresses(points, data):
    with pytest.raises(InputError, match="addresses"):
        points(data / "taiwan/pingtung_primary_schools_no_coordinates.csv")


def test_buildings_have_names_and_types(data):
    buildings = read_landmarks(data / "floods/jakarta/jakarta_building.gpkg", {}, Where())
    named = [kind for name, kind in zip(buildings.names, buildings.kinds, strict=True) if name]
    assert (len(buildings), len(named), named.count("School")) == (7689, 2075, 339)


def test_the_old_weather_feed_is_shifted_from_twd67(points, data):
    old = points(data / "taiwan/cwb_O-A0002-001_2022_file.json")
    new = points(data / "taiwan/cwa_station_list.csv")
    i, j = np.intersect1d(old.ids, new.ids, return_indices=True)[1:]
    apart_m = pyproj.Geod(ellps="WGS84").inv(old.x[i], old.y[i], new.x[j], new.y[j])[2]
    assert np.median(apart_m) < 15  # 852 m unshifted
