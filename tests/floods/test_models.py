"""HEC-RAS, Selafin and SMS, in the layouts that the real files do not show."""

import re

import h5py
import numpy as np
import pytest
from affine import Affine
from numpy.testing import assert_allclose

from floodmark.errors import InputError
from floods.files import (
    FACES,
    NODE_DEPTHS,
    NODE_X,
    NODE_Y,
    hecras,
    notes_of,
    raster,
    read,
    selafin,
    sms_ascii,
    sms_binary,
    sms_mesh,
)

LEVELS = {"SURFACE LIBRE": NODE_DEPTHS + 5, "FOND": np.full((3, 6), 5)}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "result"


@pytest.fixture
def mesh(tmp_path):
    return {"mesh": sms_mesh(tmp_path / "mesh.2dm"), "crs": "local"}


def assert_is_the_nodal_flood(flood):
    assert flood.wet.tolist() == [1, 2]
    assert_allclose(
        [flood.depth_m, flood.area_m2, flood.arrival_s], [[0.5, 1], [50, 50], [1200, 600]]
    )


def test_hecras_6_has_no_ghosts_and_is_converted_from_feet(file):
    flood = read(hecras(file), crs="local")
    assert (flood.cells.count, flood.wet.tolist()) == (6, [0, 2, 3, 5])
    assert_allclose(flood.depth_m, np.array([0.5, 2, 0.5, 2]) * 0.3048)
    assert_allclose(flood.area_m2, np.array([100, 50, 100, 50]) * 0.3048**2)
    assert flood.arrival_s.tolist() == [0, 43_200] * 2
    assert flood.started_at.isoformat() == "2024-07-25T00:00:00+00:00"


def test_a_self_crossing_cell_is_repaired(file):
    hecras(file, corners=np.vstack([[0, 4, 1, 3], FACES[1:]]))
    assert "mended 2 cells" in notes_of(file, crs="local")
    assert read(file, crs="local").area_m2[0] == pytest.approx(100 * 0.3048**2)


@pytest.mark.parametrize("fault", [{"times": [0, 0.25, 0]}, {"solution": "Unsteady Went Unstable"}])
def test_a_hecras_run_that_stopped_has_no_dry_cell(file, fault):
    flood = read(hecras(file, **fault), crs="local")
    assert flood.is_wet(np.array([0]))
    assert not flood.is_dry(np.arange(6)).any()


def test_a_hecras_geometry_file_is_no_flood(file):
    with h5py.File(hecras(file), "a") as out:
        del out["Results"]
    with pytest.raises(InputError, match="plan file"):
        read(file, crs="local")


@pytest.mark.parametrize("variables", [{"HAUTEUR D'EAU": NODE_DEPTHS}, LEVELS])
@pytest.mark.parametrize(("order", "real"), [(">", "f4"), ("<", "f4"), (">", "f8"), ("<", "f8")])
def test_selafin_in_any_byte_order_precision_and_language(file, variables, order, real):
    flood = read(selafin(file, variables, order, real), crs="local")
    assert_is_the_nodal_flood(flood)
    assert flood.cells.bounds == (200_000, 2_500_000, 200_020, 2_500_010)
    assert flood.started_at.isoformat() == "2024-07-25T06:00:00+00:00"


def test_selafin_with_no_depth_says_what_to_do(file):
    with pytest.raises(InputError, match="no BOTTOM"):
        read(selafin(file, {"FREE SURFACE": NODE_DEPTHS}), crs="local")
    with pytest.raises(InputError, match="2-D result"):
        read(selafin(file, LEVELS, planes=5), crs="local")


@pytest.mark.parametrize(("real", "flag"), ["fb", "fi", "dh"])
def test_binary_dat_with_any_size_of_number(file, mesh, real, flag):
    assert_is_the_nodal_flood(read(sms_binary(file, real=real, flag=flag), **mesh))


def test_ascii_dat_of_levels_over_a_mesh_with_gaps_in_its_ids(file, mesh):
    sms_mesh(mesh["mesh"], node_ids=[2, 3, 5, 8, 13, 21])
    flood = read(sms_ascii(file, "H  deep_run", NODE_DEPTHS + 5), **mesh)
    assert_is_the_nodal_flood(flood)
    assert flood.started_at.isoformat() == "2024-07-25T00:00:00+00:00"


def test_a_level_in_an_inactive_element_is_dry(file, mesh):
    sms_ascii(file, "WSE", [[9] * 6], flags=[0, 0, 1, 0])
    assert read(file, probe=range(4), **mesh).probe_depth_m.tolist() == [0, 0, 4, 0]


def test_srh2d_has_values_on_elements_and_its_unit_in_the_name(file, mesh):
    with h5py.File(file, "w") as out:
        out["File Type"] = [b"Xmdf"]
        for name in "Water_Depth_ft", "Water_Elev_ft", "Froude":
            out[f"Datasets/{name}/Times"] = [0.5, 1]
            out[f"Datasets/{name}/Values"] = np.float32([[0, 0, 0, 0], [0, 0.3, 10, 0]])
    flood = read(file, **mesh)
    assert (flood.wet.tolist(), flood.max_depth_m) == ([2], 3.048)


@pytest.mark.parametrize(("name", "bed"), [("Dep rain_time", 0), ("H deep_run", 5), ("d max", 0)])
def test_the_name_of_a_tuflow_run_does_not_say_what_the_values_are(file, mesh, name, bed):
    assert_is_the_nodal_flood(read(sms_ascii(file, name, NODE_DEPTHS + bed), **mesh))


