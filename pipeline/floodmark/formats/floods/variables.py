"""Telling what a file's variables hold, and which of them is the water."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, TypeAlias

from floodmark.errors import InputError
from floodmark.formats.floods.lengths import names_datum, unit_in_label, unit_named, words_of
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.values import Coding, metres_per_unit, states_unit
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.text import listing, printable, suggestion

Role: TypeAlias = Literal["depth", "level", "bed", ""]

_DEPTH = re.compile(
    r"depth|hauteurs? d eau|tiefe|diepte|calado|tirante|profund|profond|kedalaman|глубин"
    r"|水深|淹水深|積水深|积水深|浸水深|수심"
)
_LEVEL = re.compile(
    r"water ?(surface|level|elev)|flood ?(elev|surface)|free surface|surface libre"
    r"|sea surface (height|elevation)"
    r"|(?<![a-z])(max)?(wse|bfe|wsel|wsl|wl|zsmax|maxelev?)(max)?(?![a-z])"
    r"|waterstand|wasserspiegel|niveaux? d eau|cotes? d eau|n[ií]vel d[ea]l? [aá]gua"
    r"|muka air|水位|수위"
)
# These are safe as the names of variables. In the name of a file, "S1" is a satellite, and
# "Eta" a hurricane.
_SHORT_DEPTH = re.compile(r"\b(dep|h|hmax|wd|hwater)\b")
_SHORT_LEVEL = re.compile(r"\b(stage|zs|s1|zeta|eta|ssh)\b")
_NEITHER = re.compile(
    r"veloc|speed|averag|\btime\b|duration|hazard|rain|precip|snow|infiltr|critical|previous"
    r"|bathym|\bbed\b|bottom|below geoid|ground ?water|minimum|\bmin\b|\bdxv\b"
    r"|interception|number of|amplitude|\bphase\b|standard error|uncertaint"
    r"|probability (of|that)|wave ?height|\bsoil\b"
)
_BED = re.compile(
    r"\b(bed ?level|bl|zb|bed|bottom|terrain|dem|dtm|node z|face z|(surface )?altitude)\b"
    r"|ground (level|elev|height)|topograph|bathym"
)
_NOT_BED = re.compile(
    r"rough|index|thick|change|stress|layer|slope|friction|veloc|water|flood|inund"
)
_OVER_BED = re.compile(r"depth (above|over) (the )?(bed|bottom)")
_PEAK = re.compile(r"max|peak|最大")
_OTHER_FILE = re.compile(r"veloc|\bspeed\b|arrival|shear stress|froude|流速")
# A file's name may give the duration or the probability of its storm, but a band's would not.
_OTHER_BAND = re.compile(r"veloc|\bspeed\b|arrival|流速|(duration|probability)( [a-z]+)?$")
_LEVEL_FILE = re.compile(
    r"flood ?level|\b(max|peak) (stage|level|elev\w*|zs)\b|\b(stage|level|elev\w*|zs) (max|peak)"
    r"|\bwlev|wasserstand|cota (de )?[aá]gua"
)
_OTHER_ENDINGS = {".maxvc", ".maxhaz", ".maxtm", ".inittm", ".totaltm"}  # of LISFLOOD-FP
_LEVEL_ENDINGS = {".mxe", ".elev"}
# Only "max" or a return period may come before the unit, and no place name after: "depth_100_mm" is
# a storm, "depth_ft_myers" a town and "depth_in" an input.
_UNIT_IN_NAME = re.compile(
    r"\w+(?: max| \d+y[a-z]*| (?:rp|t)\d+)*(?: in)? (?!in\b)(\w+)(?: (?:max|\w*\d\w*))*"
)
_FILE_NAME = "the file's name"


@dataclass(frozen=True)
class Variable:
    """What a file states of one variable, band or column. ``role`` is "" for any other thing."""

    name: str
    role: Role
    is_peak: bool = False
    evidence: str = "the format's own name for it"
    """Why it has that role."""
    unit: str = ""
    unit_source: str = "the file"
    points_down: bool = False
    """Whether a bed or a level is given as a distance below the datum."""
    coding: Coding = field(default_factory=Coding)
    is_whole: bool = False
    """Whether it is stored as whole numbers that are not packed, as classes and flags are."""
    labels: Mapping[float, str] = field(default_factory=dict)
    """The names that the file gives to some or all of the numbers."""
    class_evidence: str = ""
    """Where the file names its numbers, or otherwise shows that they stand for classes."""

    @classmethod
    def named(cls, name: str, description: str = "", unit: str = "") -> "Variable":
        """Judge a variable by the words that it goes by, and by the unit that it states.

        >>> [Variable.named(n).role for n in ("Water_Depth_m", "WSE", "depth-averaged velocity")]
        ['depth', 'level', '']
        """
        label = f"{name} {description}".strip()
        # "hMax" and "Hs" are single words, so short names are sought before splitting by case.
        plain, words = re.sub(r"[\W_]+", " ", label).lower(), words_of(label)
        either = _OVER_BED.sub("depth", f"{plain} | {words}")
        role: Role = ""
        if _NEITHER.search(either.replace("terrain", "")):
            role = ""
        elif _DEPTH.search(either):
            role = "depth"
        elif _LEVEL.search(either):
            role = "level"
        elif _SHORT_DEPTH.search(plain):
            role = "depth"
        elif _SHORT_LEVEL.search(plain):
            role = "level"
        if role == "" and _BED.search(either) and not _NOT_BED.search(either):
            role = "bed"
        evidence = f"it is called {' and '.join(map(repr, filter(None, (name, description))))}"
        source = "the file"
        if not states_unit(unit):
            unit, source = unit_in_label(name) or unit_in_label(description), "its name"
        is_unnamed = role in ("", "depth") and not (
            _DEPTH.search(either) or _NEITHER.search(either)
        )
        if is_unnamed and names_datum(unit):
            role, evidence = "level", f"its unit, {unit!r}, names a datum"
        return cls(name, role, bool(_PEAK.search(plain)), evidence, unit, source)


def with_file_name(path: Path, variable: Variable, options: FloodOptions) -> Variable:
    """Judge a grid that says nothing of itself by its file's name, unless a flag overrides that.

    A name never makes a depth of a grid that is given with ``--terrain``.
    """
    words, ending = words_of(path.stem), path.suffix.lower()
    says_depth = _DEPTH.search(words) or re.search(r"\b(dep|wd|hmax)\b", words)
    in_name = says_depth and _UNIT_IN_NAME.fullmatch(words, says_depth.start())
    unit = in_name[1] if in_name else ""
    if unit_named(unit) and not states_unit(variable.unit):
        variable = replace(variable, unit=unit, unit_source=_FILE_NAME)
    if variable.role or options.variable not in (None, "all") or options.depth_classes:
        return variable
    evidence = f"the file is called {path.name!r}"
    band = words_of(variable.name)
    is_other = _OTHER_BAND.search(band) and not _DEPTH.search(band)
    if says_depth and not is_other and ending not in _LEVEL_ENDINGS | _OTHER_ENDINGS:
        return variable if options.terrain else replace(variable, role="depth", evidence=evidence)
    if options.depth_unit and not options.terrain:
        return replace(variable, role="depth", evidence="--depth-unit")
    # TUFLOW writes d for depth and h for level.
    is_level = _LEVEL.search(words) or _LEVEL_FILE.search(words) or ending in _LEVEL_ENDINGS
    if is_level or re.search(r"_h_(HR_)?Max", path.stem):
        return replace(variable, role="level", evidence=evidence)
    if is_other or _OTHER_FILE.search(words) or ending in _OTHER_ENDINGS:
        name = f"the name {printable(variable.name)!r}" if is_other else "its name"
        raise InputError(
            f"{path} holds neither depths nor water levels, to judge by {name}. Give the grid of "
            "depths; or, if this is it, give their unit, as with --depth-unit m."
        )
    return variable


def choose(path: Path, variables: Sequence[Variable], options: FloodOptions) -> int:
    """Return the position of ``--variable``, else of the one depth, else of the one level.

    With ``--terrain`` and no bed among the variables, a level comes before a depth.
    """
    names = [printable(variable.name) for variable in variables]
    if not variables:
        raise no_values(path)
    if options.variable is not None:
        return _find(path, names, options.variable)
    needs_level = options.terrain and all(variable.role != "bed" for variable in variables)
    for role in ("level", "depth") if needs_level else ("depth", "level"):
        fitting = [i for i, variable in enumerate(variables) if variable.role == role]
        fitting = [i for i in fitting if not variables[i].is_peak] or fitting
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            names = [names[i] for i in fitting]
            break
    raise InputError(
        f"{path}: cannot tell which variable holds the water depth. "
        f"Name one with --variable: {listing(names, 30)}."
    )


def over_terrain(path: Path, variable: Variable, options: FloodOptions) -> Variable:
    """Take a variable with no bed under it for a level, if ``--terrain`` is given.

    A depth is refused: less the terrain it would be negative, and pass for dry land.
    """
    if options.terrain is None or variable.role == "level":
        return variable
    if variable.role == "depth":
        raise InputError(
            f"{path}: {printable(variable.name)} is a depth, not a water level, so the terrain "
            "must not be taken from it. Leave out --terrain."
        )
    return replace(variable, role="level", evidence="--terrain is given")


def unit_of(path: Path, variable: Variable, crs: Crs, options: FloodOptions) -> float:
    """Return the metres in a variable's unit."""
    unit_m = metres_per_unit(path, variable.unit, crs, options, variable.unit_source)
    if variable.unit_source == _FILE_NAME and unit_m != 1 and not options.depth_unit:
        note(f"{path} is read in {variable.unit}, by its name. If it is not, give --depth-unit.")
    return unit_m


def no_values(path: Path) -> InputError:
    return InputError(
        f"{path} holds cells but no water on them. Give the model's result file as the flood; "
        "a bare mesh goes with --mesh."
    )


def _find(path: Path, names: list[str], wanted: str) -> int:
    def fold(name: str) -> str:
        return " ".join(name.casefold().split())

    exact = [i for i, name in enumerate(names) if name == wanted]
    loose = [i for i, name in enumerate(names) if f"/{fold(name)}".endswith(f"/{fold(wanted)}")]
    if len(found := exact or loose) == 1:
        return found[0]
    if found:
        choices = listing(names[i] for i in found)
        raise InputError(f"{path}: --variable {wanted!r} could be {choices}. Give one in full.")
    raise InputError(f"{path} has no --variable {wanted!r}. {suggestion(wanted, names)}")
