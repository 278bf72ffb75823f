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
    SELECT r.rank, r.landmark_id, floodmark_data.sector_name(s.sector), s.area_m2, s.cell_count,
           s.distance_m
    FROM (
        SELECT row_number() OVER (ORDER BY round(sum(one.area_m2)) DESC, one.landmark)::integer AS rank,
               (SELECT l.landmark_id FROM floodmark_data.landmark l
                WHERE (l.dataset_id, l.position) = (landmark_set_id, one.landmark)),
               array_agg(one ORDER BY round(one.area_m2) DESC, one.sector) AS sectors
        FROM unnest(sums) one GROUP BY one.landmark ORDER BY 1 OFFSET 0
    ) r, unnest(r.sectors) s;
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

CREATE OR REPLACE FUNCTION floodmark_data.quarter_sums(
    run integer, layer integer, size integer, quarter integer
) RETURNS TABLE (slot integer, area_m2 float8, cell_count bigint, distance_sum_m float8)
-- The cost is what leads the planner to give the quarters to parallel workers.
LANGUAGE sql STABLE PARALLEL SAFE COST 1e7 SET enable_bitmapscan = off SET enable_sort = off SET jit = off
BEGIN ATOMIC
    SELECT p.landmark * 8 + p.sector, sum(p.area_m2), count(*), sum(p.distance_m)
    FROM floodmark_data.layer_pairs(run, layer, quarter * size, (quarter + 1) * size - 1) p
    GROUP BY 1;
END;
COMMENT ON FUNCTION floodmark_data.quarter_sums IS 'The sums over a quarter of a run''s wet cells.';

CREATE OR REPLACE FUNCTION floodmark_data.layer_sums(run integer, layer integer)
RETURNS SETOF floodmark_data.sector_sum LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
    size integer := (SELECT count(*) / 4 + 1 FROM floodmark_data.run_cells WHERE run_id = run);
BEGIN
    RETURN QUERY
    SELECT slot / 8, slot % 8, sum(area_m2), sum(cell_count)::bigint,
           sum(distance_sum_m) / sum(cell_count::float8)
    FROM (
        SELECT * FROM floodmark_data.quarter_sums(run, layer, size, 0)
        UNION ALL SELECT * FROM floodmark_data.quarter_sums(run, layer, size, 1)
        UNION ALL SELECT * FROM floodmark_data.quarter_sums(run, layer, size, 2)
        UNION ALL SELECT * FROM floodmark_data.quarter_sums(run, layer, size, 3)
    ) quarters
    GROUP BY slot;
END $$;
COMMENT ON FUNCTION floodmark_data.layer_sums IS
    'A run against one index''s own pairs, summed without keeping the pairs.';

CREATE OR REPLACE FUNCTION floodmark.warn_c2l(run_id bigint)
RETURNS SETOF floodmark.ranked_sector LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
    s record := floodmark_data.run_setting(run_id::integer, true);
BEGIN
    IF s.index_id IS NULL THEN
        RETURN QUERY SELECT * FROM floodmark_data.warn(run_id::integer, 'c2l', NULL);
        RETURN;
    END IF;
    RETURN QUERY
    WITH served AS (SELECT * FROM floodmark_data.index_landmark WHERE index_id = s.index_id)
    SELECT * FROM floodmark_data.ranked(s.landmark_set_id, ARRAY(
        SELECT (served.landmark, sums.sector, sums.area_m2, sums.cell_count,
                sums.distance_m)::floodmark_data.sector_sum
        FROM (SELECT DISTINCT source_index_id AS id FROM served) layer
        CROSS JOIN floodmark_data.layer_sums(run_id::integer, layer.id) sums
        FULL JOIN served ON (served.source_index_id, served.source_landmark) = (layer.id, sums.landmark)
        WHERE num_nulls(served.landmark, sums.sector) = 0
    ));
END $$;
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
