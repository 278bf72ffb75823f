"""Telling which of a file's variables holds the water."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.floods.options import FloodOptions
from floodmark.text import listing, printable, suggestion

_DEPTH = re.compile(
    r"depth|\bdep\b|\bh(max)?\b|\bwd\b|\bhwater\b|hauteur d eau|wassertiefe|diepte|calado|tirante"
    r"|水深|淹水深|積水深|浸水深"
)
_LEVEL = re.compile(
    r"water ?(surface|level|elev)|free surface|surface libre|sea surface (height|elevation)"
    r"|\b(wse|wsel|wsl|wl|stage|zs|zsmax|s1|zeta|eta|ssh)\b|waterstand|wasserspiegel|水位"
)
_NEITHER = re.compile(
    r"veloc|speed|averag|\btime\b|duration|hazard|rain|precip|snow|infiltr|critical|previous"
    r"|bathym|\bbed\b|bottom|below geoid|ground ?water|minimum|\bmin\b|\bdxv\b"
    r"|interception|number of|amplitude|\bphase\b"
)
_PEAK = re.compile(r"max|peak|最大")


@dataclass(frozen=True)
class Variable:
    """A candidate. ``role`` is "depth", "level" or "" for anything else."""

    name: str
    role: str
    is_peak: bool = False

    @classmethod
    def named(cls, name: str, description: str = "") -> "Variable":
        """Judge a variable by the words that it goes by.

        >>> [Variable.named(n).role for n in ("Water_Depth_m", "WSE", "depth-averaged velocity")]
        ['depth', 'level', '']
        """
        words = re.sub(r"[\W_]+", " ", f"{name} {description}").lower()
        role = "level" if _LEVEL.search(words) else ""
        role = "depth" if _DEPTH.search(words) else role
        return cls(name, "" if _NEITHER.search(words) else role, bool(_PEAK.search(words)))


def choose(path: Path, variables: Sequence[Variable], options: FloodOptions) -> int:
    """Return the position of ``--variable``, else of the one depth, else of the one level."""
    names = [printable(variable.name) for variable in variables]
    if not variables:
        raise no_values(path)
    if options.variable is not None:
        return _find(path, names, options.variable)
    for role in ("level", "depth") if options.terrain else ("depth", "level"):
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


def refuse_depths_over_terrain(path: Path, variable: Variable, options: FloodOptions) -> None:
    """Depths less the terrain would be negative nearly everywhere, and pass for dry land."""
    if options.terrain and variable.role == "depth":
        raise InputError(
            f"{path}: {printable(variable.name)} is a depth, not a water level, so the terrain "
            "must not be taken from it. Leave out --terrain."
        )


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
