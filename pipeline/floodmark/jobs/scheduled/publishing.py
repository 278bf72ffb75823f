"""Keeping a job's static folder level with the database."""

from psycopg import Connection

from floodmark.alerts.channels.atom import render_index
from floodmark.alerts.channels.folder import feed_id, publish
from floodmark.jobs.scheduled.config import Config
from floodmark.store.queries import lock
from floodmark.store.scheduled import feed, forecasts


def publish_folder(connection: Connection, config: Config) -> None:
    """Write what is committed and not yet there. Several jobs may share a folder."""
    if (folder := config.folder) is None:
        return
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
