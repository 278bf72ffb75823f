"""The keywords of the rain functions. Each is the flag of the same name, with ``_`` for ``-``."""

from typing import Literal, TypeAlias

RainMethod: TypeAlias = Literal[
    "thiessen", "kriging", "two-axis", "height-balance", "isohyetal", "mean"
]
Anisotropy: TypeAlias = Literal["none", "geometric", "zonal", "mixed"]
