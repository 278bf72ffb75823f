"""Choosing the source of pairs for the Python engine. Each method loads only its own libraries."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from floodmark.warning.details import Details
from floodmark.warning.flood import Flood
from floodmark.warning.pairs import Pairs

if TYPE_CHECKING:
    from floodmark.warning.diagram import Diagram


def blank_details(flood: Flood, scene: Scene, settings: Settings) -> Details:
    return Details(
        flood, scene.landmarks, keeps_members=settings.needs_members, close_m=settings.close_m
    )


def python_pairs(
    flood: Flood,
    scene: Scene,
    settings: Settings,
    diagram: "Diagram | None" = None,
    detours: list[Pairs] | None = None,
) -> Iterator[Pairs]:
    """Yield the method's pairs, with no index. ``detours`` receives what hindrances change."""
    if settings.method == "c2l":
        return scene.rule(settings).pairs(flood.wet, flood.measures, detours)
    if settings.method == "nearest":
        from floodmark.warning.nearest import nearest_pairs

        return nearest_pairs(flood, scene.landmarks)

    from floodmark.warning.diagram import build_diagram
    from floodmark.warning.vc import vc_pairs, vc_plus_pairs

    diagram = diagram or build_diagram(scene.landmarks, scene.cells)[0]
    if settings.method == "vc":
        return vc_pairs(flood, scene.landmarks, diagram)
    return vc_plus_pairs(flood, scene.landmarks, diagram, settings.merge_m)
