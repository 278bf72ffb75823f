"""The map of a run that has just been joined."""

import glob
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TextIO

from floodmark.formats.durations import parse_duration
from floodmark.formats.floods.recognise import is_raster
from floodmark.notes import note
from floodmark.options import Source
from floodmark.render.map.content import DatedBy, MappedRun, date_of, map_content
from floodmark.render.map.page import map_page
from floodmark.render.map.tiles import Tiles
from floodmark.warning.assessment import Assessment


@dataclass(frozen=True)
class MapSettings:
    tiles: Tiles | None = None
    stale_after_s: int = 6 * 3600
    """For runs made by hand. A scheduled forecast has its own limit."""

    @classmethod
    def of(cls, tiles: str | None, credit: str | None, stale_after: str | None) -> "MapSettings":
        seconds = parse_duration(stale_after, "--stale-after") if stale_after else cls.stale_after_s
        return cls(Tiles.parse(tiles, credit), seconds)


def write_map(
    assessment: Assessment, out: TextIO, *, source: Source, settings: MapSettings | None = None
) -> None:
    """Write the map as one file that needs no network. ``source`` names and dates the flood."""
    flood, settings = assessment.flood, settings or MapSettings()
    tiles = settings.tiles
    if tiles and assessment.report.is_local:
        note("The CRS local is no place on Earth, so the map leaves out --tiles.")
        tiles = None
    dated_at, dated_by = date_of(flood.started_at, *_written(Path(source)))
    page = map_page(
        map_content(MappedRun(assessment, Path(source).name, dated_at, dated_by)),
        lang=assessment.criteria.lang,
        tiles=tiles,
        stale_after_s=settings.stale_after_s,
        first_count=assessment.criteria.top,
    )
    out.write(page.html)


def _written(path: Path) -> tuple[datetime, DatedBy]:
    """Return when a file, or the newest of a series, was written; failing that, now."""
    now = datetime.now().astimezone()
    paths = [path] if path.exists() else list(map(Path, glob.glob(str(path))))  # noqa: PTH207
    if path.is_dir():  # its own time moves with any file in it, such as this map
        paths = list(path.iterdir())
    files = sorted(filter(Path.is_file, paths), key=lambda one: one.stat().st_mtime, reverse=True)
    if not files:
        return now, "run"
    newest = files[0] if path.is_file() else next(filter(is_raster, files), files[0])
    return min(datetime.fromtimestamp(newest.stat().st_mtime).astimezone(), now), "file"
