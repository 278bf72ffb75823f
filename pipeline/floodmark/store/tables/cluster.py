"""Work done in many transactions: index builds under way, and results already replayed."""

import uuid

from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.base import Base, Big, Key, Now, part_of


class IndexBuild(Base):
    """An index that workers are filling. Its table of pairs is not yet a partition."""

    __tablename__ = "index_build"

    id: Mapped[Key] = mapped_column(comment="The id that the index will have.")
    subject: Mapped[str] = mapped_column(unique=True, comment="A fingerprint of the index's key.")
    plan: Mapped[str] = mapped_column(comment="A fingerprint of what its tiles are to hold.")
    token: Mapped[uuid.UUID]
    started_at: Mapped[Now] = mapped_column(comment="When it was last begun or resumed.")


class IndexTile(Base):
    """A tile that is done. The row commits together with the tile's pairs."""

    __tablename__ = "index_tile"

    build_id: Mapped[Key] = part_of("index_build")
    tile: Mapped[Key]
    pair_count: Mapped[Big]


class Replay(Base):
    __tablename__ = "replay"

    fingerprint: Mapped[str] = mapped_column(primary_key=True, comment="Of a file and its options.")
    run_id: Mapped[int] = part_of("run", unique=True)
