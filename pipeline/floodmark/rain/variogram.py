"""A variogram model: a nugget plus nested structures, each with its own anisotropy."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, get_args

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.rain.curves import Curve, Model, curve_of
from floodmark.text import suggestion

MODELS: tuple[Model, ...] = get_args(Model)
SAME_SPOT_M = 1e-3
"""Points closer than this are one place, and no nugget lies between them."""
_MOST_DESCRIBED = 4


@dataclass(frozen=True)
class Structure:
    """``sill`` times a curve of distance over range.

    ``range_m`` holds along ``azimuth_deg`` (clockwise from north) and ``minor_range_m`` across
    it. No ``minor_range_m`` is isotropic; no ``range_m`` is zonal: no change along the azimuth.
    """

    model: Model
    sill: float
    range_m: float | None
    minor_range_m: float | None = None
    azimuth_deg: float = 0.0
    exponent: float | None = None

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            hint = suggestion(str(self.model), MODELS)
            raise InputError(f"there is no model {self.model!r}. {hint}")
        _require("sill", self.sill, 0, 1e30, "a number from 0 up")
        _require("azimuth_deg", self.azimuth_deg, -360, 360, "degrees clockwise from north")
        if self.range_m is None and self.minor_range_m is None:
            raise InputError("a structure needs range_m, or minor_range_m if it is zonal.")
        for key in ("range_m", "minor_range_m"):
            if getattr(self, key) is not None:
                _require(key, getattr(self, key), SAME_SPOT_M, 1e30, "metres, more than 0")
        if self.model == "power":
            _require("exponent", self.exponent, 1e-9, 2 - 1e-9, "a number above 0 and below 2")
        elif self.exponent is not None:
            raise InputError(f"a {self.model} structure has no exponent. Remove it.")

    @property
    def curve(self) -> Curve:
        return curve_of(self.model, self.exponent)

    def reduce(self, dx: Floats, dy: Floats) -> Floats:
        """Return the length of each offset, in ranges."""
        along = 0.0 if self.range_m is None else 1 / self.range_m
        if self.minor_range_m is None:
            return np.asarray(np.sqrt(dx * dx + dy * dy) * along)
        sin, cos = math.sin(turn := math.radians(self.azimuth_deg)), math.cos(turn)
        u = dx * (sin * along) + dy * (cos * along)
        v = dx * (cos / self.minor_range_m) - dy * (sin / self.minor_range_m)
        return np.asarray(np.sqrt(u * u + v * v))

    def describe(self) -> str:
        """Return the structure in a few words."""
        words = [f"sill {self.sill:.4g}"]
        if self.exponent is not None:
            words.append(f"exponent {self.exponent:.3g}")
        words.append("zonal" if self.range_m is None else f"range {self.range_m / 1000:.4g} km")
        if self.minor_range_m is not None:
            words[-1] += f" along {self.azimuth_deg:.0f}°"
            words.append(f"{self.minor_range_m / 1000:.4g} km across")
        return f"{self.model} ({', '.join(words)})"


@dataclass(frozen=True)
class Variogram:
    """Half the expected squared difference of rain between two places.

    A ``scaled`` model is in units of each hour's spatial variance; any other is in mm².

    >>> model = Variogram(0.5, (Structure("spherical", 2, 1000),))
    >>> model.at(np.array([0.0, 500, 3000]), np.zeros(3)).tolist()
    [0.0, 1.875, 2.5]
    """

    nugget: float
    structures: tuple[Structure, ...]
    scaled: bool = True

    def __post_init__(self) -> None:
        _require("nugget", self.nugget, 0, 1e30, "a number from 0 up")
        if not isinstance(self.scaled, bool):
            raise InputError(f"scaled cannot be {self.scaled!r}. Give true or false.")
        if self.nugget + sum(structure.sill for structure in self.structures) == 0:
            raise InputError("the model is zero everywhere. Give a sill or a nugget above 0.")

    def at(self, dx: Floats, dy: Floats) -> Floats:
        """Return γ for offsets east and north, in metres, of any one shape."""
        gamma: Floats = np.where(dx * dx + dy * dy < SAME_SPOT_M**2, 0.0, float(self.nugget))
        for structure in self.structures:
            gamma += structure.sill * structure.curve.value(structure.reduce(dx, dy))
        return gamma

    def between(self, xy: Floats, other_xy: Floats) -> Floats:
        """Return γ from each of n points to each of m others, shape (n, m)."""
        return self.at(xy[:, :1] - other_xy[:, 0], xy[:, 1:] - other_xy[:, 1])

    def describe(self) -> str:
        """Return the model on one line."""
        parts = [f"nugget {self.nugget:.4g}"] if self.nugget else []
        if len(self.structures) > _MOST_DESCRIBED:
            models = ", ".join(dict.fromkeys(structure.model for structure in self.structures))
            parts.append(f"{len(self.structures)} nested structures ({models})")
        else:
            parts += [structure.describe() for structure in self.structures]
        return " + ".join(parts) + (", scaled" if self.scaled else ", in mm²")

    def to_dict(self) -> dict[str, Any]:
        """Return the model as it is written in JSON."""
        structures = []
        for structure in self.structures:
            unused = {"exponent"} if structure.exponent is None else set()
            if structure.minor_range_m is None:
                unused |= {"minor_range_m", "azimuth_deg"}
            structures.append({k: v for k, v in asdict(structure).items() if k not in unused})
        return {"nugget": self.nugget, "structures": structures, "scaled": self.scaled}

    @classmethod
    def from_dict(cls, content: object, origin: str) -> "Variogram":
        """Check and build a model from parsed JSON. ``origin`` is named in errors."""
        try:
            model = _with_keys(content, cls, "the model")
            listed = model.get("structures", [])
            if not isinstance(listed, list):
                raise InputError("structures must be a list.")
            blank: dict[str, Any] = {"model": None, "sill": None, "range_m": None}
            parts = [blank | _with_keys(part, Structure, "a structure") for part in listed]
            structures = tuple(Structure(**part) for part in parts)
            return cls(model.get("nugget", 0.0), structures, model.get("scaled", True))
        except InputError as error:
            raise InputError(f"{origin} is not a valid variogram: {error}") from None


def _with_keys(content: object, kind: type, what: str) -> dict[str, Any]:
    known = [field.name for field in fields(kind)]
    if not isinstance(content, Mapping):
        raise InputError(f"{what} must be an object with the keys {', '.join(known)}.")
    for key in content:
        if key not in known:
            raise InputError(f"{what} has no key {key!r}. {suggestion(str(key), known)}")
    return dict(content)


def _require(key: str, value: object, low: float, high: float, remedy: str) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        shown = "missing" if value is None else repr(value)
        raise InputError(f"{key} cannot be {shown}. Give {remedy}.")


LINEAR = Variogram(0, (Structure("power", 1, 1000, exponent=1),))
"""What interpolates when there is no model. It needs no fit, but gives no error variance."""
