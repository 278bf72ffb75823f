"""What all models share."""

from datetime import datetime
from typing import Annotated, Any

import sqlalchemy as sa
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql as pg
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

SCHEMA = "floodmark_data"

Serial = Annotated[int, mapped_column(sa.Identity(), primary_key=True)]
Key = Annotated[int, mapped_column(primary_key=True, autoincrement=False)]
Big = Annotated[int, mapped_column(sa.BigInteger)]
Small = Annotated[int, mapped_column(sa.SmallInteger)]
Real = Annotated[float, mapped_column(sa.REAL)]
Now = Annotated[datetime, mapped_column(server_default=sa.func.now())]
Shape = Annotated[bytes, mapped_column(Geometry(spatial_index=False))]
Doubles = Annotated[list[float], mapped_column(pg.ARRAY(sa.Double))]
Reals = Annotated[list[float], mapped_column(pg.ARRAY(sa.REAL))]
Bigs = Annotated[list[int], mapped_column(pg.ARRAY(sa.BigInteger))]


class Base(DeclarativeBase):
    metadata = sa.MetaData(
        schema=SCHEMA,
        naming_convention={
            "pk": "%(table_name)s_pkey",
            "fk": "%(table_name)s_%(column_0_name)s_fkey",
            "uq": "%(table_name)s_%(column_0_name)s_key",
            "ix": "%(table_name)s_%(column_0_name)s_idx",
        },
    )
    type_annotation_map = {  # noqa: RUF012
        str: sa.Text,
        float: sa.Double,
        datetime: sa.DateTime(timezone=True),
        list[str]: pg.ARRAY(sa.Text),
        dict[str, Any]: pg.JSONB,
    }


def refers_to(table: str, **options: Any) -> Any:
    """A column that holds the id of a row that must stay."""
    return mapped_column(sa.ForeignKey(f"{table}.id"), **options)


def part_of(table: str, **options: Any) -> Any:
    """A column that holds the id of a row that this one is deleted with."""
    return mapped_column(sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), **options)


def run_while_kept() -> Any:
    """A column that holds the id of a run, until that is pruned."""
    return mapped_column(sa.ForeignKey("run.id", ondelete="SET NULL"), index=True)


def shown_geom_index(name: str, shape: str, wrapper: str = "", **options: Any) -> sa.Index:
    """An index on ``geom`` just as a view gives it, or no query of the view could use it."""
    shown = f"({wrapper}(CASE WHEN ST_SRID(geom) = 4326 THEN geom END)::geometry({shape}, 4326))"
    return sa.Index(
        name, sa.text(shown), postgresql_using="gist", info={"is_expression": True}, **options
    )


class InstalledSql(Base):
    """The fingerprint of the functions and views last loaded."""

    __tablename__ = "installed_sql"

    fingerprint: Mapped[str] = mapped_column(primary_key=True)
