import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from floodmark.geometry.crs import Crs
from floodmark.notes import collect_notes

TM2 = "+proj=tmerc +lon_0=121 +k=0.9999 +x_0=250000 +units=m"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (f"{TM2} +ellps=GRS80", "EPSG:3826"),
        (pyproj.CRS(3828).to_wkt("WKT1_ESRI"), "EPSG:3828"),
        (pyproj.CRS(31467).to_wkt("WKT1_ESRI"), "EPSG:31467"),
        (f"{TM2} +ellps=aust_SA", None),
        (f"{TM2} +ellps=aust_SA +towgs84=-752,-358,-179", None),
        ("+proj=utm +zone=51 +ellps=intl", None),
    ],
)
def test_a_crs_read_back_from_its_definition_gives_the_same_places(text, code):
    crs, xy = Crs.parse(text), np.array([[300_000.0], [2_500_000.0]])
    assert_allclose(Crs.parse(crs.definition).to_ground(*xy), crs.to_ground(*xy), rtol=0, atol=1e-8)
    assert (crs.definition if crs.definition.startswith("EPSG:") else None) == code


@pytest.mark.parametrize(
    ("places", "is_noted"),
    [("in in", False), ("out in", True), ("in out", True), ("in out in", True)],
)
def test_any_point_that_gets_no_datum_shift_draws_the_note(places, is_noted):
    # EPSG's shifts from ED50 are for Europe and the Middle East, and none reaches the Indian Ocean.
    xy = np.array([{"in": (2.0, 41.0), "out": (80.0, -20.0)}[one] for one in places.split()])
    with collect_notes() as notes:
        moved = Crs.parse("EPSG:4230").to_ground(*xy.T)
    assert (np.abs(moved - xy.T).max(axis=0) > 1e-3).tolist() == [p == "in" for p in places.split()]
    assert ["no datum shift" in text for text in notes] == [True] * is_noted
