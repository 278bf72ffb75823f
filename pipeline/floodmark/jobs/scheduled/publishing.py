"""Keeping a job's static folder level with the database."""

from pathlib import Path

from psycopg import Connection

from floodmark.alerts.channels.atom import render_index
from floodmark.alerts.channels.folder import INDEX_NAME, feed_id, publish
from floodmark.errors import InputError
from floodmark.formats.overwrites import require_apart
from floodmark.jobs.scheduled.config import Config
from floodmark.store.queries import lock
from floodmark.store.scheduled import alarms, feed, forecasts


def publish_folder(connection: Connection, config: Config) -> str | None:
    """Write what is committed and not yet there. A failure is an alarm, and is returned."""
    try:
        if config.folder:
            _write(connection, config, config.folder)
    except InputError as error:
        alarms.raise_alarm(connection, config.name, "folder", str(error))
        return str(error)
    alarms.end_alarm(connection, config.name, "folder")
    return None


def _write(connection: Connection, config: Config, folder: Path) -> None:
    """Several jobs may share a folder."""
    require_apart(folder / INDEX_NAME, config.path)
    lock(connection, f"folder {folder}")
    received = forecasts.sharing_folder(connection, str(folder))
    entries = feed.index_entries(connection, list(received))
    index = render_index(
        entries,
        config.policy.base_url or "",
        feed_id=feed_id(folder),
        name=", ".join(dict.fromkeys(name.partition("/")[0] for name in received)),
        updated_at=max(filter(None, received.values()), default=None),
    )
    identifiers = (entry.identifier for entry in reversed(entries))
    publish(folder, identifiers, lambda identifier: feed.cap_message(connection, identifier), index)
