"""SCHISM and ADCIRC, in synthetic files written to the layouts that their manuals give."""

from datetime import datetime

import numpy as np
import pytest
from affine import Affine
from numpy.testing import assert_allclose

from floodmark.errors import InputError
from floods.files import FACES, NODE_X, NODE_Y, TRIANGLES, netcdf, raster, read

# The sea bed is 2 m below the datum in the west, and the land 1 m and 4 m above it further east.
BELOW = np.array([2.0, -1, -4, 2, -1, -4])
LEVELS = np.array([[0.0] * 6, [2.5] * 6])
IS_DRY = LEVELS + BELOW <= 0
CODED = np.where(IS_DRY, -99999.0, LEVELS)
# At the second step the nodes have 4.5 m, 1.5 m and no water, which TRIANGLES average so:
PEAKS = [2.5, 3.5, 0.5, 1]
FILL = {"_FillValue": -99999.0}


@pytest.fixture
def nc(tmp_path):
    return tmp_path / "result.nc"


def adcirc(path, about=(), **changes):
    roles = {"cf_role": "mesh_topology", "node_coordinates": "x y"}
    variables = {
        "time": ("time", [3600.0, 7200], {"units": "seconds since 2024-07-25 00:00:00 ! NCDATE"}),
        "x": ("node", NODE_X / 1e5 + 118, {"standard_name": "longitude"}),
        "y": ("node", NODE_Y / 1e5, {"standard_name": "latitude"}),
        "element": ("nele nvertex", TRIANGLES + 1, {"start_index": 1}),
        "adcirc_mesh": ("mesh", [0], roles | {"face_node_connectivity": "element"}),
        "depth": ("node", BELOW, {"standard_name": "depth below geoid", "units": "m"}),
        "zeta": ("time node", CODED, FILL | {"units": "m"}),
    }
    return netcdf(path, variables | changes, model="ADCIRC", **dict(about))


def schism(path, **changes):
    """The layout of out2d files. A dry node's level is junk, which here would flood it."""
    node, face = "nSCHISM_hgrid_node", "nSCHISM_hgrid_face"
    variables = {
        "time": ("time", [3600.0, 7200], {"base_date": " 2024  7 25       8.00      -8.00"}),
        "SCHISM_hgrid_node_x": (node, NODE_X, {}),
        "SCHISM_hgrid_node_y": (node, NODE_Y, {}),
        "SCHISM_hgrid_face_nodes": (f"{face} four", np.column_stack([TRIANGLES + 1, [-1] * 4]), {}),
        "depth": (node, BELOW, {}),
        "elevation": (f"time {node}", np.where(IS_DRY, 1000, LEVELS), {}),
        "dryFlagNode": (f"time {node}", IS_DRY * 1.0, {}),
    }
    return netcdf(path, variables | changes)


def gr3(path, values=BELOW, faces=TRIANGLES):
    lines = ["a synthetic shore", f" {len(faces)} 6 ! NE, NP"]
    lines += [f"{i + 1} {NODE_X[i]} {NODE_Y[i]} {value:.7E}" for i, value in enumerate(values)]
    for number, corners in enumerate(faces, 1):
        ids = [corner + 1 for corner in corners if corner >= 0]
        lines.append(" ".join(map(str, [number, len(ids), *ids])))
    path.write_text("\r\n".join([*lines, "0 = Number of open boundaries", ""]))
    return path


def fort63(path, records, *, is_sparse=False, promised=None):
    lines = [
        "run id grid",
        f" {promised or len(records)} 6 0.36E+004 3600 1 FileFmtVersion: 1050624",
    ]
    for step, values in enumerate(records, 1):
        listed = [f"{i} {v:.10E}" for i, v in enumerate(values, 1) if v != -99999 or not is_sparse]
        lines += [f" {step * 3600:.10E} {step}" + f" {len(listed)} -99999.0" * is_sparse, *listed]
    path.write_text("\n".join([*lines, ""]))
    return path


def assert_is_the_surge(flood, started_at="2024-07-25T01:00:00+00:00"):
    assert_allclose(flood.depth_m, PEAKS)
    assert flood.arrival_s.tolist() == [0, 0, 3600, 3600]
    assert flood.started_at == (started_at and datetime.fromisoformat(started_at))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"adcirc_mesh": None, "element": ("nele nvertex", TRIANGLES + 1, {})},
        {"depth": ("node", BELOW, {}), "zeta": ("time node", np.float32(CODED), {})},
        {"zeta": ("time node", np.where(IS_DRY, np.nan, LEVELS), {"_FillValue": np.nan})},
    ],
)
def test_adcirc_in_old_and_new_layouts(nc, changes):
    flood = read(adcirc(nc, **changes))
    assert (flood.format, flood.cells.crs.label) == ("adcirc", "EPSG:4326")
    assert_is_the_surge(flood)


