"""Save the whole assessment of a run."""

from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.execute(
        """ALTER TABLE floodmark_data.run
               ADD is_covered bytea, ADD flooded_landmarks bigint[], ADD unknown_landmarks bigint[];
           COMMENT ON COLUMN floodmark_data.run.is_covered IS 'A bit for each wet cell.'"""
    )
