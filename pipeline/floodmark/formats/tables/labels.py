"""The ids and names of a table's rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

from floodmark.arrays import Bools
from floodmark.errors import InputError
from floodmark.formats.tables.headers import ID, NAME, Role, fold
from floodmark.formats.tables.numbers import normalise
from floodmark.formats.tables.table import Table
from floodmark.notes import note
from floodmark.text import listing, printable

_BLANK = frozenset({"", "null", "<null>", "none", "nan", "n/a", "#n/a", "-"})
# Columns that end like a name or an id, but belong to something else.
_OF_OTHERS = re.compile(
    r"county|city|town|village|district|province|state|country|street|road|owner|manager|contact"
    r"|user|file|layer|coordinate|element|parent|type|category|object"
    r"|縣市|县市|鄉鎮|乡镇|村里|行政區|郵遞|管理|聯絡|联系|負責|類別|類型|道路"
)
_TRANSLATED = re.compile(r"name[ _:.-]\w{2,3}(?:[_-]\w{2,4})?", re.IGNORECASE)

# The patterns below are searched for in a header as ``_spelt`` gives it.
_NAME_WORD = re.compile(
    r"name|naam|navn|namn|bezeichnung|denomina|designa|назва|наименован|ονομα|ชื่อ|اسم|名|명칭|명$"
    r"|(\b|\d)(nom|nombre|nome|nama|nm|nazwa|nazev|naziv|nimi|adi|ten|libelle|intitule)(\b|\d)"
)
_LARGE_AREA = re.compile(
    r"countr|provin|\bprov\b|state|count[yi]|region|depart|prefect|kabupaten|kab\b|kreis|\b[pc]name"
    r"|縣|县|県|省|시도"
)
_SMALL_AREA = re.compile(
    r"district|distri[tk]|town|vill|\bward|borough|parish|munici|commune|comune|gemeinde|gemeente"
    r"|kommun|barangay|barrio|bairro|quartier|arrondissement|suburb|neighbo|\bcity|kecamatan"
    r"|kelurahan|\bdesa\b|upazila|tambon|amphoe|鄉|鎮|乡|镇|[區区村里町]|시군구|읍면동"
    # The columns of Germany's, Japan's, Indonesia's and the United Nations' boundary files.
    r"|^gen$|^n03 00[45]$|^wadm(kc|kd|kk)$|^adm\d [a-z]{2}$"
)
_NO_NAME = re.compile(
    r"street|road|\b(rue|voie|calle|via|rua|jalan|str)\b|strasse|owner|manager|contact|respons"
    r"|direct|user|file|layer|type|categor|add?ress|url|code|\bid\b|kana|[路街檔]名|[氏姓人]名|カナ|担当|管理|聯絡"
    r"|負責|도로|성명|담당"
)
_KEY_WORD = re.compile(
    r"^(gid|pk|ref|reference|npsn)$|^id |\b(id|key|code|guid|uuid|globalid)$"
    r"|^(identifi|kode|codigo|codice|kennung)|コード$|코드$"
)
# Exports count their rows afresh in these, so one number may later stand for another place.
_NO_KEY = re.compile(r"object|\b[fo]id\b|\brow|post|zip|phone|郵便")


def texts(table: Table, column: str | None) -> list[str | None]:
    """Return a column's cells, with None for blanks, and for all if there is no column."""
    if column is None:
        return [None] * len(table)
    return [text_of(cell) for cell in table.columns[column]]


def text_of(cell: str) -> str | None:
    return None if cell.lower() in _BLANK else cell


def name_column(table: Table, chosen: str | None) -> str | None:
    """Return the column of names: the user's, or the best that holds any."""
    if chosen is not None:
        return table.find(NAME, chosen)
    translated = [name for name in table.columns if _TRANSLATED.fullmatch(name)]
    return next(iter(_candidates(table, NAME) + translated), None)


def likely_name_column(table: Table) -> str | None:
    """Return the column whose header has a word for "name" in it, as ``Nom_etablissement`` has."""
    others = (_NO_NAME, _LARGE_AREA, _SMALL_AREA)
    headers = [
        header
        for header in table.columns
        if _NAME_WORD.search(_spelt(header))
        and not any(words.search(_spelt(header)) for words in others)
        and _name_count(table.columns[header]) >= (1 if len(table) < 5 else 2)  # or it is a kind
    ]
    return max(headers, key=lambda header: _name_count(table.columns[header]), default=None)