def test_adcircs_code_is_dry_land_but_a_nan_is_a_failed_run(nc):
    calm = "time node", CODED[[0, 0]], FILL
    assert read(adcirc(nc, zeta=calm)).is_dry(np.array([2, 3])).all()
    failed = "time node", [CODED[0], [np.nan] * 6], FILL
    unwritten = "time node", [CODED[0], [-99999.0] * 6], FILL
    for zeta in failed, unwritten:
        assert not read(adcirc(nc, zeta=zeta)).is_dry(np.array([2, 3])).any()


def test_maxele_has_no_arrival_and_is_not_dated_by_the_end_of_its_run(nc):
    end = "time", [7200.0], {"units": "seconds since 2024-07-25 00:00:00"}
    peaks = {"zeta_max": ("node", CODED[1], FILL), "time_of_zeta_max": ("node", [7200.0] * 6, {})}
    flood = read(adcirc(nc, zeta=None, time=end, **peaks))
    assert (flood.depth_m.tolist(), flood.arrival_s, flood.started_at) == (PEAKS, None, None)
    with pytest.raises(InputError, match="never written"):
        read(adcirc(nc, zeta=None, time=end, zeta_max=("node", [-99999.0] * 6, FILL)))


def test_the_greatest_inundation_is_a_depth_already(nc):
    inundation = "node", [-99999.0, 1.5, -99999, -99999, 1.5, -99999], FILL
    assert read(adcirc(nc, zeta=None, inun_max=inundation)).depth_m.tolist() == [1, 0.5, 0.5, 1]


def test_adcirc_on_a_plane_needs_a_crs_though_it_says_longitude(nc):
    with pytest.raises(InputError, match="--crs"):
        read(adcirc(nc, {"ics": 1}))


def test_a_file_of_winds_is_no_flood(nc):
    with pytest.raises(InputError, match="nothing that is named as water"):
        read(adcirc(nc, zeta=None, wind_max=("node", [30.0] * 6, {})))


def test_a_depth_of_water_that_was_added_afterwards_is_read_and_the_bed_is_not(nc):
    added = "nSCHISM_hgrid_node", np.maximum(LEVELS[1] + BELOW, 0), {}
    assert read(schism(nc, elevation=None, water_depth=added), crs="3826").depth_m.tolist() == PEAKS
    assert read(schism(nc, mine=added), crs="3826", variable="mine").depth_m.tolist() == PEAKS


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"time": ("time", [3600.0, 7200], {"units": "seconds since 2024-07-25 00:00:00 +0000"})},
        {
            "elevation": None,
            "dryFlagNode": None,
            "elev": ("time nSCHISM_hgrid_node", np.where(IS_DRY, 9.97e36, LEVELS), {}),
            "wetdry_node": ("time nSCHISM_hgrid_node", IS_DRY * 1.0, {}),
        },
        {"dryFlagNode": None, "elevation": ("time nSCHISM_hgrid_node", LEVELS, {})},
    ],
)
def test_schism_in_old_and_new_layouts(nc, changes):
    flood = read(schism(nc, **changes), crs="3826")
    assert flood.format == "schism"
    assert_is_the_surge(flood)


def test_an_element_that_schism_has_dry_is_dry_whatever_its_nodes_say(nc):
    flags = "time nSCHISM_hgrid_face", [[0.0, 0, 1, 1], [0, 0, 1, 0]], {}
    flood = read(schism(nc, dryFlagElement=flags), crs="3826")
    assert (flood.wet.tolist(), flood.unknown_count) == ([0, 1, 3], 0)


@pytest.mark.parametrize(
    ("origin", "first_step"),
    [
        ("2024-07-25T08:00:00-08", "2024-07-25T01:00Z"),  # as SCHISM writes it for Beijing time
        ("2024-07-25 08:00:00 +0800", "2024-07-25T01:00Z"),
        ("2024-07-25T08:00:00", "2024-07-25T01:00Z"),
        ("2024-07-26 00:00:00", "2024-07-26T01:00Z"),  # as another program has rewritten it
    ],
)
def test_schisms_zone_is_in_hours_behind_utc_whatever_its_units_say(nc, origin, first_step):
    time = {"base_date": " 2024  7 25       8.00      -8.00", "units": f"seconds since {origin}"}
    flood = read(schism(nc, time=("time", [3600.0, 7200], time)), crs="3826")
    assert_is_the_surge(flood, first_step)


