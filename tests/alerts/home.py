"""A care home in row 100, column 100 of a synthetic grid of 200 by 200 cells of 10 m."""

import json
import os
from datetime import UTC, datetime, timedelta

import numpy as np
import shapely

from alerts.town import NORTH, WEST, Site, to_degrees
from scenes import write_raster, write_rows

GRID = 10, 0, WEST, 0, -10, NORTH
NAMED = {"time_pattern": "%Y%m%d%H%M", "timezone": "UTC"}
AT_HOME = "90:110 90:110"


def water(*patches):
    """Draw patches such as ``90:110 103:123 2.5``: rows, columns and metres. The last is on top."""
    depth = np.zeros((200, 200))
    for patch in patches:
        rows, columns, depth_m = patch.split()
        area = tuple(slice(*map(int, span.split(":"))) for span in (rows, columns))
        depth[area] = float(depth_m)
    return depth


def spot(row, column):
    return to_degrees(WEST + 10 * column + 5, NORTH - 10 * row - 5)


def box(top, bottom, left, right):
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    return shapely.Polygon([to_degrees(WEST + 10 * x, NORTH - 10 * y) for x, y in corners])


def logged(caplog, event):
    return [record for record in caplog.records if getattr(record, "event", None) == event]


class Home(Site):
    def __init__(self, folder, sql):
        super().__init__(folder, sql)
        self.now = datetime.now(UTC).replace(second=0, microsecond=0)
        self.list_rows(("H", "Rose Court", "care home", 100, 100))

    def list_rows(self, *rows, header=("id", "name", "kind")):
        """List landmarks, each ending in its row and column."""
        rows = [(*row[:-2], *spot(*row[-2:])) for row in rows]
        write_rows(self.folder / "schools.csv", [*header, "lon", "lat"], rows)

    def configure(self, forecast=None, alerts=None, **tables):
        super().configure({"radius": "1km", "settle": "0s"} | (forecast or {}), alerts, **tables)

    def put(self, *patches, name=None, hours=None):
        """Write a result. ``hours`` from now date it by its modification time."""
        path = self.write(water(*patches), name=name, cell_m=10)
        return path if hours is None else self.touch(path, hours)

    def touch(self, path, hours):
        os.utime(path, ((self.now + timedelta(hours=hours)).timestamp(),) * 2)
        return path

    def flood(self, *patches, **keywords):
        self.put(*patches, **keywords)
        return self.run()

    def stamp(self, hours):
        return f"{self.now + timedelta(hours=hours):%Y%m%d%H%M}"

    def put_steps(self, name, steps):
        """Write a folder with a grid for each of some hours from now, given with its patches."""
        (self.inbox / name).mkdir(exist_ok=True)
        self._count += 1
        for hours, patches in steps.items():
            path = self.inbox / name / f"depth_{self.stamp(hours)}.tif"
            self.date(write_raster(path, water(*patches), GRID))

    def put_polygons(self, name, *pools):
        """Write boxes, each given as top, bottom, left, right and metres."""
        features = [
            {"type": "Feature", "properties": {"depth": pool[4]}}
            | {"geometry": box(*pool[:4]).__geo_interface__}
            for pool in pools
        ]
        (path := self.inbox / name).write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        self._count += 1
        return self.date(path)

    def told(self):
        """Return each message as a webhook's data."""
        rows = self.sql("SELECT summary FROM floodmark_data.message ORDER BY id")
        return [json.loads(summary) for (summary,) in rows]

    def last(self, *keys):
        return tuple(self.told()[-1][key] for key in keys)
