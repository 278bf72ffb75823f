"""``floodmark demo``: the whole pipeline, on synthetic data."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from floodmark.errors import InputError
from floodmark.formats.languages import language_tag
from floodmark.formats.output import open_output
from floodmark.jobs.load import load
from floodmark.jobs.scheduled import operate
from floodmark.jobs.scheduled.job import run
from floodmark.jobs.warn.index import index
from floodmark.jobs.warn.maps import write_map
from floodmark.jobs.warn.run import run_alone
from floodmark.jobs.warn.settings import given_options
from floodmark.notes import logger
from floodmark.options import LoadOptions, WarnOptions
from floodmark.synthetic.files import DemoFiles, write_plain
from floodmark.synthetic.storm import JOB, write_storm
from floodmark.warning.assessment import Assessment

LANDMARK_SET = "synthetic-landmarks"
_MARKER = "SYNTHETIC.txt"


@dataclass(frozen=True, eq=False)
class Demo:
    files: DemoFiles
    assessment: Assessment
    across_river: list[str]
    """The landmarks that are warned only if the river is ignored."""
    alerts: list[dict[str, Any]]
    """Those that the rain gave. There are none without a database."""


def run_demo(folder: Path, lang: str, database: str | None, *, stores: bool) -> Demo:
    files, lang = DemoFiles(folder), language_tag(lang)
    _claim(folder)
    logger.info("Writing a synthetic coastal plain and its flood to %s", folder)
    this_hour = datetime.now(ZoneInfo("Asia/Taipei")).replace(minute=0, second=0, microsecond=0)
    write_plain(files, this_hour, chinese=lang.startswith("zh"))

    landmarks: str | Path = files.landmarks
    if stores:
        where = LoadOptions(database=database) if database else LoadOptions()
        landmarks = load("landmarks", files.landmarks, LANDMARK_SET, **where).name
        built = index(files.flood, landmarks, barriers=files.river, **where)
        logger.info(
            f"Indexed {built.cell_count:,} triangles against {built.landmark_count} landmarks: "
            f"{built.pair_count:,} pairs"
        )
    chosen = {"barriers": files.river, "districts": files.villages, "lang": lang, "top": 5}
    options = given_options(chosen | {"database": database, "no_store": not stores}, WarnOptions)
    assessment = run_alone(files.flood, landmarks, options)
    ignoring_river = run_alone(files.flood, files.landmarks, {"no_store": True}).report
    warned = {warning.landmark_id for warning in assessment.report.warnings}
    across_river = [w.label for w in ignoring_river.warnings if w.landmark_id not in warned]
    with open_output(files.map) as out:
        write_map(assessment, out, source=files.flood)
    write_storm(files, this_hour, lang)
    return Demo(files, assessment, across_river, _alert_on_rain(files, database) if stores else [])


def _alert_on_rain(files: DemoFiles, database: str | None) -> list[dict[str, Any]]:
    run(files.job, database=database)
    # Nothing will feed this job, and it must not make the user's own database look stale.
    operate.retire(database, JOB)
    alerts = operate.list_alerts(database, ended_too=False)
    return [alert for alert in alerts if alert["forecast"].startswith(f"{JOB}/")]


def _claim(folder: Path) -> None:
    """The demo overwrites its files, so it keeps out of a folder that holds anyone else's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / _MARKER).exists() and any(folder.iterdir()):
            raise InputError(f"{folder} holds other files. Give the demo an empty --folder.")
        (folder / _MARKER).write_text(
            "Everything here is synthetic, and `floodmark demo` rewrites it.\n"
        )
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}. Give another --folder."
        ) from error
