"""What users load: meshes, landmarks, and sets of lines or polygons."""

from typing import Any

import sqlalchemy as sa
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql as pg
from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.base import (
    Base,
    Big,
    Doubles,
    Key,
    Now,
    Serial,
    Shape,
    part_of,
    refers_to,
    shown_geom_index,
)


class Dataset(Base):
    """One version of one set. It never changes, so whatever refers to it keeps its meaning."""

    __tablename__ = "dataset"
    __table_args__ = (sa.UniqueConstraint("kind", "fingerprint"),)

    id: Mapped[Serial]
    kind: Mapped[str]
    fingerprint: Mapped[str]
    name: Mapped[str] = mapped_column(comment="The name last given to it, or else its file's.")
    is_local: Mapped[bool]
    item_count: Mapped[Big]
    details: Mapped[dict[str, Any]]
    loaded_at: Mapped[Now]


class DatasetName(Base):
    """The version that a name stands for now."""

    __tablename__ = "dataset_name"

    kind: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    dataset_id: Mapped[int] = refers_to("dataset")


class Landmark(Base):
    __tablename__ = "landmark"
    __table_args__ = (shown_geom_index("landmark_geom_idx", "Point"),)

    dataset_id: Mapped[Key] = part_of("dataset")
    position: Mapped[Key]
    landmark_id: Mapped[str]
    name: Mapped[str | None]
    kind: Mapped[str | None]
    weight: Mapped[float | None]
    x: Mapped[float]
    y: Mapped[float]
    viewpoint: Mapped[Doubles] = mapped_column(
        comment="Its place in space, unit vectors east and north, and curvature per metre."
    )
    geom: Mapped[Shape]
    attributes: Mapped[dict[str, Any]] = mapped_column(server_default="{}")
    footprint: Mapped[bytes | None] = mapped_column(Geometry(spatial_index=False))


class Feature(Base):
    """A barrier, obstacle, district or basin."""

    __tablename__ = "feature"
    __table_args__ = (
        shown_geom_index("feature_geom_idx", "Geometry", "ST_Multi"),
        shown_geom_index(
            "feature_area_idx",
            "MultiPolygon",
            "ST_Multi",
            postgresql_where=sa.text("ST_Dimension(geom) = 2"),
        ),
    )

    dataset_id: Mapped[Key] = part_of("dataset")
    position: Mapped[Key]
    feature_id: Mapped[str]
    name: Mapped[str | None]
    attributes: Mapped[dict[str, Any]]
    geom: Mapped[Shape]


class Grid(Base):
    __tablename__ = "grid"

    dataset_id: Mapped[Key] = part_of("dataset")
    transform: Mapped[Doubles]
    width: Mapped[Big]
    height: Mapped[Big]
    tile_size: Mapped[Big]
    tiles_across: Mapped[Big]


class GridTile(Base):
    """Nine coefficients for each measure of a cell: see ``geometry.grid.Tiles``."""

    __tablename__ = "grid_tile"

    dataset_id: Mapped[Key] = part_of("dataset")
    tile: Mapped[Big] = mapped_column(primary_key=True)
    x: Mapped[Doubles]
    y: Mapped[Doubles]
    area_m2: Mapped[Doubles]
    half_width_m: Mapped[Doubles]
    half_height_m: Mapped[Doubles]


class Mesh(Base):
    """An unstructured mesh as it was read, in its own CRS."""

    __tablename__ = "mesh"

    dataset_id: Mapped[Key] = part_of("dataset")
    node_x: Mapped[Doubles]
    node_y: Mapped[Doubles]
    face_nodes: Mapped[list[int]] = mapped_column(pg.ARRAY(sa.Integer))
    stated_area_m2: Mapped[Doubles | None]


class MeshCell(Base):
    """A face of a mesh. There is no foreign key, which would be checked for each of millions."""

    __tablename__ = "mesh_cell"
    __table_args__ = (shown_geom_index("mesh_cell_geom_idx", "Polygon"),)

    dataset_id: Mapped[Key]
    cell: Mapped[Big] = mapped_column(primary_key=True)
    x: Mapped[float]
    y: Mapped[float]
    area_m2: Mapped[float]
    half_width_m: Mapped[float]
    half_height_m: Mapped[float]
    crs_x: Mapped[float]
    crs_y: Mapped[float]
    geom: Mapped[Shape]