def test_an_srh2d_mesh_has_elements_of_any_shape_and_its_own_unit(file, mesh):
    nodes = [f"Node {i + 1} {NODE_X[i] / 0.3048} {NODE_Y[i] / 0.3048} 10" for i in range(6)]
    cards = ["SRHGEOM 30", 'GridUnit "FOOT"', "Elem 1 1 2 6 5 4", "Elem 2 2 3 6", *nodes]
    mesh["mesh"].write_text("\n".join(cards))
    with h5py.File(file, "w") as out:
        out["File Type"] = [b"Xmdf"]
        out["Water_Elev_m/Times"], out["Water_Elev_m/Values"] = [0], np.float32([[4.048, -999]])
    flood = read(file, **mesh)
    assert_allclose([flood.area_m2, flood.depth_m], [[150], [1]], 1e-6)


@pytest.mark.parametrize(
    "variables", [LEVELS, {"WATER DEPTH": NODE_DEPTHS, "FREE SURFACE": NODE_DEPTHS + 5}, None]
)
def test_the_bed_of_a_model_gives_the_level_from_which_terrain_is_taken(file, mesh, variables):
    north_up = Affine(1, 0, 200_000, 0, -1, 2_500_010)
    dem = raster(file.with_name("dem.tif"), np.full((10, 20), 5.25), transform=north_up, crs=None)
    path, keywords = (
        (selafin(file, variables), {"crs": "local"}) if variables else (sms_binary(file), mesh)
    )
    assert_allclose(read(path, terrain=dem, **keywords).depth_m, [0.25, 0.75])


def test_a_result_needs_its_own_mesh(file, mesh):
    with pytest.raises(InputError, match=r"--mesh.*mesh\.2dm"):
        read(sms_binary(file))
    with pytest.raises(InputError, match="7 values"):
        read(sms_ascii(file, "depth", [[1] * 7]), **mesh)
    with pytest.raises(InputError, match="no water"):
        read(mesh["mesh"], crs="local")


def test_a_dry_dat_cut_between_steps_is_no_all_clear(file, mesh):
    with pytest.raises(InputError, match="ENDDS"):
        read(sms_ascii(file, "depth", [[0] * 6], end=""), **mesh)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["selafin", "binary", "ascii", "mesh"])
def test_mangled_files_give_a_flood_or_a_clear_error(file, mesh, kind):
    writers = {
        "selafin": lambda: selafin(file, LEVELS),
        "ascii": lambda: sms_ascii(file, "depth", NODE_DEPTHS),
    }
    writers.get(kind, lambda: sms_binary(file))()
    target = mesh["mesh"] if kind == "mesh" else file
    content, random, refused = target.read_bytes(), np.random.default_rng(9), 0
    junk = [
        b"",
        b"\xff\xff\xff\xff",
        b"\x7f\xff\xff\x7f",
        b"\0\0\0\0",
        b"-1",
        b"9e99",
        b"nan",
        b"\n",
    ]
    for _ in range(250):
        at = random.integers(4, len(content))
        patch = junk[random.integers(len(junk))] if random.random() < 0.6 else random.bytes(2)
        rest = content[at + (len(patch) or 3) :] if random.random() < 0.9 else b""
        target.write_bytes(content[:at] + patch + rest)
        try:
            flood = read(file, **mesh)
        except InputError:
            refused += 1
        else:
            assert np.isfinite([flood.depth_m, flood.area_m2]).all()
    assert 50 < refused < 250


@pytest.mark.parametrize(
    ("plan", "is_finished"),
    [
        ({"Simulation End Time": "25Jul2024 12:00:00"}, True),
        ({"Simulation End Time": "25Jul2024 17:00:00"}, True),  # less than a step is left
        ({"Simulation End Time": "25Jul2024 18:00:00"}, False),
        ({"Time Window": "25Jul2024 00:00:00 to 26Jul2024 00:00:00"}, False),
    ],
)
def test_a_hecras_run_with_no_verdict_is_judged_by_its_period(file, plan, is_finished):
    with h5py.File(hecras(file), "a") as out:
        del out["Results/Unsteady/Summary"]
        out.create_group("Plan Data/Plan Information").attrs.update(plan)
    assert read(file, crs="local").is_dry(np.array([1])).tolist() == [is_finished]


def test_the_high_water_mark_of_selafin_sees_between_steps(file):
    marks = np.array([[5.0] * 6, [5] * 6, [5, 5, 8, 6.5, 5, 11]])
    selafin(file, LEVELS | {"COTE MAXIMUM": marks})
    flood = read(file, crs="local")
    assert (flood.wet.tolist(), flood.depth_m.tolist()) == ([1, 2, 3], [0.5, 3, 2])
    assert_allclose(flood.arrival_s, [1200, 600, np.nan])
    assert_is_the_nodal_flood(read(file, crs="local", variable="SURFACE LIBRE"))


@pytest.mark.parametrize(("name", "bed"), [("Water_Depth_m", 0), ("Water_Elev_m", 5)])
def test_srh2d_marks_dry_nodes_with_a_code_and_has_a_mesh_file_of_its_own(file, mesh, name, bed):
    cards = mesh["mesh"].read_text().replace("MESH2D", "SRHGEOM 30").replace("ND ", "Node ")
    mesh["mesh"].write_text(re.sub(r"E3T (.*) 1", r"Elem \1", cards))
    with h5py.File(file, "w") as out:
        out["File Type"] = [b"Xmdf"]
        out[f"{name}/Times"] = [0, 1 / 6, 1 / 3]
        out[f"{name}/Values"] = np.float32(np.where(NODE_DEPTHS > 0, NODE_DEPTHS + bed, -999))
        out[name].attrs["NullValue"] = -999.0
    flood = read(file, **mesh)
    assert_is_the_nodal_flood(flood)
    assert flood.is_dry(np.array([0, 3])).all()
