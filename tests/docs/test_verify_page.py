from pathlib import Path

from scenes import write_rows


def test_verify(reader, town, capsys):
    town.write(A=1, B=0.2).rename("past.tif")
    town.write(A=1).rename("satellite.tif")
    write_rows(Path("reports.csv"), ["lon", "lat"], [town.position("A"), town.position("C")])
    reader.follow()
    assert capsys.readouterr().out.splitlines()[-3:] == ["0.1m 1 1 1", "0.3m 1 0 1", "0.5m 1 0 1"]
    assert Path("scores.png").read_bytes().startswith(b"\x89PNG")
