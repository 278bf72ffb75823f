"""Zipped, gzipped and tarred results."""

import gzip
import io
import tarfile
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import shapely

from floodmark.errors import InputError
from floodmark.formats.floods import is_flood
from floodmark.formats.tables import limits
from floods.files import NODE_DEPTHS, notes_of, raster, read, sms_ascii, sms_mesh

CASES = Path(__file__).parents[1] / "cases/misreads/floods"
GRID = b"ncols 2\nnrows 1\nxllcorner 200000\nyllcorner 2500000\ncellsize 10\n%s\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The temporary folder, which must be empty again whatever happens."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert not list(folder.iterdir())


def zipped(path, contents):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("name", ["depth_tif.zip", "grid.nc.gz"])
def test_a_packed_result_opens(name):
    assert is_flood(CASES / name)
    assert len(read(CASES / name, crs="32633").wet) == 100


def test_steps_are_read_from_a_zip_a_tar_or_a_folder_of_gzipped_files(tmp_path):
    steps = {"out/res_1h.wd": GRID % b"0 1.5", "out/res_2h.wd": GRID % b"2.5 0", "notes.txt": b"hi"}
    with tarfile.open(tmp_path / "run.tgz", "w:gz") as tar:
        link = tarfile.TarInfo("out/res_3h.wd")
        link.type, link.linkname = tarfile.SYMTYPE, "res_1h.wd"
        tar.addfile(link)
        for name, content in steps.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            tar.addfile(info, io.BytesIO(content))
    (tmp_path / "out").mkdir()
    for name, content in steps.items():
        (tmp_path / f"{name}.gz").write_bytes(gzip.compress(content))
    for path in zipped(tmp_path / "run.zip", steps), tmp_path / "run.tgz", tmp_path / "out":
        flood = read(path, crs="3826")
        assert (flood.depth_m.tolist(), flood.arrival_s.tolist()) == ([2.5, 1.5], [3600, 0])


def test_a_gzipped_grid_keeps_the_crs_that_lies_beside_it(tmp_path):
    import pyproj

    (tmp_path / "d.asc.gz").write_bytes(gzip.compress(GRID % b"0 1.5"))
    (tmp_path / "d.prj").write_text(pyproj.CRS(3826).to_wkt("WKT1_ESRI"))
    assert read(tmp_path / "d.asc.gz").cells.crs.label == "EPSG:3826"


def test_a_zip_may_hold_the_mesh_of_its_result(tmp_path):
    files = sms_mesh(tmp_path / "m.2dm"), sms_ascii(tmp_path / "d.dat", "Depth", NODE_DEPTHS)
    path = zipped(tmp_path / "run.zip", {file.name: file.read_bytes() for file in files})
    expected = read(files[1], mesh=files[0], crs="3826").depth_m
    assert read(path, crs="3826").depth_m.tolist() == expected.tolist() != []


def test_layer_chooses_among_the_results_in_a_zip(tmp_path):
    path = zipped(tmp_path / "run.zip", {"low.asc": GRID % b"0 1.5", "high.asc": GRID % b"0 2.5"})
    with pytest.raises(InputError, match="--layer"):
        read(path, crs="3826")
    assert read(path, crs="3826", layer="high").depth_m.tolist() == [2.5]


def test_notes_and_errors_name_the_archive_and_not_a_temporary_folder(tmp_path, scratch):
    path = zipped(tmp_path / "run.zip", {"d.asc": GRID % b"0 15"})
    with pytest.raises(InputError, match=r"run\.zip/d\.asc states no CRS"):
        read(path)
    notes = notes_of(path, crs="3826")
    assert "run.zip/d.asc" in notes
    assert str(scratch) not in notes


def test_a_name_cannot_climb_out_of_the_folder(tmp_path):
    for name in "../../escaped.asc", str(tmp_path / "escaped.asc"):
        path = zipped(tmp_path / "run.zip", {name: GRID % b"0 1.5"})
        assert read(path, crs="3826").depth_m.tolist() == [1.5]
        assert not list(tmp_path.rglob("escaped.asc"))


def test_unpacking_stops_at_the_limits(tmp_path, monkeypatch):
    content = raster(tmp_path / "d.tif", [[0] * 9000]).read_bytes()
    (tmp_path / "d.tif.gz").write_bytes(gzip.compress(content))
    inner = zipped(tmp_path / "d.zip", {"d.tif": content})
    with pytest.raises(InputError, match="another archive"):
        read(zipped(tmp_path / "both.zip", {"d.tif": content, "e.zip": inner.read_bytes()}))
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)
    for name in "d.zip", "d.tif.gz":
        with pytest.raises(InputError, match="limit of 20,000 bytes"):
            read(tmp_path / name)


@pytest.mark.parametrize("name", ["depth_tif.zip", "grid.nc.gz"])
@pytest.mark.parametrize("kept", [0.1, 0.6, 0.995])
def test_an_archive_that_is_cut_short_is_refused(tmp_path, name, kept):
    content = (CASES / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(len(content) * kept)])
    with pytest.raises(InputError, match=r"cut short|damaged"):
        read(tmp_path / name, crs="32633")


def test_zips_whose_files_share_a_name_take_their_times_from_their_own_names(tmp_path):
    (tmp_path / "out").mkdir()
    for hour, values in (2, b"0 1.5"), (10, b"2.5 0"):
        zipped(tmp_path / f"out/step_{hour}h.zip", {"depth.asc": GRID % values})
    assert read(tmp_path / "out", crs="3826").arrival_s.tolist() == [8 * 3600, 0]


def zipped_shapefiles(folder, layers):
    """Each layer is a square of 100 m: how far east it lies, and its one column."""
    for name, (east, column, value) in layers.items():
        square = shapely.box(200_000 + east, 2_500_000, 200_100 + east, 2_500_100)
        cells = np.array([value], object if isinstance(value, str) else float)
        about = {"geometry_type": "Polygon", "crs": "EPSG:3826"}
        pyogrio.raw.write(folder / f"{name}.shp", [square.wkb], [cells], [column], **about)
    files = {file.name: file.read_bytes() for file in folder.glob("*.*")}
    return zipped(folder / "maps.zip", files | {"fields.csv": b"field,meaning\ndepth,metres\n"})


def test_a_zip_of_a_shapefile_for_each_district_is_one_flood(tmp_path):
    path = zipped_shapefiles(tmp_path, {"west": (0, "depth", 0.5), "east": (100, "depth", 2)})
    flood = read(path)
    assert flood.area_m2.sum() == pytest.approx(20_000, rel=0.01)
    assert set(flood.depth_m.tolist()) == {0.5, 2}
    assert set(read(path, layer="west").depth_m.tolist()) == {0.5}


def test_such_a_zip_can_be_inspected(cli, tmp_path):
    path = zipped_shapefiles(tmp_path, {"west": (0, "depth", 0.5), "east": (100, "depth", 2)})
    assert cli("inspect", path, "--as", "flood", "--format", "json").json["max_depth_m"] == 2


@pytest.mark.parametrize("other", [(20, "depth", 2), (500, "name", "Beitou")])
def test_scenarios_and_boundaries_in_a_zip_are_not_taken_for_its_parts(other, tmp_path):
    path = zipped_shapefiles(tmp_path, {"flood": (0, "depth", 0.5), "other": other})
    with pytest.raises(InputError, match=r"other\.shp.*--layer"):
        read(path)
    assert read(path, layer="flood.shp").max_depth_m == 0.5
    assert read(path, layer="*.shp").area_m2.sum() > 11_000
