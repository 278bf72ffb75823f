"""Telling which encoding a file's text is in."""

import codecs
import re
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.tables.headers import known_header_count
from floodmark.notes import note
from floodmark.text import counted

# The marks of UTF-32 first, since one of them starts with a mark of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Files that are called by these names are nearly always in Windows's larger code pages.
_SUPERSETS = {"big5": "cp950", "gb2312": "gbk", "shift_jis": "cp932", "euc_kr": "cp949"}
# Where each standard keeps its punctuation and its everyday characters.
_EVERYDAY = {
    "cp950": (("big5", 0xA140, 0xA2CE), ("big5", 0xA440, 0xC67E)),
    "gbk": (("gb2312", 0xA1A1, 0xA3FE), ("gb2312", 0xB0A1, 0xD7F9)),
    "cp932": (("shift_jis", 0x8140, 0x8396), ("shift_jis", 0x889F, 0x9872)),
    "cp949": (("euc_kr", 0xA1A1, 0xA3FE), ("euc_kr", 0xB0A1, 0xC8FE)),
}
# Characters that lists of places are full of. Misread text has few, whatever else it passes for.
_OF_PLACES = frozenset(
    "市縣县區区鄉乡鎮镇村里路街巷號号國国小中大學学校院所站局館馆心活動动公園园山水河溪湖港橋桥"
    "東东西南北新台臺高民文化社會会醫医防分隊队廟庙宮宫寺林田町丁目の시군구동리로길학교초등원"
)
_LATIN = re.compile(r"(?<=[A-Za-z])[À-ÿŠšŽžŒœ]{1,2}|[À-ÿŠšŽžŒœ]{1,2}(?=[a-z])|[°º²³–—‘’“”€\xa0]")
_SAMPLE_BYTES = 20_000


def _skip_character(error: UnicodeError) -> tuple[str, int]:
    """Replace both bytes of a privately made character, as Taiwan's place names often have."""
    assert isinstance(error, UnicodeDecodeError)
    trail = error.object[error.start + 1 : error.start + 2]
    return "\ufffd", error.start + (2 if trail >= b"\x40" else 1)


codecs.register_error("floodmark-double-byte", _skip_character)


def decode(path: Path, content: bytes, chosen: str | None = None) -> tuple[str, str]:
    """Return the text of a file, and the name of its encoding."""
    encoding = choose_encoding(path, content, chosen)
    text = decode_as(content, encoding).lstrip("\ufeff")
    if damaged := text.count("\ufffd"):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        if chosen and damaged > 0.2 * sum(not letter.isascii() for letter in text):
            raise InputError(
                f"{path}, line {line}: the text is not {encoding}. Correct or drop --encoding."
            )
        note(
            f"{path}: {counted(damaged, 'character')} could not be read as {encoding}, the first "
            f"on line {line}. If the text looks wrong, give --encoding."
        )
    return text, encoding


def decode_as(content: bytes, encoding: str) -> str:
    """Decode, with a replacement character for whatever the encoding does not have."""
    return content.decode(encoding, "floodmark-double-byte" if encoding in _EVERYDAY else "replace")


def choose_encoding(path: Path, content: bytes, chosen: str | None = None) -> str:
    """Go by a byte-order mark, else the user's choice, else the bytes themselves."""
    named = None if chosen is None else encoding_named(chosen)
    if chosen is not None and named is None:
        raise InputError(
            f"--encoding cannot be {chosen!r}. Give a name such as utf-8, big5, gbk or cp1252."
        )
    if certain := marked_encoding(content) or named:
        return certain
    encoding = guess_encoding(content)
    if encoding is None:
        raise InputError(f"{path}: the text's encoding cannot be told. Give it with --encoding.")
    if encoding != "utf-8":
        note(f"{path} was read as {encoding} text. If names look wrong, give --encoding.")
    return encoding


def encoding_named(name: str) -> str | None:
    """Return Python's name for a text encoding, or None if it has none."""
    try:
        b"a".decode(name, "replace")
        canonical = codecs.lookup(name).name.removesuffix("-sig")
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(canonical, canonical)


def code_page(stated: bytes) -> str | None:
    """Return Python's name for the code page that a file states.

    >>> code_page(b"950\\n"), code_page(b"ANSI_1252"), code_page(b"Big5"), code_page(b"OEM")
    ('cp950', 'cp1252', 'cp950', None)
    """
    name = stated.decode("ascii", "ignore").strip()
    return encoding_named(re.sub(r"(?i)^(?:ANSI[ _])?(?=\d{3,4}$)", "cp", name))


def marked_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 16, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def is_utf8(content: bytes) -> bool:
    """Tell whether bytes are UTF-8, allowing for a few characters that were cut or damaged."""
    text = content.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    return not damaged or damaged < 0.2 * (len(text) - len(text.encode("ascii", "ignore")))


def guess_encoding(content: bytes) -> str | None:
    """Score the likely code pages first: general detectors need more text than a short list has."""
    if is_utf8(content):
        return "utf-8"
    lines = (line[:2000] for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(lines)[:_SAMPLE_BYTES]
    scores = {encoding: _score(sample, encoding) for encoding in ("cp1252", *_EVERYDAY)}
    best = max(scores, key=scores.__getitem__)
    if scores[best] >= 0.85:
        return best
    import charset_normalizer

    match = charset_normalizer.from_bytes(sample).best()
    other = encoding_named(match.encoding) if match and match.coherence > 0.1 else None
    return other or (best if scores[best] >= 0.5 else None)


def _score(sample: bytes, encoding: str) -> float:
    """Return the share of everyday characters, plus a bonus for words that we expect."""
    text = decode_as(sample, encoding)
    foreign = [letter for letter in text if not letter.isascii()]
    if not foreign:
        return 0
    if encoding == "cp1252":
        return len("".join(_LATIN.findall(text))) / len(foreign)
    everyday = {letter for letter in set(foreign) if _is_everyday(letter, encoding)}
    words = [word for word in re.split(r'[,;|"\s]+', text[:600]) if not word.isascii()]
    # Two in five of Big5's second bytes are ASCII, and none of GB2312's or EUC-KR's.
    unlike_big5 = encoding == "cp950" and all(c.encode("big5")[-1] > 127 for c in everyday)
    return (
        -0.03 * min(len(everyday), 10) * unlike_big5
        + sum(letter in everyday for letter in foreign) / len(foreign)
        + 2 * sum(letter in _OF_PLACES for letter in foreign) / len(foreign)
        + 0.5 * known_header_count(words)
    )


def _is_everyday(letter: str, encoding: str) -> bool:
    return any(
        first <= int.from_bytes(letter.encode(standard, "ignore")) <= last
        for standard, first, last in _EVERYDAY[encoding]
    )