def test_schisms_default_date_is_no_real_date(nc):
    time = "time", [3600.0, 7200], {"base_date": "2000 1 1 0.00 8.00"}
    assert read(schism(nc, time=time), crs="3826").started_at is None


def test_the_stacks_of_a_schism_run_are_one_flood(tmp_path):
    for stack in 0, 1:
        schism(
            tmp_path / f"out2d_{stack + 1}.nc",
            time=("time", [3600.0 * (stack + 1)], {"base_date": "2024 7 25 0 0"}),
            elevation=("time nSCHISM_hgrid_node", LEVELS[[stack]], {}),
            dryFlagNode=("time nSCHISM_hgrid_node", IS_DRY[[stack]] * 1.0, {}),
        )
    assert_is_the_surge(read(tmp_path / "out2d_*.nc", crs="3826"))


def test_the_file_of_one_processor_says_what_to_do(nc):
    with pytest.raises(InputError, match="combine_output11"):
        read(schism(nc, SCHISM_hgrid_face_nodes=None), crs="3826")


def test_over_a_terrain_the_level_at_the_shore_is_that_of_the_wet_nodes(nc, tmp_path):
    dem = raster(
        tmp_path / "dem.tif",
        np.full((10, 20), 2.0),
        transform=Affine(1, 0, 200_000, 0, -1, 2_500_010),
    )
    assert_allclose(read(schism(nc), crs="3826", terrain=dem).depth_m, [0.5] * 4, 1e-5)


@pytest.fixture
def mesh(tmp_path):
    return {"mesh": gr3(tmp_path / "fort.14"), "crs": "3826"}


@pytest.mark.parametrize("is_sparse", [False, True])
def test_adcircs_text_files(tmp_path, mesh, is_sparse):
    assert_is_the_surge(
        read(fort63(tmp_path / "fort.63", CODED, is_sparse=is_sparse), **mesh), None
    )
    peaks = fort63(tmp_path / "maxele.63", [CODED[1], [7200] * 6], is_sparse=is_sparse)
    assert read(peaks, **mesh).depth_m.tolist() == PEAKS


def test_a_text_result_needs_its_own_mesh_and_a_telling_name(tmp_path, mesh):
    with pytest.raises(InputError, match=r"--mesh, perhaps .*fort\.14"):
        read(fort63(tmp_path / "fort.63", CODED))
    with pytest.raises(InputError, match="no water"):
        read(mesh["mesh"], crs="3826")
    with pytest.raises(InputError, match="--variable zeta"):
        read(fort63(tmp_path / "maxwvel.63", CODED), **mesh)
    assert read(tmp_path / "maxwvel.63", variable="zeta", **mesh).max_depth_m == 3.5


def test_a_text_result_that_ends_early_is_no_all_clear(tmp_path, mesh):
    path = fort63(tmp_path / "fort.63", CODED[:1], promised=2)
    assert not read(path, **mesh).is_dry(np.arange(4)).any()
    for file in fort63(path, CODED), mesh["mesh"]:
        whole = file.read_bytes()
        file.write_bytes(whole[:-60])
        with pytest.raises(InputError, match=r"cut short|damaged"):
            read(path, **mesh)
        file.write_bytes(whole)


def test_schisms_highest_levels_over_a_mesh_of_quads_and_triangles(tmp_path):
    mesh = gr3(tmp_path / "hgrid.gr3", faces=FACES)
    flood = read(gr3(tmp_path / "maxelev.gr3", LEVELS[1], FACES), mesh=mesh, crs="3826")
    assert flood.depth_m.tolist() == [3, 0.5, 1]


def test_a_node_may_have_a_comment_or_further_values(tmp_path):
    mesh, levels = gr3(tmp_path / "hgrid.gr3"), gr3(tmp_path / "maxelev.gr3", LEVELS[1])
    for path, more in (mesh, b" ! id, x, y, depth"), (levels, b" 0.72E+04"):
        path.write_bytes(path.read_bytes().replace(b"E+00\r", b"E+00" + more + b"\r"))
    assert read(levels, mesh=mesh, crs="3826").depth_m.tolist() == PEAKS
