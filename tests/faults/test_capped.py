"""Inputs just beyond the documented limits, given to a real process with little memory."""

import gzip
import os
import struct
import subprocess
import sys
import zipfile

import netCDF4
import numpy as np
import pytest
import rasterio

from floods.files import NORTH_UP, raster, selafin
from scenes import write_rows

CAPPED = """import resource
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
from floodmark.cli.main import main
main()"""


def grid(path, width, height, **profile):
    """No block is written, so the file is small."""
    layout = {"count": 1, "dtype": "float32", "crs": "EPSG:3826", "transform": NORTH_UP}
    options = {"sparse_ok": True, "bigtiff": "yes", "compress": "deflate"} | profile
    rasterio.open(path, "w", "GTiff", width, height, **layout, **options).close()


def mesh(path, face=3, node=6, corner=4, time=1):
    with netCDF4.Dataset(path, "w") as out:
        for name, size in {"face": face, "node": node, "corner": corner, "time": time}.items():
            out.createDimension(name, size)
        topology = {"node_coordinates": "x y", "face_node_connectivity": "corners"}
        out.createVariable("net", "i4").setncatts(
            {"cf_role": "mesh_topology", "topology_dimension": 2, **topology}
        )
        out.createVariable("corners", "i4", ["face", "corner"], zlib=True)
        for axis in "xy":
            variable = out.createVariable(axis, "f8", ["node"], zlib=True)
            variable.standard_name = f"projection_{axis}_coordinate"


def many_steps(path):
    content = selafin(path, {"WATER DEPTH": np.ones((3, 6))}).read_bytes()
    step = struct.pack(">ifi", 4, 0, 4) + struct.pack(">i6fi", 24, *[1] * 6, 24)
    path.write_bytes(content + step * 99_998)


def all_wet(path):
    grid(path, 10_240, 10_240, compress="zstd", zstd_level=1, blockysize=256)
    with rasterio.open(path, "r+") as out:
        for _, window in out.block_windows():
            out.write(np.ones((256, 10_240), "f4"), 1, window=window)


def padded(path, size):
    with path.open("wb") as file:
        file.write(b"name,x,y\n" * 1000)
        file.truncate(size)


def many_members(path):
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(10_001):
            archive.writestr(f"{number}.csv", "")


def large_member(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "name,x,y\n")
        archive.filelist[0].file_size = 4 * 2**30 + 1


def many_vertices(path):
    """Each of the lines uses the one long arc."""
    arc, line = "[0,0],[1,1]," * 5000 + "[2,0]", '{"type":"LineString","arcs":[0]}'
    path.write_text(
        f'{{"type":"Topology","arcs":[[{arc}]],"objects":{{"a":{{"type":"GeometryCollection",'
        f'"geometries":[{",".join([line] * 5001)}]}}}}}}'
    )


FLOODS = {
    "cells.tif": ("4,000,000,000", lambda path: grid(path, 64_000, 64_000, tiled=True)),
    "row.tif": ("4,000,000", lambda path: grid(path, 4_000_001, 1)),
    "block.tif": (
        "250,000,000",
        lambda path: grid(path, 16_000, 16_000, tiled=True, blockxsize=16_000, blockysize=16_000),
    ),
    "faces.nc": ("50,000,000", lambda path: mesh(path, face=50_000_001)),
    "nodes.nc": ("200,000,000", lambda path: mesh(path, node=200_000_001)),
    "corners.nc": ("400,000,000", lambda path: mesh(path, face=45_000_000, corner=9)),
    "face.nc": ("64", lambda path: mesh(path, corner=65)),
    "steps.slf": ("100,000", many_steps),
    "wet.tif": ("100,000,000", all_wet),
}
TABLES = {
    "text.csv": ("536,870,912", lambda path: padded(path, 2**29 + 1)),
    "file.gpkg": ("4,294,967,296", lambda path: padded(path, 2**32 + 1)),
    "text.gz": ("536,870,912", lambda path: path.write_bytes(gzip.compress(b"a" * 2**20) * 513)),
    "large.zip": ("4,294,967,296", large_member),
    "members.zip": ("10,000", many_members),
    "rows.csv": ("5,000,000", lambda path: path.write_text("name,x,y\n" + "a,1,2\n" * 5_000_001)),
    "rows.json": ("5,000,000", lambda path: path.write_text('{"x":1,"y":2}\n' * 5_000_001)),
    "columns.csv": ("20,000", lambda path: path.write_text(("1," * 20_000 + "1\n") * 2)),
    "cells.csv": ("50,000,000", lambda path: path.write_text(("1," * 999 + "1\n") * 50_100)),
    "vertices.topojson": ("50,000,000", many_vertices),
    "nesting.json": ("64", lambda path: path.write_text("[" * 65 + "]" * 65)),
}


def warn_capped(flood, landmarks):
    arguments = "warn", flood, "--landmarks", landmarks, "--crs", "EPSG:3826", "--no-store"
    # Each thread of the linear algebra reserves address space, and there is one for each core.
    return subprocess.run(
        [sys.executable, "-c", CAPPED, *arguments],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )


@pytest.fixture
def ordinary(tmp_path):
    landmarks = write_rows(tmp_path / "a.csv", ["name", "x", "y"], [["A", 200_005, 2_500_000]])
    return raster(tmp_path / "a.tif", [[0, 1.0]]), landmarks


def test_the_cap_leaves_room_for_ordinary_work(ordinary):
    done = warn_capped(*ordinary)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", FLOODS | TABLES)
def test_an_input_beyond_a_limit_is_refused_within_the_cap(tmp_path, ordinary, name):
    (limit, write), path = (FLOODS | TABLES)[name], tmp_path / name
    flood, landmarks = ordinary
    write(path)
    done = warn_capped(path, landmarks) if name in FLOODS else warn_capped(flood, path)
    path.unlink()
    assert done.returncode == 2, done.stderr
    assert name in done.stderr
    assert f"limit of {limit}" in done.stderr
    assert "Traceback" not in done.stderr
