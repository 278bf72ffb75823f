"""SMS ``.dat`` data sets, binary or ASCII."""

import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.formats.floods.faults import cut_short, damaged
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result
from floodmark.formats.floods.sms_datasets import DataSet, result_of

_CARDS = {
    100: "OBJTYPE",
    110: "SFLT",
    120: "SFLG",
    130: "BEGSCL",
    140: "BEGVEC",
    150: "VECTYPE",
    160: "OBJID",
    170: "ND",
    180: "NC",
    190: "NAME",
    200: "TS",
    210: "ENDDS",
    220: "ACTTS",
    230: "MAPTS",
    240: "RT_JULIAN",
    250: "TIMEUNITS",
}
_TIME_UNITS = {"0": "hours", "1": "minutes", "2": "seconds", "4": "days"}
_CARD_LINE = re.compile(rb"^[ \t]*([A-Z][A-Z_]+)\b([^\r\n]*)", re.MULTILINE)


@dataclass
class _Draft:
    """The cards read so far. Those of the file's head carry over from one data set to the next."""

    path: Path
    cards: dict[str, Any] = field(default_factory=dict)
    times: list[float] = field(default_factory=list)
    readers: list[Any] = field(default_factory=list)
    is_vector: bool = False

    def count(self, card: str) -> int:
        count = int(self.cards.get(card, 0))
        if count < 0 or (card == "ND" and count == 0):
            raise damaged(self.path, f"its {card} card is missing or wrong")
        require_within(self.path, "nodes", count)
        return count

    def add_step(self, time: float, reader: Any) -> None:
        self.times.append(time)
        self.readers.append(reader)
        require_within(self.path, "time steps", len(self.times))

    def close(self, unfinished: str | None = None) -> Iterator[DataSet]:
        """Give the data set, unless it is a vector or empty, and make ready for the next."""
        times, readers, self.times, self.readers = self.times, self.readers, [], []
        if times and not self.is_vector:
            unit = str(self.cards.get("TIMEUNITS", ""))
            yield DataSet(
                name=self.cards.get("NAME") or self.path.stem,
                value_count=self.count("ND"),
                flag_count=self.count("NC"),
                times=np.array(times),
                step=lambda step: readers[step](),
                time_unit=_TIME_UNITS.get(unit, unit),
                julian_day=float(self.cards.get("RT_JULIAN", 0)) or None,
                unfinished=unfinished,
            )


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    file = stack.enter_context(path.open("rb"))

    def datasets() -> list[DataSet]:
        file.seek(0)
        is_binary = file.read(4) == struct.pack("<i", 3000)
        draft = _Draft(path)
        found = list(_binary(draft, file) if is_binary else _ascii(draft, file))
        found += draft.close(unfinished="it ends without its ENDDS card")
        if not found:
            raise damaged(path, "it holds no step of a scalar data set")
        return found

    return result_of("sms-dat", path, datasets, options)