def district_name_column(columns: Mapping[str, Sequence[str]]) -> str | None:
    """Return the column that names the areas of a boundary file themselves.

    Such a file also names the larger areas that each lies in. So the column that tells the most
    rows apart is taken, and of equals, that of the lowest level.

    >>> district_name_column({"NAME_1": ["Bali", "Bali"], "NAME_2": ["Badung", "Bangli"]})
    'NAME_2'
    """
    for header in Role(NAME.what, NAME.synonyms).matches(columns):
        if any(columns[header]):
            return header
    ranks = {}
    for header, cells in columns.items():
        spelt = _spelt(header)
        is_named = any(words.search(spelt) for words in (_NAME_WORD, _LARGE_AREA, _SMALL_AREA))
        count = _name_count(cells) if is_named and not _NO_NAME.search(spelt) else 0
        # Towns must not all go by the name of their county.
        if count > (len(cells) / 2 if _LARGE_AREA.search(spelt) else min(1, len(cells) - 1)):
            digit = re.search(r"(?<!\d)\d(?!\d)", spelt)
            level = int(digit[0]) if digit else bool(re.search("vill|[村里]|kelurahan", spelt))
            ranks[header] = count, not _LARGE_AREA.search(spelt), level, "name" in spelt
    return max(ranks, key=ranks.__getitem__, default=None)


def key_column(table: Table, places: Sequence[Hashable]) -> str | None:
    """Return a column that holds a lasting key for each place, though it is not taken for ids.

    ``places`` has an equal value for rows that repeat one place, which may share their key.
    """
    for header, cells in table.columns.items():
        spelt = _spelt(header)
        is_key = _KEY_WORD.search(spelt) or ID.matches([header])
        others = (_NO_KEY, _OF_OTHERS, _LARGE_AREA, _SMALL_AREA)
        if is_key and not any(words.search(spelt) for words in others):
            keys = [plain_id(cell) for cell in cells]
            is_filled = None not in texts(table, header)
            if is_filled and len(set(keys)) == len(set(zip(keys, places, strict=True))):
                return header
    return None


def _spelt(header: str) -> str:
    """Return a header as lower-case words with no accents.

    >>> _spelt("LibelléCourt_2"), _spelt("LAD23NM")
    ('libelle court 2', 'lad23nm')
    """
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", header[:200]))
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\s_.:'’()/-]+", " ", unicodedata.normalize("NFC", bare))
    return words.casefold().replace("ı", "i").strip()


def _name_count(cells: Sequence[str]) -> int:
    """Count the different names in a column. Numbers and codes such as E0900001 are none."""
    names = filter(text_of, set(cells))
    return sum(not re.fullmatch(r"[A-Z]{0,4}[\d\W_]+", name) for name in names)


def row_ids(table: Table, kept: Bools, chosen: str | None) -> tuple[list[str], str | None]:
    """Return an id for each kept row, and the column that gave them, if one could."""
    positions = kept.nonzero()[0].tolist()
    rows = table.rows[kept].tolist()
    names = _candidates(table, ID) if chosen is None else [table.named(chosen, "--id-column")]
    doubts: list[str] = []
    for name in names:
        ids = [plain_id(table.columns[name][i]) for i in positions]
        fault = _fault(ids, rows)
        if fault is None:
            if doubts:
                note(f"{table.path}: {doubts[0]}, so ids come from {printable(name)}.")
            return ids, name
        doubts.append(f"column {printable(name)} {fault}")
    if chosen is not None:
        raise InputError(
            f"{table.path}: {doubts[0]}. Give each row its own id, or choose another --id-column."
        )
    if doubts:
        note(f"{table.path}: {doubts[0]}, so rows are numbered from 1. Give --id-column for ids.")
    return [str(i + 1) for i in positions], None


def _candidates(table: Table, role: Role) -> list[str]:
    exact = Role(role.what, role.synonyms).matches(table.columns)
    return [
        name
        for name in role.matches(table.columns)
        if any(table.columns[name]) and (name in exact or not _OF_OTHERS.search(fold(name)))
    ]


def plain_id(cell: str) -> str:
    """Keep a code the same when it is typed in full width, or saved as a real number."""
    if cell.isascii() and cell.isalnum():
        return cell
    plain = re.sub(r"^(\d+)\.0$", r"\1", normalise(cell))
    return plain if plain.isascii() else cell


def _fault(ids: Sequence[str], rows: Sequence[int]) -> str | None:
    if "" in ids:
        return f"is blank in row {listing(r for r, i in zip(rows, ids, strict=True) if not i)}"
    if len(set(ids)) == len(ids):
        return None
    repeated = Counter(ids).most_common(1)[0][0]
    where = listing(row for row, id_ in zip(rows, ids, strict=True) if id_ == repeated)
    return f"repeats {repeated[:40]!r} in rows {where}"
