"""How the districts or basins of a set fit together. A region is a ``feature.position``."""

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.base import Base, Key, Shape, part_of, shown_geom_index


class Topology(Base):
    """A set that has been examined. One whose regions overlap has no rows in the other tables."""

    __tablename__ = "topology"

    id: Mapped[Key] = part_of("dataset")


class Arc(Base):
    __tablename__ = "arc"
    __table_args__ = (shown_geom_index("arc_geom_idx", "LineString"),)

    dataset_id: Mapped[Key] = part_of("topology")
    arc: Mapped[Key]
    from_node: Mapped[int]
    to_node: Mapped[int]
    left_region: Mapped[int | None]
    right_region: Mapped[int | None]
    geom: Mapped[Shape]


class Node(Base):
    __tablename__ = "node"

    dataset_id: Mapped[Key] = part_of("topology")
    node: Mapped[Key]
    arcs: Mapped[list[int]] = mapped_column(sa.ARRAY(sa.Integer))
    geom: Mapped[Shape]


class RegionRing(Base):
    __tablename__ = "region_ring"

    dataset_id: Mapped[Key] = part_of("topology")
    region: Mapped[Key]
    part: Mapped[Key]
    ring: Mapped[Key]
    arcs: Mapped[list[int]] = mapped_column(sa.ARRAY(sa.Integer))


class RegionContainer(Base):
    __tablename__ = "region_container"

    dataset_id: Mapped[Key] = part_of("topology")
    region: Mapped[Key]
    container: Mapped[Key]
