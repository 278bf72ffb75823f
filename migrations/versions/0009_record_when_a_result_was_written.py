"""Record when a result was written."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    comment = "The file's own time, which renaming it keeps."
    column = sa.Column("written_at", sa.DateTime(timezone=True), comment=comment)
    op.add_column("result", column, schema="floodmark_data")
