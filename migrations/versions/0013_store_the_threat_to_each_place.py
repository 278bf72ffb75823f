"""Store the threat to each place, its own times, and the landmarks' own columns."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

# The kinds that weigh more, as they were for the runs that are ranked here.
_WELL_KNOWN = (
    "school|college|universit|hospital|station|town ?hall|government|police|temple|church|mosque"
    "|worship|market|stadium|airport|shelter"
    "|學校|国小|國小|國中|小學|中學|高中|大學|学校|醫院|医院|車站|捷運|公所|政府|警察|派出所|消防"
    "|廟|寺|教堂|市場|體育|機場|活動中心|避難"
)
_COUNTS = """SELECT jsonb_build_object(
                 'flooded', count(*) FILTER (WHERE threat = 'flooded'), 'cut_off', 0,
                 'close', count(*) FILTER (WHERE threat = 'close'),
                 'nearby', count(*) FILTER (WHERE threat = 'nearby'))
             FROM floodmark_data.warning w"""


def upgrade() -> None:
    op.execute(
        """ALTER TABLE floodmark_data.landmark
               ADD attributes jsonb NOT NULL DEFAULT '{}', ADD footprint geometry;
           ALTER TABLE floodmark_data.run
               ADD threat_counts jsonb, ADD close_m float8, ADD has_times boolean,
               ADD member_count integer, ADD is_partial boolean NOT NULL DEFAULT false,
               ADD shown_columns text[] NOT NULL DEFAULT '{}', ADD list_by text,
               ADD step_times_s real[], ADD duration_s float8, ADD zone_name text;
           ALTER TABLE floodmark_data.run_district ADD threat_counts jsonb;
           ALTER TABLE floodmark_data.warning
               ADD threat text, ADD threat_rank integer, ADD short_message text,
               ADD probability float8, ADD wet_share float8, ADD floods_s float8,
               ADD peaks_s float8, ADD drains_s float8;
           CREATE TABLE floodmark_data.run_depths (
               run_id integer REFERENCES floodmark_data.run ON DELETE CASCADE, landmark integer,
               depth_m real[] NOT NULL, PRIMARY KEY (run_id, landmark))"""
    )
    _rank_earlier_runs()
    op.execute(
        f"""UPDATE floodmark_data.run r
            SET threat_counts = ({_COUNTS} WHERE w.run_id = r.id),
                close_m = least(100, CASE method WHEN 'c2l' THEN radius_m END),
                list_by = CASE rank_by WHEN 'area' THEN 'threat' ELSE rank_by END,
                has_times = coalesce((SELECT arrival_s IS NOT NULL FROM floodmark_data.run_cells
                                      WHERE run_id = r.id AND part = 0), step_count > 1);
            UPDATE floodmark_data.run_district d
            SET threat_counts = ({_COUNTS} WHERE w.run_id = d.run_id
                                             AND w.district_id IS NOT DISTINCT FROM d.district_id);
            ALTER TABLE floodmark_data.run ALTER close_m SET NOT NULL, ALTER list_by SET NOT NULL;
            ALTER TABLE floodmark_data.run_district ALTER threat_counts SET NOT NULL;
            ALTER TABLE floodmark_data.warning
                ALTER threat SET NOT NULL, ALTER threat_rank SET NOT NULL"""
    )


def _rank_earlier_runs() -> None:
    # Pruning leaves the rows of a run that has gone until their whole partition can be dropped.
    op.execute(
        """DELETE FROM floodmark_data.warning w
           WHERE NOT EXISTS (SELECT FROM floodmark_data.run r WHERE r.id = w.run_id)"""
    )
    ranking = """
        WITH place AS (
            SELECT w.run_id, w.landmark, w.nearest_m::real, round(w.area_m2) AS area_m2,
                   CASE WHEN w.under_water THEN 1 WHEN w.nearest_m::real <= 100 THEN 2 ELSE 3 END
                       AS level,
                   CASE WHEN w.under_water THEN coalesce(
                       w.depth_at_landmark_m,
                       max(w.depth_at_landmark_m) FILTER (WHERE w.under_water)
                           OVER (PARTITION BY w.run_id),
                       1) ELSE 0 END AS depth_m,
                   coalesce(l.weight, CASE WHEN l.kind ~* :well_known THEN 1.5 ELSE 1 END
                                      * CASE WHEN l.name <> '' THEN 1 ELSE 0.25 END) AS weight
            FROM floodmark_data.warning w
            JOIN floodmark_data.run r ON r.id = w.run_id
            JOIN floodmark_data.landmark l
              ON (l.dataset_id, l.position) = (r.landmark_set_id, w.landmark)
        ), ranked AS (
            SELECT run_id, landmark, level, row_number() OVER (
                PARTITION BY run_id ORDER BY level, round(depth_m * weight * 1e4) DESC,
                                             depth_m DESC, nearest_m, area_m2 DESC, landmark)
            FROM place
        )
        UPDATE floodmark_data.warning w
        SET threat = (ARRAY['flooded', 'close', 'nearby'])[level], threat_rank = row_number
        FROM ranked WHERE (w.run_id, w.landmark) = (ranked.run_id, ranked.landmark)"""
    op.execute(sa.text(ranking).bindparams(well_known=_WELL_KNOWN))
