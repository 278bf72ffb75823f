"""Store what an all-clear waits for, and which forecast each result is of."""

from alembic import op

revision = "0015"
down_revision = "0014"

_COLUMNS = {
    "forecast": [
        ("is_retired", "boolean NOT NULL DEFAULT false", None),
        ("clock_at", "timestamptz", "The job''s own clock, at its last pass."),
        ("review_key", "text", "The newest result is looked at again when this changes."),
        ("review_status", "text", None),
        ("unindexed_run_id", "integer", "Its index could not be built, and is not tried again."),
    ],
    "result": [
        ("used_number", "integer", "The order in which the job used them."),
        ("zone", "text", "Of a forecast_at that stated none."),
        ("moment", "text", "The same for all files of one forecast."),
        ("files", "jsonb", "The stamps of those read with it."),
        ("size", "jsonb", "Its layout, files and steps."),
    ],
    "alert": [
        ("wet_until", "timestamptz", "No all-clear comes before it."),
        ("min_depth_m", "float8", "By which its ground must be dry."),
        ("moment", "text", "Of the last forecast that spoke of it."),
        ("dry_count_before", "integer NOT NULL DEFAULT 0", None),
        ("proved_dry_at", "timestamptz", "While its all-clear waits."),
    ],
}


def upgrade() -> None:
    for table, columns in _COLUMNS.items():
        for name, kind, comment in columns:
            op.execute(f"ALTER TABLE floodmark_data.{table} ADD {name} {kind}")
            if comment:
                op.execute(f"COMMENT ON COLUMN floodmark_data.{table}.{name} IS '{comment}'")
    op.execute(
        """UPDATE floodmark_data.forecast SET is_retired = stale_after = '0';
           UPDATE floodmark_data.alert a
           SET wet_until = (content ->> 'onset')::timestamptz,
               min_depth_m = (SELECT min_depth_m FROM floodmark_data.run WHERE id = a.run_id)
           WHERE is_open;
           ALTER TABLE floodmark_data.result ADD CONSTRAINT result_state_check
               CHECK (state IN ('started', 'used', 'late', 'failed'));
           ALTER TABLE floodmark_data.alert ADD CONSTRAINT alert_state_check
               CHECK (state IN ('active', 'cleared', 'cancelled', 'expired'))"""
    )
