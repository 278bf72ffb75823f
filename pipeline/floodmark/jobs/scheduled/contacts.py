"""Who receives a job's messages: the tables of its config, and a spreadsheet of contacts."""

import difflib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from psycopg import Connection

from floodmark.alerts.channels import channel
from floodmark.alerts.channels.base import Channel
from floodmark.alerts.filters import NAMING_FILTERS, plain
from floodmark.errors import InputError
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.config_errors import validated
from floodmark.jobs.scheduled.inbox import stamp_of
from floodmark.store.scheduled import receivers
from floodmark.text import listing, printable, suggestion

_BETWEEN_NAMES = re.compile(r"[,;|\n、，；]")
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1", "x", "v", "✓", "是"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "0", "否"), False)
_COUNTS = {"max_length", "max_attempts"}
_URL = re.compile(r"\w+://[^\s'\"]*")
_MOST_FAULTS = 5


class Roster:
    """A job's receivers. The contacts are read again whenever their file changes.

    A fault in them stops nobody else's messages, and whoever was on the list stays on it.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._stamp: str | None = None
        self.receivers = config.receivers
        self.fault: str | None = None

    def refresh(self) -> None:
        config = self._config
        if not (config.alerts and config.alerts.subscribers):
            return
        path = config.file(config.alerts.subscribers)
        if self._stamp == (stamp := stamp_of([path])):
            return
        try:
            contacts, faults = read_contacts(path, config)
        except InputError as error:
            contacts, faults = [], [str(error)]
        self._stamp, self.receivers = stamp, [*config.receivers, *contacts]
        if len(faults) > _MOST_FAULTS:
            faults[_MOST_FAULTS:] = [f"{len(faults) - _MOST_FAULTS:,} more rows have faults."]
        # One that stands in the wrong column would be quoted.
        self.fault = printable(_URL.sub("(a URL)", " ".join(faults))) or None

    def enrol(self, connection: Connection) -> None:
        """Store them. The caller holds the job's lock."""
        self.refresh()
        job = self._config.name
        receivers.subscribe(connection, job, self.receivers, keeps_people=bool(self.fault))

    def unmatched(self, connection: Connection) -> Iterator[str]:
        """Say which filters name something that the newest run does not have, as a typo would."""
        filtered = [one for one in self.receivers if one.is_filtered]
        known = receivers.known_names(connection, self._config.name) if filtered else {}
        for key, names in known.items():
            plain_names = set(map(plain, names))
            wrong = [
                (one.label, name)
                for one in filtered
                for name in getattr(one, key)
                if plain(name) not in plain_names
            ]
            if wrong:
                which = listing(f"{name!r} of {label}" for label, name in wrong)
                hint = (
                    suggestion(wrong[0][1], sorted(names)) if names else "The landmarks have none."
                )
                yield printable(
                    f"These {key} match nothing, so nobody hears of them: {which}. {hint}"
                )


def read_contacts(path: Path, config: Config) -> tuple[list[Channel], list[str]]:
    """Read a table whose columns are the keys of ``[[subscribers]]``, and list its bad rows."""
    from floodmark.formats.tables import read_table

    table, kind = read_table(path), channel("subscribers")
    column_of = _columns(path, list(table.columns), list(kind.model_fields))
    counts = {
        key: table.numbers(column_of[key], lenient=True).tolist()
        for key in _COUNTS & column_of.keys()
    }
    contacts, faults = [], []
    taken = {one.label for one in config.receivers}
    for at, row in enumerate(table.rows.tolist()):
        cells = {key: cell for key, name in column_of.items() if (cell := table.columns[name][at])}
        if not cells:
            continue
        whole = {key: int(n[at]) for key, n in counts.items() if n[at].is_integer()}
        try:
            if row in table.overlong:
                raise InputError("it has more cells than the header. Put a list in quotes.")
            contact = config.completed(validated(kind, _values(cells) | whole))
            if contact.label in taken:
                raise InputError(f"{contact.label} is listed already. Give each a name of its own.")
        except InputError as error:
            faults.append(f"{path}, row {row}: {error}")
        else:
            taken.add(contact.label)
            contacts.append(contact)
    if not contacts and not faults:
        raise InputError(f"{path} lists nobody. Add a row, or take subscribers out of [alerts].")
    return contacts, faults


def _columns(path: Path, headers: list[str], keys: list[str]) -> dict[str, str]:
    """Find each key's column. Others are the user's own, unless one looks like a misspelt key."""
    from floodmark.formats.tables import fold

    key_of = {fold(key): key for key in keys} | {"language": "lang"}
    key_of |= {key.removesuffix("s"): key for key in NAMING_FILTERS}
    column_of: dict[str, str] = {}
    for header in headers:
        key = key_of.get(fold(header))
        if close := not key and difflib.get_close_matches(fold(header), key_of, 1, 0.82):
            # Left out, a filter would send its reader everything.
            right = key_of[close[0]]
            raise InputError(f"{path} has a column {header!r}. Head it {right}, or something else.")
        if key in column_of:
            raise InputError(f"{path} has two columns of {key}. Keep one.")
        if key:
            column_of[key] = header
    if "name" not in column_of or not column_of.keys() & {"url", "url_env"}:
        raise InputError(
            f"{path} needs the columns name and url_env, but has {listing(headers, 20)}. "
            "Head its columns with the keys of [[subscribers]]."
        )
    return column_of


def _values(cells: Mapping[str, str]) -> dict[str, Any]:
    """Turn cells into what TOML would give. What cannot be turned is left for the check to name."""
    values: dict[str, Any] = dict(cells)
    for key, cell in cells.items():
        word = plain(cell)
        if key in NAMING_FILTERS:
            names = _BETWEEN_NAMES.split(re.sub(r"^\[(.*)\]$", r"\1", cell))
            values[key] = [name for part in names if (name := part.strip().strip("\"'"))]
        elif key in ("alerts", "approver", "operator"):
            values[key] = _TRUTHS.get(word, cell)
        elif key == "lang":
            values[key] = word
        elif key == "name":
            values[key] = printable(cell)
        elif key == "min_threat":
            values[key] = word.replace(" ", "_")
        elif key == "min_severity":
            values[key] = word.capitalize()
    return values
