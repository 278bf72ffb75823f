-- The public joins: pairs summed by landmark and sector, and ranked by area.

DO $$ BEGIN
    CREATE TYPE floodmark_data.sector_sum AS (
        landmark integer, sector integer, area_m2 float8, cell_count bigint, distance_m float8
    );
    CREATE TYPE floodmark.ranked_sector AS (
        rank integer, landmark_id text, sector text, area_m2 float8, cell_count bigint,
        distance_m float8
    );
EXCEPTION WHEN duplicate_object THEN NULL;
END $$;

CREATE OR REPLACE FUNCTION floodmark_data.ranked(
    landmark_set_id integer, sums floodmark_data.sector_sum[]
) RETURNS SETOF floodmark.ranked_sector LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT dense_rank() OVER (ORDER BY round(s.total_m2) DESC, s.landmark)::integer,
           (SELECT l.landmark_id FROM floodmark_data.landmark l
            WHERE (l.dataset_id, l.position) = (landmark_set_id, s.landmark)),
           floodmark_data.sector_name(s.sector), s.area_m2, s.cell_count, s.distance_m
    FROM (SELECT *, sum(area_m2) OVER (PARTITION BY landmark) AS total_m2 FROM unnest(sums)) s
    ORDER BY 1, round(s.area_m2) DESC, s.sector;
END;
COMMENT ON FUNCTION floodmark_data.ranked IS
    'Largest total area first. Ties, to the nearest square metre, keep the order of the file.';

CREATE OR REPLACE FUNCTION floodmark_data.warn(run integer, method text, merge_m float8)
RETURNS SETOF floodmark.ranked_sector LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT * FROM floodmark_data.ranked(
        (SELECT landmark_set_id FROM floodmark_data.run_setting(run, method = 'c2l')),
        ARRAY(
            SELECT (landmark, sector, sum(area_m2), count(*),
                    sum(distance_m * share) / sum(share))::floodmark_data.sector_sum
            FROM (
                SELECT * FROM floodmark_data.pairs_c2l(run) WHERE method = 'c2l'
                UNION ALL SELECT * FROM floodmark_data.pairs_vc(run) WHERE method = 'vc'
                UNION ALL SELECT * FROM floodmark_data.pairs_vc_plus(run, merge_m) WHERE method = 'vc+'
                UNION ALL SELECT * FROM floodmark_data.pairs_nearest(run) WHERE method = 'nearest'
            ) pairs
            GROUP BY landmark, sector
        )
    );
END;
COMMENT ON FUNCTION floodmark_data.warn IS 'One method''s pairs, summed and ranked.';

CREATE OR REPLACE FUNCTION floodmark.warn_c2l(run_id bigint)
RETURNS SETOF floodmark.ranked_sector LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT * FROM floodmark_data.warn(run_id::integer, 'c2l', NULL);
END;
COMMENT ON FUNCTION floodmark.warn_c2l IS
    'Joins a run''s wet cells to every landmark within its radius, honouring its barriers and obstacles.';

CREATE OR REPLACE FUNCTION floodmark.warn_vc(run_id bigint)
RETURNS SETOF floodmark.ranked_sector LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT * FROM floodmark_data.warn(run_id::integer, 'vc', NULL);
END;
COMMENT ON FUNCTION floodmark.warn_vc IS
    'Joins a run''s wet cells to the landmarks whose Voronoi boxes they meet.';

CREATE OR REPLACE FUNCTION floodmark.warn_vc_plus(run_id bigint, merge_m float8 DEFAULT NULL)
RETURNS SETOF floodmark.ranked_sector LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT * FROM floodmark_data.warn(run_id::integer, 'vc+', merge_m);
END;
COMMENT ON FUNCTION floodmark.warn_vc_plus IS
    'As warn_vc, after merging cells within merge_m metres (by default, the run''s own setting).';

CREATE OR REPLACE FUNCTION floodmark.warn_nearest(run_id bigint)
RETURNS SETOF floodmark.ranked_sector LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT * FROM floodmark_data.warn(run_id::integer, 'nearest', NULL);
END;
COMMENT ON FUNCTION floodmark.warn_nearest IS 'Joins each of a run''s wet cells to its nearest landmark.';
