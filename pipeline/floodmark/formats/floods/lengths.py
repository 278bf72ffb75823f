"""Units of length as files spell them: alone, in a header, or in the name of a file."""

import re
import unicodedata

from floodmark.units import METRES_PER

_SPELLINGS = {
    "m": "m meter meters metre metres mètre mètres metro metros metri mtr mts "
    "公尺 米 メートル 미터 м",
    "dm": "dm decimeter decimeters decimetre decimetres 公寸 分米",
    "cm": "cm cms centimeter centimeters centimetre centimetres centimètre centimètres centímetro "
    "centímetros centimetros zentimeter sentimeter 公分 厘米 センチ センチメートル см",
    "mm": "mm millimeter millimeters millimetre millimetres millimètre millimètres milímetros "
    "milimetros 公釐 公厘 毫米 ミリ мм",
    "ft": "ft foot feet ftus usft us-ft pie pies pied pieds pés fuß fuss voet "
    "英尺 英呎 呎 フィート ' ’",
    "in": "in inch inches pulgada pulgadas pouce pouces polegadas zoll 英寸 英吋 吋 インチ \" ” ''",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_FOOT = re.compile(r"(u\.?s\.?|international)( survey)? (foot|feet|ft)|(foot|feet|ft) \(?us\)?")
# A depth is seldom in these, so a file that names one is refused and its user asked.
OTHER_UNITS = {"yd", "yds", "yard", "yards", "fathom", "fathoms", "km", "尺", "寸", "台尺"}
_DATUM = re.compile(
    r"(?:\s*\+\s*|\s*\(?(?:above|relative to|rel\.?|ref\.?)\s+(?!(?:the )?(?:ground|bed|terrain))"
    r"|\s*\(?(?=(?:a?msl|a\.?s\.?l|a?od|ahd|ad|nap|navd ?\d*|ngvd ?\d*"
    r"|ngf|nhn|taw|mllw|egm ?\d*)\b))"
)
_ABOVE_GROUND = re.compile(r"\s+(above (the )?(ground|bed|terrain).*|agl|deep)$")
_JOINED_UNIT = re.compile(r"(?i)(?<=depth)(?=(?:[cm]?m|ft|feet|in|inch(?:es)?)$)")
_BRACKETED = re.compile(
    r"[(\[{【]\s*(?:in |en |units?[:=] ?|單位[:=] ?)?([^()\[\]{}【】]+?)\s*[)\]}】]"
)
_QUALIFIERS = re.compile(
    r"max\w*|min|minimum|peak|mean|avg|average|median|approx\w*|est|estimated?|model+ed|simulated"
    r"|observed|forecast|predicted|total|final|class\w*|range|water|flood\w*|depth|value|最大\w*|平均"
    r"|model|base(line)?|existing|current|present|future|proposed|design|scenario|(un)?defended"
    r"|river|fluvial|pluvial|coastal|tidal|surge|combined|optional|calculated|measured|現況|模擬"
)


def unit_named(text: str | None) -> str | None:
    """Return the key in ``METRES_PER`` of a unit of depth or height, however it is spelt.

    >>> unit_named("Feet"), unit_named("m+NAP"), unit_named("US_survey_foot"), unit_named("m/s")
    ('ft', 'm', 'ft', None)
    """
    return _unit_and_datum(text)[0]


def names_datum(text: str | None) -> bool:
    """Tell whether a unit says what it is measured from, as that of a level does.

    >>> names_datum("ft NAVD88"), names_datum("mAOD"), names_datum("m above ground")
    (True, True, False)
    """
    return _unit_and_datum(text)[1]


def axis_metres(text: str) -> float | None:
    """Return the metres in the unit of a coordinate, for which the two kinds of foot differ.

    >>> axis_metres("km"), axis_metres("feet"), round(axis_metres("US_survey_foot"), 7)
    (1000.0, 0.3048, 0.3048006)
    """
    if re.fullmatch(r"km|kilomet(er|re)s?", _plain(text)):
        return 1000.0
    unit = unit_named(text)
    return 1200 / 3937 if unit == "ft" and "us" in _plain(text) else METRES_PER.get(unit or "")


def unit_in_label(label: str, *, is_header: bool = False) -> str:
    """Return the word in a label that is, or may be, its unit; or else an empty string.

    In a column's header, a lone word in brackets is taken for a unit even if it is none that we
    know, unless it is a word such as "max". The caller then refuses it.

    >>> [unit_in_label(text) for text in ("Depth (ft)", "DEPTH_IN", "maxDepthCm", "depth_100mm")]
    ['ft', 'in', 'cm', '']
    """
    bracketed = _BRACKETED.findall(_plain(label))
    if known := [text for text in bracketed if unit_named(text)]:
        return str(known[-1])
    words = words_of(_JOINED_UNIT.sub(" ", label)).split()
    for at, word in reversed(list(enumerate(words))):
        is_last = at == len(words) - 1
        # In "depth in town" and "depth after 100 mm of rain", neither word is the depth's unit.
        if word == "in" and not (is_last or _QUALIFIERS.fullmatch(words[at + 1])):
            continue
        if at and words[at - 1].isdecimal() and not (is_last and is_header):
            continue
        if at and (word in _UNITS or word in OTHER_UNITS):
            return word
        if unspaced := re.search(
            r"(?<=深|度|位)(公尺|公分|公釐|厘米|毫米|米|英尺|英寸|呎|吋)$", word
        ):
            return unspaced[0]
    odd = [text for text in bracketed if text.isalpha() and not _QUALIFIERS.fullmatch(text)]
    return str(odd[-1]) if odd and is_header else ""


def words_of(label: str) -> str:
    """Split a label into lower-case words, at punctuation and where its case or script changes.

    >>> words_of("maxWaterDepth_m"), words_of("MaxWSE"), words_of("水深cm")
    ('max water depth m', 'max wse', '水深 cm')
    """
    text = unicodedata.normalize("NFKC", label[:300])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    text = re.sub(r"(?<=[\u3040-\ud7ff])(?=[A-Za-z])", " ", text)
    return re.sub(r"[\W_]+", " ", text).lower().strip()


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:300]).replace("′", "'").strip().lower()


def _unit_and_datum(text: str | None) -> tuple[str | None, bool]:
    plain = _ABOVE_GROUND.sub("", _plain(text or "").replace("_", " "))
    for end in [len(plain), *(match.start() for match in _DATUM.finditer(plain))]:
        word = plain[:end].strip().removesuffix(".")
        if unit := "ft" if _FOOT.fullmatch(word) else _UNITS.get(word):
            return unit, end < len(plain)
    return None, False
