"""Names and keys, under the headers that agencies give them."""

import json

import pytest
from numpy.testing import assert_allclose

from floodmark.formats.tables.labels import district_name_column
from floodmark.formats.vectors import read_features, with_district_names


@pytest.mark.parametrize(
    ("file", "name"), [("names_ja.csv", "青鷺公民館"), ("names_fr.csv", "École du Héron")]
)
def test_japanese_and_french_lists_have_names(points, cases, file, name):
    assert points(cases / "tables" / file).names == [name]


@pytest.mark.parametrize(
    ("other", "header"),
    [
        ("市区町村名", "施設名"),
        ("管理者氏名", "施設・場所名"),
        ("nom_commune", "NomEtablissement"),
        ("Nom de la rue", "Libellé"),
        ("nombre_municipio", "nombre_centro"),
        ("NM_MUNICIPIO", "NM_ESCOLA"),
        ("Gemeindename", "Schulname"),
        ("Nama Kecamatan", "Nama Sekolah"),
        ("시군구명", "대피소명"),
        ("Comune", "Denominazione scuola"),
        ("OWNERNAME", "SCHNAME"),
        ("Địa chỉ", "Tên trường"),
    ],
)
def test_a_place_is_named_by_its_own_column_and_not_by_its_town_or_owner(points, other, header):
    text = f"{other},{header},lon,lat\nNorth,Heron,120.5,22.4\nSouth,Alder,120.6,22.4"
    assert points(text).names == ["Heron", "Alder"]
    assert points(text.replace(header, "note")).names == [None, None]


def test_gid_is_the_key_while_results_keep_their_row_numbers(points, cases, notes):
    read = points(cases / "tables/keyed.csv")
    assert (read.ids, read.find_keys()) == (["1", "2"], ["17", "42"])
    assert "--id-column gid" in notes[0]
    assert points(cases / "tables/keyed.csv", id_column="gid").find_keys() is None


def test_a_repeated_place_keeps_its_rows_and_may_share_a_key(points, cases):
    read = points(cases / "tables/repeated.csv")
    assert (read.ids, read.find_keys()) == (["1", "2", "3"], None)
    twins = "id,name,lon,lat\n7,Hall,120.5,22.4\n7,Hall,120.5,22.4\n9,School,120.6,22.4"
    assert (points(twins).ids, points(twins).find_keys()) == (["1", "2", "3"], ["7", "7", "9"])


@pytest.mark.parametrize(
    ("header", "cells", "is_key"),
    [
        *((header, "17 42", True) for header in ("GID", "GLOBALID", "school_code", "id_etab")),
        *((header, "17 42", False) for header in ("fid", "OBJECTID", "post_code", "town_id")),
        ("beds", "17 42", False),
        ("gid", "17 17", False),
        ("gid", "17 NULL", False),
    ],
)
def test_only_a_lasting_key_of_the_place_itself_is_followed(points, header, cells, is_key):
    first, second = cells.split()
    read = points(f"{header},name,lon,lat\n{first},Hall,120.5,22.4\n{second},School,120.6,22.4")
    assert read.find_keys() == ([first, second] if is_key else None)


@pytest.mark.parametrize(
    "headers",
    [
        "PERF_ID PNAME TNAME",
        "TOWNCODE COUNTYNAME TOWNNAME",
        "VILLCODE TOWNNAME VILLNAME",
        "行政區代碼 縣市 鄉鎮市區",
        "GID_2 NAME_1 NAME_2",
        "ADM2_PCODE ADM1_EN ADM2_EN",
        "shapeID shapeGroup shapeName",
        "N03_007 N03_001 N03_004",
        "INSEE_COM NOM_DEPARTEMENT NOM_COM",
        "CD_MUN SIGLA_UF NM_MUN",
        "LAD23CD CTRY LAD23NM",
        "AGS BEZ GEN",
        "KODE PROVINSI KECAMATAN",
        "KDCPUM WADMPR WADMKC",
        "SIG_CD SIDO SIG_KOR_NM",
        "GEOID STATE_NAME NAMELSAD",
        "CODE PROV_NAME MUN_NAME",
    ],
)
@pytest.mark.parametrize("count", [1, 2])
def test_districts_are_named_at_their_own_level(headers, count):
    cells = ["63012", "63011"], ["Taipei", "Taipei"], ["Beitou", "Shilin"]
    columns = {name: values[:count] for name, values in zip(headers.split(), cells, strict=True)}
    assert district_name_column(columns) == headers.split()[-1]


def test_neither_codes_nor_the_name_of_a_larger_area_name_a_district():
    assert district_name_column({"COUNTYNAME": ["Pingtung", "Pingtung"]}) is None
    assert district_name_column({"TOWN": ["A01", "A02"], "NAME_2": ["6301", "6302"]}) is None


def test_taipei_districts_have_their_names(data):
    path = data / "impact/taipei/taipei_town.geojson"
    districts = with_district_names(read_features(path, kind="polygons", crs=None))
    features = json.loads(path.read_text("utf-8"))["features"]
    assert districts.names == [feature["properties"]["TNAME"] for feature in features]


def test_a_pbf_extract_gives_the_landmarks_of_its_xml(points, cases):
    xml, pbf = (points(cases / "tables" / name) for name in ("a.osm", "a.osm.pbf"))
    assert len(pbf) == 11
    assert {"Clinic (healthcare only)", "Pumping station"} < set(pbf.names)
    assert (pbf.ids, pbf.table.columns) == (xml.ids, xml.table.columns)
    assert_allclose([pbf.x, pbf.y], [xml.x, xml.y], rtol=0, atol=1e-9)


@pytest.mark.parametrize("word", ["Total", "合 計", "Grand total:"])
def test_a_row_of_totals_is_no_landmark_but_a_petrol_station_is(points, word):
    read = points(f"name,lon,lat\nHall,120.51,22.44\nTotal,120.52,22.45\n{word},241.03,44.89")
    assert (read.names, read.skipped) == (["Hall", "Total"], [(4, "a row of totals")])
