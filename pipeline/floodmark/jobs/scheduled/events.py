"""The job's log. Each line is a sentence, with an event and fields for the JSON form."""

import logging
from datetime import UTC, datetime, tzinfo

from floodmark.notes import logger


def log(event: str, message: str, level: int = logging.INFO, **fields: object) -> None:
    logger.log(level, message, extra={"event": event, "fields": fields})


def now(zone: tzinfo = UTC) -> datetime:
    """Return the time at a fixed offset, so that sums and differences ignore summer time."""
    return fixed(datetime.now(UTC), zone)


def fixed(time: datetime, zone: tzinfo) -> datetime:
    return datetime.fromisoformat(time.astimezone(zone).isoformat())
