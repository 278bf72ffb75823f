"""How to read a flood: the reading options, parsed and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Literal, get_args

from floodmark.errors import InputError
from floodmark.flood_options import DepthUnit, Nodata
from floodmark.formats.durations import parse_duration, seconds_per
from floodmark.formats.floods.classes import DepthClass, parse_depth_classes
from floodmark.formats.floods.evidence import record
from floodmark.formats.times import ASSUMED_UTC, default_zone, parse_time, with_zone
from floodmark.formats.where import Where
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import WGS84, Crs
from floodmark.notes import note
from floodmark.options import ReadOptions
from floodmark.text import suggestion
from floodmark.units import parse_length

_CHOICES = {
    "depth_unit": get_args(DepthUnit),
    "terrain_unit": get_args(DepthUnit),
    "nodata": get_args(Nodata),
}


@dataclass(frozen=True, kw_only=True)
class FloodOptions:
    """Each field is the flag of the same name."""

    crs: Crs | None = None
    mesh: Path | Cells | None = None
    min_depth_m: float = 0.1
    depth_unit: DepthUnit | None = None
    variable: str | None = None
    member: int | None = None
    terrain: Path | None = None
    terrain_unit: DepthUnit | None = None
    nodata: Nodata = "unknown"
    cell_size_m: float | None = None
    depth_column: str | None = None
    depth_classes: Mapping[str, DepthClass] | None = None
    permanent_water: Path | Literal["first-step"] | None = None
    start: datetime | None = None
    zone: tzinfo = ASSUMED_UTC
    model_zone: tzinfo | None = None
    time_step_s: float | None = None
    time_unit_s: float | None = None
    layer: str | None = None
    encoding: str | None = None
    where: Where = field(default_factory=Where)

    @classmethod
    def from_keywords(cls, options: ReadOptions, where: Where) -> "FloodOptions":
        given = {key: value for key, value in options.items() if value is not None}
        for key, choices in _CHOICES.items():
            if key in given and given[key] not in choices:
                flag, value = key.replace("_", "-"), str(given[key])
                raise InputError(f"--{flag} cannot be {value!r}. {suggestion(value, choices)}")

        def text(key: str) -> str | None:
            return str(given[key]) if key in given else None

        def file(key: str) -> Path | None:
            return Path(str(given[key])) if key in given else None

        crs, step, size = text("crs"), text("time_step"), text("cell_size")
        zone, start = default_zone(text("timezone")), options.get("start")
        if start is not None:
            start = parse_time(start, zone, "--start") if isinstance(start, str) else start
            start = with_zone(start, zone)
            start = start if zone is ASSUMED_UTC else start.astimezone(zone)
        classes = text("depth_classes")
        is_first_step = text("permanent_water") == "first-step"
        return cls(
            crs=None if crs is None else Crs.parse(crs),
            mesh=file("mesh"),
            min_depth_m=parse_length(str(given.get("min_depth", cls.min_depth_m)), "--min-depth"),
            depth_unit=options.get("depth_unit"),
            variable=text("variable"),
            member=_member(text("member")),
            terrain=file("terrain"),
            terrain_unit=options.get("terrain_unit"),
            nodata=options.get("nodata") or "unknown",
            cell_size_m=None
            if size is None
            else parse_length(size, "--cell-size", allow_zero=False),
            depth_column=text("depth_column"),
            depth_classes=None if classes is None else parse_depth_classes(classes),
            permanent_water="first-step" if is_first_step else file("permanent_water"),
            start=start,
            zone=zone,
            model_zone=_model_zone(text("model_timezone")),
            time_unit_s=_time_unit_s(text("time_unit")),
            time_step_s=None if step is None else parse_duration(step, "--time-step"),
            layer=text("flood_layer") or text("layer"),
            encoding=text("encoding"),
            where=where,
        )

    def for_mesh(self) -> "FloodOptions":
        """Keep only what applies to the file behind ``--mesh``."""
        return FloodOptions(crs=self.crs, cell_size_m=self.cell_size_m)

    def model_time(self, time: datetime, origin: Path | str) -> datetime:
        """Return a date from a result or its name, ``origin``, in the zone that people read.

        A date that states no zone is in ``--model-timezone``. Without that option it is in
        ``--timezone``, and a note gives the other reading, since most models run in UTC.
        """
        if time.tzinfo is not None:
            evidence = "the date states it"
        elif self.model_zone is not None:
            time, evidence = time.replace(tzinfo=self.model_zone), "--model-timezone"
        else:
            evidence = "assumed" if self.zone is ASSUMED_UTC else "--timezone"
            evidence += ", since the date states none"
            as_utc, time = time.replace(tzinfo=UTC), with_zone(time, self.zone)
            if time.utcoffset():
                note(
                    f"{origin} states no time zone, so its date is read as {time:%Y-%m-%d %H:%M} "
                    f"in {self.zone}. If the model runs in UTC, as most do, that is "
                    f"{as_utc.astimezone(self.zone):%Y-%m-%d %H:%M} in {self.zone}. "
                    "Give --model-timezone to say which."
                )
        record(Path(origin), "time_zone", str(time.tzinfo), evidence)
        return time if self.zone is ASSUMED_UTC else time.astimezone(self.zone)

    def crs_of(
        self,
        path: Path,
        stated: Crs | None,
        bounds: tuple[float, ...],
        *,
        degrees_suffice: bool = False,
    ) -> Crs:
        """Return the file's own CRS, else ``--crs``, or refuse. Bounds are x, y, x, y."""
        xs, ys = sorted(bounds[::2]), sorted(bounds[1::2])
        fits_degrees = xs[0] >= -181 and xs[1] <= 361 and ys[0] >= -91 and ys[1] <= 91
        if stated is not None and stated.is_geographic and not fits_degrees:
            note(f"{path} states {stated.label}, but its coordinates are not degrees.")
        elif stated is not None:
            if self.crs is not None and self.crs.is_local:
                note(f"{path} states its CRS, {stated.label}, so --crs local does not apply to it.")
            return stated
        if degrees_suffice and fits_degrees and (self.crs is None or not self.crs.is_local):
            return self.crs if self.crs and self.crs.is_geographic else WGS84
        extent = f"x {xs[0]:.8g} to {xs[1]:.8g}, y {ys[0]:.8g} to {ys[1]:.8g}"
        if self.crs is None:
            example = "EPSG:4326 if these are degrees" if fits_degrees else "EPSG:3826 for TWD97"
            raise InputError(
                f"{path} states no CRS. It spans {extent}. Give --crs, such as {example}, "
                "or 'local' for metres on a plane."
            )
        if self.crs.is_geographic and not fits_degrees:
            raise InputError(
                f"{path} spans {extent}, which cannot be degrees in {self.crs.label}. "
                "Give its projected CRS with --crs."
            )
        return self.crs

    @staticmethod
    def require_same_ground(path: Path, crs: Crs, flood_crs: Crs) -> None:
        """Refuse to lay a file on the Earth over a flood on a local plane, or the reverse."""
        if crs.is_local != flood_crs.is_local:
            raise InputError(
                f"{path} is in {crs.label} but the flood is in {flood_crs.label}, and a local "
                "plane has no place on Earth. Give the real CRS with --crs."
            )


def _member(text: str | None) -> int | None:
    if text is not None and not text.isdecimal():
        raise InputError(f"--member cannot be {text!r}. Give the number of a member, such as 1.")
    return None if text is None else int(text)


def _model_zone(name: str | None) -> tzinfo | None:
    try:
        return default_zone(name) if name and name.strip() else None
    except InputError:
        raise InputError(
            f"--model-timezone cannot be {name!r}. Give a zone such as UTC, Asia/Taipei or +08:00."
        ) from None


def _time_unit_s(unit: str | None) -> float | None:
    seconds = None if unit is None else seconds_per(unit)
    if unit is not None and seconds is None:
        raise InputError(f"--time-unit cannot be {unit!r}. Give s, min, h or d.")
    return seconds
