"""A synthetic typhoon over the plain's basin, and the scheduled job that warns from its rain."""

from datetime import datetime, timedelta

import numpy as np
import shapely

from floodmark.formats.output import open_output, write_csv
from floodmark.synthetic.files import DemoFiles, to_degrees, write_shapes

JOB = "synthetic-demo"
_HOUR_COUNT = 30
_OUTLINE_KM = [(2, 0), (8, 0), (10, 9), (15, 17), (13, 25), (6, 27), (1, 20), (0, 8)]
_GAUGES_KM = [(4, 2), (8, 7), (2, 11), (11, 15), (5, 19), (10, 24)]
_CONFIG = """\
# A scheduled job on synthetic data: gauges in, alerts out. Run it with `floodmark run`.
[forecast]
name = "{job}"
landmarks = "landmarks.csv"
barriers = "river.geojson"
districts = "villages.geojson"
digest = 3
timezone = "Asia/Taipei"
settle = "0s"

[alerts]
sender = "demo@example.org"
status = "Exercise"
languages = {languages}
folder = "public"

[rain]
readings = "readings.csv"
gauges = "gauges.csv"
basins = "basin.geojson"
series = "for-model"

[[rain.scenarios]]
basin = "Synthetic"
duration = "24h"
threshold = "350mm"
flood = "scenario-350mm.nc"
"""


def write_storm(files: DemoFiles, last_hour: datetime, lang: str) -> None:
    """Write the basin, its gauges, their readings up to an hour, and the job's config."""
    basin = shapely.Polygon(1000.0 * np.array(_OUTLINE_KM))
    write_shapes(files.folder / "basin.geojson", np.array([basin]), ["Synthetic"])
    gauges_m = 1000.0 * np.array(_GAUGES_KM)
    ids = [f"G{number}" for number in range(1, len(gauges_m) + 1)]
    with open_output(files.folder / "gauges.csv") as out:
        write_csv(
            ["id", "longitude", "latitude"], zip(ids, *to_degrees(gauges_m), strict=True), out
        )

    ago = np.arange(_HOUR_COUNT)[::-1]
    storm_mm = 3 + 28 * np.exp(-(((ago - 5) / 6) ** 2))
    uphill = 0.8 + gauges_m[:, 1] / 25_000
    gusts = np.random.default_rng(8).gamma(25, 1 / 25, (_HOUR_COUNT, len(ids)))
    readings = (np.round(2 * storm_mm[:, None] * uphill * gusts) / 2).astype(object)
    readings[ago < 6, -1] = None  # the highest gauge fails at the height of the storm
    times = [last_hour - timedelta(hours=int(hours)) for hours in ago]
    with open_output(files.folder / "readings.csv") as out:
        write_csv(["time", *ids], ([t, *row] for t, row in zip(times, readings, strict=True)), out)

    languages = list(dict.fromkeys([lang, "en", "zh-TW"]))
    files.job.write_text(_CONFIG.format(job=JOB, languages=languages).replace("'", '"'))
