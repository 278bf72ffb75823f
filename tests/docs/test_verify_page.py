from pathlib import Path

from scenes import write_rows


def test_verify(reader, town):
    town.write(A=1, B=0.2).rename("past.tif")
    town.write(A=1).rename("satellite.tif")
    write_rows(Path("reports.csv"), ["lon", "lat"], [town.position("A"), town.position("C")])
    reader.follow()
    assert Path("scores.png").read_bytes().startswith(b"\x89PNG")
