"""What is precomputed: Voronoi diagrams, and cell-to-landmark indexes."""

import uuid

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.base import Base, Big, Key, Now, Serial, Shape, part_of, refers_to


class Diagram(Base):
    __tablename__ = "diagram"
    __table_args__ = (sa.UniqueConstraint("mesh_id", "landmark_set_id"),)

    id: Mapped[Serial]
    mesh_id: Mapped[int] = part_of("dataset")
    landmark_set_id: Mapped[int] = part_of("dataset")
    origin_x: Mapped[float]
    origin_y: Mapped[float]
    bisector_error_m: Mapped[float]


class VoronoiCell(Base):
    __tablename__ = "voronoi_cell"
    __table_args__ = (sa.Index(None, "box", postgresql_using="gist"),)

    diagram_id: Mapped[Key] = part_of("diagram")
    landmark: Mapped[Key]
    west: Mapped[float]
    south: Mapped[float]
    east: Mapped[float]
    north: Mapped[float]
    box: Mapped[Shape] = mapped_column(comment="The same box, in metres on the diagram's plane.")
    geom: Mapped[Shape]


class PairIndex(Base):
    __tablename__ = "pair_index"
    __table_args__ = (
        sa.UniqueConstraint(
            "mesh_id",
            "landmark_set_id",
            "radius_m",
            "barrier_set_id",
            "obstacle_set_id",
            "detour",
            postgresql_nulls_not_distinct=True,
        ),
    )

    id: Mapped[Serial]
    mesh_id: Mapped[int] = refers_to("dataset")
    landmark_set_id: Mapped[int] = refers_to("dataset")
    radius_m: Mapped[float]
    barrier_set_id: Mapped[int | None] = refers_to("dataset")
    obstacle_set_id: Mapped[int | None] = refers_to("dataset")
    detour: Mapped[str | None]
    token: Mapped[uuid.UUID] = mapped_column(comment="Names the packed copy of its own pairs.")
    created_at: Mapped[Now]


class IndexLandmark(Base):
    """Whose pairs serve a landmark: its own index's, or an earlier one's for the same spot."""

    __tablename__ = "index_landmark"

    index_id: Mapped[Key] = part_of("pair_index")
    landmark: Mapped[Key]
    source_index_id: Mapped[int] = refers_to("pair_index", index=True)
    source_landmark: Mapped[int]
    pair_count: Mapped[Big]


# One partition for each index, built apart and attached whole. It has no key to map a class to.
sa.Table(
    "pair",
    Base.metadata,
    sa.Column("cell", sa.BigInteger, nullable=False, index=True),
    sa.Column("index_id", sa.Integer, nullable=False),
    sa.Column("landmark", sa.Integer, nullable=False),
    sa.Column("distance_m", sa.REAL, nullable=False),
    sa.Column("sector", sa.SmallInteger, nullable=False),
    postgresql_partition_by="LIST (index_id)",
)
