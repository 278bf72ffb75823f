"""What is loaded is what was assessed, and the map marks only what the assessment floods."""

import numpy as np
import psycopg
import pytest

from floodmark.formats.output import to_json
from floodmark.jobs.warn.run import run_alone
from floodmark.jobs.warn.stored_map import read_mapped_run
from floodmark.render.map.content import map_content
from floodmark.store.runs.loading import fetch_run, load_assessment
from scenes import drawn


def loaded(database, run_id, read=load_assessment):
    with psycopg.connect(database) as connection:
        return read(connection, fetch_run(connection, run_id))


@pytest.mark.parametrize("method", ["c2l", "vc", "vc+", "nearest"])
def test_an_assessment_is_loaded_as_it_was_saved(method, database, sql, tmp_path):
    files = drawn(tmp_path, "a5.B....9 .3....... C......?.")
    files[1].write_text(files[1].read_text() + "D,D,750,50\n")
    saved = run_alone(*files, {"crs": "local", "method": method, "radius": 150, "digest": 1})
    assert (saved.is_flooded.tolist(), saved.is_known.tolist()) == ([1, 0, 0, 0], [1, 1, 1, 0])
    assert saved.covered.all() == (method != "c2l")
    as_released = "SET (is_covered, flooded_landmarks, unknown_landmarks) = (NULL, NULL, NULL)"
    for _ in range(2):
        again = loaded(database, saved.report.run_id)
        assert to_json(again.report) == to_json(saved.report)
        for name in ("order", "covered", "is_flooded", "is_known"):
            np.testing.assert_array_equal(getattr(again, name), getattr(saved, name))
        sql(f"UPDATE floodmark_data.run {as_released}")


def test_the_map_marks_the_six_shelters_that_taipei_s_polygons_flood(data, database):
    folder = data / "floods/taipei"
    files = folder / "flood_simulate_78.geojson", folder / "patrol_designate_place.geojson"
    report = run_alone(*files, {}).report
    content = map_content(loaded(database, report.run_id, read_mapped_run))
    marked = {one["id"] for one in content["landmarks"] if one["ground"] == "wet"}
    assert marked == {w.landmark_id for w in report.warnings if w.under_water}
    assert len(marked) == 6
