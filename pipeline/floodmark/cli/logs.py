"""The log of a job that nobody watches: timed lines of text, or one JSON object to a line."""

import logging
import sys
import traceback
from contextlib import suppress
from datetime import UTC, datetime

from floodmark.formats.output import to_json
from floodmark.notes import logger, progress_display
from floodmark.text import masked, printable

_PREFIXES = {logging.WARNING: "Note: ", logging.ERROR: "Error: "}


class _Lines(logging.Handler):
    def __init__(self, *, as_json: bool, timed: bool) -> None:
        super().__init__()
        self._as_json, self._timed = as_json, timed

    def emit(self, record: logging.LogRecord) -> None:
        at = datetime.fromtimestamp(record.created, UTC).astimezone()
        trace = "".join(traceback.format_exception(*record.exc_info)) if record.exc_info else ""
        if self._as_json:
            is_error = record.levelno >= logging.ERROR
            entry = {
                "time": at.isoformat(timespec="milliseconds"),
                "level": record.levelname.lower(),
                "event": getattr(record, "event", "error" if is_error else "note"),
                "message": record.getMessage(),
                **getattr(record, "fields", {}),
            }
            line = to_json(entry | ({"traceback": trace} if trace else {}))
        else:
            time = f"{at.isoformat(' ', 'seconds')} " if self._timed else ""
            lines = [_PREFIXES.get(record.levelno, "") + record.getMessage(), *trace.splitlines()]
            line = time + "\n".join(map(printable, lines))
        with suppress(OSError):  # a log on a full disk must not stop the alerts
            sys.stderr.write(masked(line) + "\n")
            sys.stderr.flush()


def use_logs(log_format: str, *, timed: bool) -> None:
    logger.handlers[:] = [_Lines(as_json=log_format == "json", timed=timed)]
    if log_format == "json":
        progress_display.set(None)
