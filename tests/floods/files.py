"""Writers of small synthetic results, each following its format's own description."""

import struct

import h5py
import netCDF4
import numpy as np
import rasterio
from affine import Affine

from floodmark.formats.floods import FloodOptions, open_flood
from floodmark.formats.where import Where
from floodmark.notes import collect_notes

NORTH_UP = Affine(10, 0, 200_000, 0, -10, 2_500_000)
# A square of 100 m² and, to its east, two triangles of 50 m².
NODE_X = np.array([0.0, 10, 20, 0, 10, 20]) + 200_000
NODE_Y = np.array([0.0, 0, 0, 10, 10, 10]) + 2_500_000
FACES = np.array([[0, 1, 4, 3], [1, 2, 5, -1], [1, 5, 4, -1]])
TRIANGLES = np.array([[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]])
FACE_DEPTHS = np.array([[0.5, 0, 0], [0.25, 0.05, 0], [0, 0, 2]])
NODE_DEPTHS = np.array([[0.0, 0, 0, 0, 0, 0], [0, 0, 3, 0, 0, 0], [0, 0, 0, 1.5, 0, 0]])


def options_of(**keywords):
    return FloodOptions.from_keywords(keywords, Where.parse(keywords.get("where", [])))


def read(path, probe=(), **keywords):
    with open_flood(path, options_of(**keywords)) as source:
        return source.read(np.array(probe, int))


def notes_of(path, **keywords):
    with collect_notes() as notes:
        read(path, **keywords)
    return " ".join(notes)


def raster(path, values, dtype="float32", transform=NORTH_UP, crs="EPSG:3826", **profile):
    values = np.array(values, dtype, ndmin=3)
    bands = {
        key: profile.pop(key)
        for key in ("units", "scales", "offsets", "descriptions")
        if key in profile
    }
    count, height, width = values.shape
    profile = {"driver": "GTiff", "crs": crs, "transform": transform, **profile}
    with rasterio.open(
        path, "w", count=count, height=height, width=width, dtype=dtype, **profile
    ) as out:
        for key, value in bands.items():
            setattr(out, key, value)
        out.write(values)
    return path


def netcdf(path, variables, format="NETCDF4", **attributes):
    """``variables`` maps names to (dimensions, values, attributes); None drops one."""
    with netCDF4.Dataset(path, "w", format=format) as out:
        out.setncatts(attributes)
        for name, spec in variables.items():
            if spec is None:
                continue
            dimensions, values, extra = spec[0].split(), np.asanyarray(spec[1]), dict(spec[2])
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in out.dimensions:
                    out.createDimension(dimension, None if dimension == "time" else size)
            dtype = "i4" if values.dtype == np.int64 else values.dtype
            variable = out.createVariable(
                name, dtype, dimensions, fill_value=extra.pop("_FillValue", None)
            )
            variable[...] = values
            variable.setncatts(extra)
    return path


def grid(path, about=(), **variables):
    """A CF grid of two by two cells, north up. ``about`` holds the file's own attributes."""
    place = {
        "x": ("x", [200_005.0, 200_015], {}),
        "y": ("y", [2_499_995.0, 2_499_985], {}),
        "crs": ("", 0, {"epsg": 3826}),
    }
    return netcdf(path, place | variables, **dict(about))


def ugrid(path, format="NETCDF4", topology=(), **changes):
    """No variable has the name that Delft3D FM gives it."""
    roles = {"cf_role": "mesh_topology", "topology_dimension": 2, "node_coordinates": "b a"}
    depth = {"standard_name": "sea_floor_depth_below_sea_surface", "units": "m"}
    variables = {
        "line": ("", 0, {"cf_role": "mesh_topology", "topology_dimension": 1}),
        "channel": ("time reach", np.full((3, 2), 9.0), {**depth, "mesh": "line"}),
        "net": ("", 0, {**roles, "face_node_connectivity": "corners", **dict(topology)}),
        "a": ("node", NODE_X, {"standard_name": "projection_x_coordinate"}),
        "b": ("node", NODE_Y, {"standard_name": "projection_y_coordinate"}),
        "corners": (
            "face most",
            np.where(FACES < 0, -999, FACES + 1),
            {"start_index": 1, "_FillValue": -999},
        ),
        "place": ("", 0, {"epsg": 3826}),
        "t": ("time", [1.0, 2, 4], {"units": "hours since 2024-07-25 00:00:00 +08:00"}),
        "q": ("time face", FACE_DEPTHS, {**depth, "mesh": "net", "grid_mapping": "place"}),
    }
    return netcdf(path, variables | changes, format)


