"""A synthetic storm that a release leaves half way: alerts are open, and messages are waiting."""

import os
from pathlib import Path

from alerts.town import Site
from release import sample
from scenes import write_rows

JOBS = {"with-ids": "id", "with-keys": "gid"}
"""Each job, and the header of its first column. Version 0.1.0 took only ``id`` for an id."""
REPLAY = "replay with-ids/results/001.tif --landmarks with-ids/schools.csv"
REPLAYS = [REPLAY, f"{REPLAY} --radius 300m --digest 1 --rank-by depth --lang zh-TW"]


def begin():
    """Write the jobs into the current folder, and run them on two results."""
    for name, header in JOBS.items():
        site = Site(Path(name), None)
        rows = [(n, f"School {key}", *site.position(key)) for n, key in ((17, "A"), (42, "B"))]
        write_rows(site.folder / "schools.csv", [header, "name", "lon", "lat"], rows)
        site.config.write_text(_JOB.format(name=name))
        for floods in ({"A": 0.5, "B": 0.5}, {"A": 1.5, "B": 0.5}):
            path = site.write(**floods)
            whole_second = int(path.stat().st_mtime)
            os.utime(path, (whole_second, whole_second))
            sample.output(f"run {name}/job.toml --no-deliver")
    for command in REPLAYS:
        sample.output(command)


_JOB = """\
[forecast]
name = "{name}"
inbox = "results/*.tif"
landmarks = "schools.csv"
radius = "500m"
settle = "0s"
timezone = "Asia/Taipei"

[alerts]
sender = "floods@example.org"
status = "Actual"
languages = ["zh-TW", "en"]

[[webhooks]]
name = "ops"
url_env = "OPS_URL"
secret_env = "OPS_SECRET"
"""
