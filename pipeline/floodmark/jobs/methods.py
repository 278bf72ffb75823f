"""Choosing the source of pairs for the Python engine. Each method loads only its own libraries."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from floodmark.jobs.inputs import Scene
from floodmark.jobs.settings import Settings
from floodmark.warning.flood import Flood
from floodmark.warning.pairs import Pairs

if TYPE_CHECKING:
    from floodmark.warning.diagram import Diagram


def python_pairs(
    flood: Flood, scene: Scene, settings: Settings, diagram: "Diagram | None" = None
) -> Callable[[], Iterator[Pairs]]:
    """Return a function that yields the method's pairs, with no index."""
    if settings.method == "c2l":
        return partial(scene.rule(settings).pairs, flood.wet, flood.measures)
    if settings.method == "nearest":
        from floodmark.warning.nearest import nearest_pairs

        return partial(nearest_pairs, flood, scene.landmarks)

    from floodmark.warning.diagram import build_diagram
    from floodmark.warning.vc import vc_pairs, vc_plus_pairs

    diagram = diagram or build_diagram(scene.landmarks, scene.cells)[0]
    if settings.method == "vc":
        return partial(vc_pairs, flood, scene.landmarks, diagram)
    return partial(vc_plus_pairs, flood, scene.landmarks, diagram, settings.merge_m)