def hecras(path, corners=FACES, times=(0, 0.25, 0.5), solution="Unsteady Finished Successfully"):
    """The layout of version 6, in feet: two areas, a ghost cell in each, and no Depth."""
    series = "Results/Unsteady/Output/Output Blocks/Base Output/Unsteady Time Series"
    with h5py.File(path, "w") as out:
        out.attrs.update(
            {"File Type": np.bytes_("HEC-RAS Results"), "Units System": np.bytes_("US Customary")}
        )
        out["Geometry/2D Flow Areas/Attributes"] = [0, 1]
        for name, shift in ("east", 100), ("west", 0):
            area = out.create_group(f"Geometry/2D Flow Areas/{name}")
            area["FacePoints Coordinate"] = np.column_stack([NODE_X + shift, NODE_Y])
            area["Cells FacePoint Indexes"] = np.vstack([corners, [0, 1, -1, -1]])
            area["Cells Minimum Elevation"] = np.float32([600, 600, 600, np.nan])
            levels = np.column_stack([FACE_DEPTHS + 600, [650] * 3])
            out[f"{series}/2D Flow Areas/{name}/Water Surface"] = np.float32(levels)
        out[f"{series}/Time"] = times
        out[f"{series}/Time Date Stamp (ms)"] = [b"24JUL2024 24:00:00:000"] * 3
        out.create_group("Results/Unsteady/Summary").attrs["Solution"] = np.bytes_(solution)
    return path


def selafin(path, variables, order=">", real="f4", date=(2024, 7, 25, 6, 0, 0), planes=0):
    def record(values, dtype=None):
        content = values if dtype is None else np.asarray(values, order + dtype).tobytes()
        return struct.pack(f"{order}i{len(content)}si", len(content), content, len(content))

    parts = [record(b"title".ljust(80)), record([len(variables), 0], "i4")]
    parts += [record(f"{name:16}{'M':16}".encode()) for name in variables]
    parts += [record([1, 0, 200_000, 2_500_000, 0, 0, planes, 0, 0, 1], "i4"), record(date, "i4")]
    parts += [record(ints, "i4") for ints in ([4, 6, 3, 1], TRIANGLES + 1, np.zeros(6))]
    parts += [record(NODE_X - 200_000, real), record(NODE_Y - 2_500_000, real)]
    for step in range(3):
        parts += [record([600 * step], real), *(record(v[step], real) for v in variables.values())]
    path.write_bytes(b"".join(parts))
    return path


def sms_mesh(path, node_ids=range(1, 7)):
    ids = np.array(node_ids)
    lines = [f"E3T {i + 1} {a} {b} {c} 1" for i, (a, b, c) in enumerate(ids[TRIANGLES])]
    lines += [f"ND {i} {x} {y} 5.0" for i, x, y in zip(ids, NODE_X, NODE_Y, strict=True)]
    path.write_text("\n".join(["MESH2D", *reversed(lines), ""]))
    return path


def sms_ascii(path, name, steps, flags=None, end="ENDDS"):
    lines = ["DATASET", 'OBJTYPE "mesh2d"', "BEGSCL", f"ND {len(steps[0])}", "NC 4"]
    lines += [f'NAME "{name}"', "RT_JULIAN 2460516.5", "TIMEUNITS Minutes"]
    for step, values in enumerate(steps):
        lines += [f"TS {int(bool(flags))} {10 * step}", *map(str, [*(flags or ()), *values])]
    path.write_text("\r\n".join([*lines, end]))
    return path


def sms_binary(path, name="Dep  run", real="f", flag="b"):
    sizes = struct.calcsize(real), struct.calcsize(flag)
    head = [3000, 100, 3, 110, sizes[0], 120, sizes[1], 250, 0, 130, 170, 6, 180, 4, 190]
    content = struct.pack("<15i40s", *head, name.encode())
    for hours, values in zip([0, 1 / 6, 1 / 3], NODE_DEPTHS, strict=True):
        content += struct.pack(f"<i{flag}{real}4{flag}6{real}", 200, 1, hours, 1, 1, 1, 1, *values)
    path.write_bytes(content + struct.pack("<i", 210))
    return path
