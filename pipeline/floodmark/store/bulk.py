"""Moving bulk data by binary COPY, and arrays to and from PostgreSQL, without Python loops."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg import Connection, sql

from floodmark.arrays import Shapes
from floodmark.geometry.ground import Ground

_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_TRAILER = b"\xff\xff"
_ELEMENT_OID = {"i2": 21, "i4": 23, "i8": 20, "f4": 700, "f8": 701}
_ROWS_AT_ONCE = 65_536


def data_table(name: str) -> sql.Identifier:
    return sql.Identifier("floodmark_data", name)


def copy_rows(
    connection: Connection, table: str, types: Mapping[str, str], rows: Iterable[Sequence[object]]
) -> None:
    """Copy Python rows. ``types`` gives each column's type; use ``bytea`` for encoded values."""
    with connection.cursor().copy(_copy_statement(table, types)) as copy:
        copy.set_types(list(types.values()))
        for row in rows:
            copy.write_row(row)


def copy_arrays(
    connection: Connection,
    table: str,
    types: Mapping[str, str],
    batches: Iterable[Sequence[Any]],
    *,
    freeze: bool = False,
) -> None:
    """Copy columns of fixed width that hold no NULL; a plain number stands for a whole column.

    ``types`` gives each column's NumPy type (``i4``, ``f8`` ...), or ``S`` for encoded values.
    ``freeze`` spares a table made in this transaction its first vacuum.
    """

    def send(batch: Sequence[Any]) -> None:
        columns = np.broadcast_arrays(*batch)
        for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
            part = [column[start : start + _ROWS_AT_ONCE] for column in columns]
            copy.write(_encode_rows(part, list(types.values())))

    statement = _copy_statement(table, types, freeze)
    # The server takes in one batch while the next is computed.
    with connection.cursor().copy(statement) as copy, ThreadPoolExecutor(1) as sender:
        sent = sender.submit(copy.write, _HEADER)
        for batch in batches:
            sent.result()
            sent = sender.submit(send, batch)
        sent.result()
        copy.write(_TRAILER)


def encode_array(values: NDArray[Any] | None, kind: str) -> bytes | None:
    """Return a one-dimensional PostgreSQL array in binary form, for a ``bytea`` column of COPY."""
    return None if values is None else encode_arrays(values.reshape(1, values.size), kind).tobytes()


def encode_arrays(rows: NDArray[Any], kind: str) -> NDArray[np.void]:
    """Encode each row of a matrix as an array, for a column of type ``S`` in ``copy_arrays``."""
    element = [("size", ">i4"), ("value", f">{kind}")]
    arrays = np.empty(len(rows), [("head", ">i4", (5,)), ("elements", element, rows.shape[1:])])
    arrays["head"] = 1, 0, _ELEMENT_OID[kind], rows.shape[1], 1
    arrays["elements"]["size"], arrays["elements"]["value"] = np.dtype(kind).itemsize, rows
    return arrays.view(f"V{arrays.itemsize}")


def decode_array(content: bytes, kind: str) -> NDArray[Any]:
    """Read what ``array_send`` gives for a one-dimensional array with no NULL."""
    elements = np.frombuffer(content[20:], [("size", ">i4"), ("value", f">{kind}")])
    return elements["value"].astype(kind)


def decode_records(content: bytes, kinds: Sequence[str]) -> list[NDArray[Any]]:
    """Split ``string_agg(int8send(a) || float4send(b) ...)`` into its columns."""
    records = np.frombuffer(content, [(f"c{i}", f">{kind}") for i, kind in enumerate(kinds)])
    return [records[f"c{i}"].astype(kind) for i, kind in enumerate(kinds)]


def encode_shapes(shapes: Shapes, ground: Ground | None) -> list[bytes]:
    """Return geometries as PostGIS receives them: with SRID 4326, unless on a plane."""
    import shapely

    placed = shapely.set_srid(shapes, 0 if ground is None or ground.is_local else 4326)
    return list(shapely.to_wkb(placed, output_dimension=2, include_srid=True))


def _copy_statement(table: str, columns: Iterable[str], freeze: bool = False) -> sql.Composed:
    return sql.SQL("COPY {} ({}) FROM STDIN (FORMAT BINARY, FREEZE {})").format(
        data_table(table), sql.SQL(", ").join(map(sql.Identifier, columns)), freeze
    )


def _encode_rows(columns: Sequence[NDArray[Any]], kinds: Sequence[str]) -> memoryview:
    layout: list[tuple[str, Any]] = [("count", ">i2")]
    for i, (column, kind) in enumerate(zip(columns, kinds, strict=True)):
        layout += [(f"size{i}", ">i4"), (f"value{i}", column.dtype if kind == "S" else f">{kind}")]
    rows = np.empty(len(columns[0]), layout)
    rows["count"] = len(columns)
    for i, column in enumerate(columns):
        rows[f"size{i}"], rows[f"value{i}"] = rows[f"value{i}"].itemsize, column
    return rows.view(np.uint8).data