def _binary(draft: _Draft, file: BinaryIO) -> Iterator[DataSet]:
    path, size = draft.path, draft.path.stat().st_size

    def take(code: str) -> Any:
        if len(raw := file.read(struct.calcsize(code))) < struct.calcsize(code):
            raise cut_short(path, "it ends inside a card")
        return struct.unpack(f"<{code}", raw)[0]

    def step(
        at: int, flag: str, flag_count: int, real: str, count: int
    ) -> tuple[Floats, Bools | None]:
        file.seek(at)
        flags = np.frombuffer(file.read(flag_count * struct.calcsize(flag)), f"<{flag}")
        values = np.frombuffer(file.read(count * struct.calcsize(real)), f"<{real}")
        return values, flags != 0 if flag_count else None

    while file.tell() < size:
        card = _CARDS.get(take("i"))
        real = {4: "f", 8: "d"}.get(draft.cards.get("SFLT", 4))
        flag = {1: "b", 2: "h", 4: "i"}.get(draft.cards.get("SFLG", 1))
        if card is None or real is None or flag is None:
            raise damaged(
                path, f"the card before byte {file.tell():,} is unknown or of a wrong size"
            )
        if card in ("BEGSCL", "BEGVEC", "ENDDS"):
            yield from draft.close()
            draft.is_vector = card == "BEGVEC"
        elif card == "TS":
            flag_count, time = draft.count("NC") if take(flag) else 0, take(real)
            count = draft.count("ND") * (2 if draft.is_vector else 1)
            draft.add_step(time, partial(step, file.tell(), flag, flag_count, real, count))
            length = flag_count * struct.calcsize(flag) + count * struct.calcsize(real)
            if file.seek(length, 1) > size:
                raise cut_short(path, f"it ends inside step {len(draft.times)}")
        elif card == "NAME":
            draft.cards[card] = _binary_name(file)
        elif card == "RT_JULIAN":
            draft.cards[card] = _binary_julian_day(file, struct.calcsize(flag))
        else:
            draft.cards[card] = take(real if card in ("ACTTS", "MAPTS") else "i")


def _binary_name(file: BinaryIO) -> str:
    """Read the name. The format gives it 40 bytes and TUFLOW 80: the next card shows which."""
    at, raw = file.tell(), file.read(84)
    if len(raw) < 40:
        raise cut_short(Path(file.name), "it ends inside a card")
    after = [int.from_bytes(raw[n : n + 4], "little") in _CARDS for n in (40, 80)]
    length = 80 if after == [False, True] else 40
    file.seek(at + length)
    return raw[:length].partition(b"\0")[0].decode("latin-1").strip()


def _binary_julian_day(file: BinaryIO, flag_bytes: int) -> float:
    """Read the date, which some writers put after a flag: the next card shows which."""
    at, raw = file.tell(), file.read(12 + flag_bytes)
    skip = 0 if int.from_bytes(raw[8:12], "little") in _CARDS else flag_bytes
    file.seek(at + skip + 8)
    return float(struct.unpack_from("<d", raw, skip)[0])


def _ascii(draft: _Draft, file: BinaryIO) -> Iterator[DataSet]:
    path = draft.path

    def step(start: int, stop: int, flag_count: int, count: int) -> tuple[Floats, Bools | None]:
        file.seek(start)
        values = np.array(file.read(stop - start).replace(b"D", b"E").split(), np.float64)
        if len(values) != flag_count + count:
            fault = cut_short if len(values) < flag_count + count else damaged
            raise fault(path, f"a step has {len(values):,} values, not {flag_count + count:,}")
        return values[flag_count:], values[:flag_count] != 0 if flag_count else None

    for card, text, start, stop in _ascii_cards(file):
        if card in ("BEGSCL", "BEGVEC", "ENDDS"):
            yield from draft.close()
            draft.is_vector = card == "BEGVEC"
        elif card == "TS":
            *has_flags, time = text.split()
            flag_count = draft.count("NC") if has_flags and int(has_flags[0]) else 0
            draft.add_step(float(time), partial(step, start, stop, flag_count, draft.count("ND")))
        else:
            draft.cards[card] = text.strip("\"' \t")


def _ascii_cards(file: BinaryIO) -> list[tuple[str, str, int, int]]:
    """Return each card, the rest of its line, and the span of bytes before the next card."""
    file.seek(0)
    found, at = [], 0
    while chunk := file.read(2**22):
        chunk += file.readline(2**16)
        for match in _CARD_LINE.finditer(chunk):
            if match[1] != b"NAN":
                text = match[2].decode("utf-8", "replace")
                found.append((match[1].decode(), text, at + match.start(), at + match.end()))
        at += len(chunk)
    stops = [begin for _, _, begin, _ in found[1:]] + [at]
    return [
        (card, text, end, stop) for (card, text, _, end), stop in zip(found, stops, strict=False)
    ]
