"""``floodmark load gauges``, ``load variogram`` and ``load rain``."""

from pathlib import Path

from floodmark.formats.rain.variogram import read_variogram
from floodmark.jobs.load import checked_name, name_loaded
from floodmark.jobs.rain.records import LoadedRain, load_readings
from floodmark.jobs.rain.study import gauges_in, session_for
from floodmark.notes import collect_notes
from floodmark.rain.options import RainOptions
from floodmark.report import LoadReport
from floodmark.store.rain.gauges import store_gauges, store_variogram


def load_gauges(path: Path, name: str | None, options: RainOptions) -> LoadReport:
    name = checked_name(name, path)
    with collect_notes(), session_for(options) as session:
        gauges = gauges_in(path, options)
        return name_loaded(session.connection, store_gauges(session.connection, gauges, name), name)


def load_variogram(path: Path, name: str | None, options: RainOptions) -> LoadReport:
    name, model = checked_name(name, path), read_variogram(path)
    with session_for(options) as session:
        model_id = store_variogram(session.connection, model, name)
        return name_loaded(session.connection, model_id, name)


def load_rain(path: Path, name: str | None, options: RainOptions) -> LoadedRain:
    """Add readings to the record of this name, which the first file starts."""
    name = checked_name(name, path)
    with collect_notes(), session_for(options) as session:
        return load_readings(session.connection, path, name, options)
