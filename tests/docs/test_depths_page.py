import shutil
from pathlib import Path


def test_depths(reader, sql, cases):
    folder = cases / "misreads/floods"
    names = {
        "mound.p01.hdf": "river.p01.hdf",
        "mound_dem.tif": "dem.tif",
        "ensemble.nc": "ensemble.nc",
        "depth_tif.zip": "depth.zip",
    }
    for name, shown in names.items():
        shutil.copy(folder / name, shown)
    shutil.copytree(folder / "parts", "output")
    shutil.copytree(folder / "tiles", "tiles")
    Path("shelters.csv").write_text("name,lon,lat\nWest,15.0003,45.154\nEast,15.0022,45.154")
    reader.follow()
    runs = sql("SELECT max_depth_m FROM floodmark.runs ORDER BY run_id")
    assert runs == [(2,), (2,), (2,), (2,), (1,)]
