"""Fitting words into a text message, and shortening a name so that it can still be told apart."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import accumulate

# The GSM 7-bit alphabet of 3GPP TS 23.038. Characters of its extension take two places.
_NOT_GSM = re.compile(r"[^\n\r -_a-~£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà€]")
_EXTENSION = re.compile(r"[\^{}\\\[~\]|€]")
_PLAIN = str.maketrans("‘’`“”–—\u00a0", "'''\"\"-- ")
_IN_A_WORD = re.compile(r"[^\W\u0e00-\u0eff\u2e80-\U0010ffff]{2}")
_GRAM = 2
_LOOSE_END, _LOOSE_START = " ,;:-([（「、，", " ,;:-)]）」、，"
_ODD_CUT = 0.8  # the worth of a cut that loses a name's start, or keeps a mere scrap of its end


def length(text: str) -> int:
    """Count the places that a text takes in an SMS: of GSM-7, or else of UTF-16.

    >>> length("[a]"), length("淹水 𠀀")
    (5, 5)
    """
    if _NOT_GSM.search(text):
        return len(text.encode("utf-16-le", "surrogatepass")) // 2
    return len(text) + len(_EXTENSION.findall(text))


def spare(text: str, limit: int | None = None) -> int:
    """Return how many places a text leaves free in one SMS, or within a limit. It may be negative.

    >>> spare("5 m"), spare("5 m²"), spare("5 m", 2)
    (157, 66, -1)
    """
    return (limit or (70 if _NOT_GSM.search(text) else 160)) - length(text)


def plain(text: str) -> str:
    """Use plain quotes and dashes, if that is all that keeps a text out of GSM-7."""
    if not _NOT_GSM.search(text):
        return text
    simpler = text.translate(_PLAIN)
    return text if _NOT_GSM.search(simpler) else simpler


def _starts_a_letter(text: str, at: int) -> bool:
    """An accent or a vowel sign belongs with what precedes it, as do the parts of one emoji."""
    is_joined = "\u200d" in text[at - 1 : at + 1]
    return not is_joined and unicodedata.category(text[at]) not in ("Mn", "Mc", "Me", "Sk")


class Names:
    """The names of one list, so that each can be cut to the part that sets it apart."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = list(dict.fromkeys(names))

    def shorten(self, name: str, room: int, fallback: str = "") -> str:
        """Return at most ``room`` places of a name, with an ellipsis for what is left out.

        It keeps the rarest stretch that fits no other name. With none, ``fallback`` is added.

        >>> names = Names(["City Care Home North Wing", "City Care Home South Wing"])
        >>> names.shorten("City Care Home North Wing", 18)
        'City...North Wing'
        """
        if length(name) <= room:
            return name
        dots = "…" if _NOT_GSM.search(name) else "..."
        for pieces in self._cuts(name, room, len(dots)):
            if length(short := dots.join(pieces)) <= room and self._is_distinct(name, pieces):
                return short
        end = dots + fallback if length(dots + fallback) < room else dots
        head = name[:room]
        while head and length(head + end) > room:
            head = head[:-1]
        return head.rstrip() + end

    @cached_property
    def _holders(self) -> dict[str, list[str]]:
        holders = defaultdict(list)
        for name in self._names:
            for gram in {name[at : at + _GRAM] for at in range(len(name))}:
                holders[gram].append(name)
        return holders

    def _cuts(self, name: str, room: int, gap: int) -> Iterator[list[str]]:
        """Yield the pieces to keep, best first. An empty piece stands at an end that is cut."""
        size = len(name)
        rarity = (
            math.log(
                (len(self._names) + 1) / max(1, len(self._holders.get(name[at : at + _GRAM], ())))
            )
            * (1 - at / (1.5 * size))  # what comes first is more often the name, and not its owner
            for at in range(size)
        )
        worth = [0, *accumulate(rarity)]
        letters = [at for at in range(1, size) if _starts_a_letter(name, at)]
        breaks = [at for at in letters if not _IN_A_WORD.match(name, at - 1)] or letters

        def last_break(limit: int) -> int:
            return max((at for at in breaks if at <= limit), default=0)

        cuts = []
        for start in (0, *breaks[:200]):
            stop = last_break(start + room - gap * (2 if start else 1))
            if stop > start:
                piece = name[start:stop].rstrip(_LOOSE_END)
                window = ["", piece.lstrip(_LOOSE_START), ""] if start else [piece, ""]
                cuts.append(((worth[stop] - worth[start]) * (_ODD_CUT if start else 1), window))
        for start in (at for at in breaks if size - at <= room - gap):
            stop = last_break(room - gap - (size - start))
            ends = [name[:stop].rstrip(_LOOSE_END), name[start:].lstrip(_LOOSE_START)]
            kept = worth[stop] + worth[size] - worth[start]
            cuts.append((kept * (_ODD_CUT if min(map(len, ends)) < 4 else 1), ends))
        return (pieces for _, pieces in sorted(cuts, key=lambda cut: -cut[0]))

    def _is_distinct(self, name: str, pieces: list[str]) -> bool:
        grams = (piece[at : at + _GRAM] for piece in pieces for at in range(len(piece) - 1))
        alike = min((self._holders.get(gram, []) for gram in grams), key=len, default=self._names)
        first, *middle, last = pieces
        return not any(
            other != name
            and other.startswith(first)
            and other.endswith(last)
            and all(piece in other for piece in middle)
            for other in alike
        )
