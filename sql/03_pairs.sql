-- The four methods. Each gives the pairs of a run's wet cells and the landmarks that they count for.
--
-- The planner cannot see into arrays, and expects a few rows where there are millions. OFFSET 0 fixes
-- the order of a join, and a FULL JOIN is always hashed or merged, never a nested loop.

DO $$ BEGIN
    CREATE TYPE floodmark_data.wet_pair AS (
        cell bigint, landmark integer, sector integer, distance_m float8, area_m2 float8,
        share float8  -- the pair's weight in a mean distance
    );
EXCEPTION WHEN duplicate_object THEN NULL;
END $$;

CREATE OR REPLACE FUNCTION floodmark_data.run_setting(run integer, hindrances_honoured boolean)
RETURNS TABLE (
    mesh_id integer, landmark_set_id integer, radius_m float8, merge_m float8, is_local boolean,
    is_geographic boolean, index_id integer, diagram_id integer, bisector_error_m float8
) LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 1 AS $$
DECLARE
    is_hindered boolean;
BEGIN
    SELECT r.mesh_id, r.landmark_set_id, r.radius_m, r.merge_m, m.is_local,
           m.details -> 'is_geographic', i.id, d.id, d.bisector_error_m,
           coalesce(r.barrier_set_id, r.obstacle_set_id) IS NOT NULL
    INTO mesh_id, landmark_set_id, radius_m, merge_m, is_local,
         is_geographic, index_id, diagram_id, bisector_error_m, is_hindered
    FROM floodmark_data.run r
    JOIN floodmark_data.dataset m ON m.id = r.mesh_id
    JOIN floodmark_data.diagram d ON (d.mesh_id, d.landmark_set_id) = (r.mesh_id, r.landmark_set_id)
    LEFT JOIN floodmark_data.pair_index i
      ON (i.mesh_id, i.landmark_set_id, i.radius_m) = (r.mesh_id, r.landmark_set_id, r.radius_m)
     AND (i.barrier_set_id, i.obstacle_set_id, i.detour)
         IS NOT DISTINCT FROM (r.barrier_set_id, r.obstacle_set_id, r.detour)
    WHERE r.id = run;
    IF NOT FOUND THEN  -- no rows would read as no flooding
        RAISE no_data_found USING MESSAGE = format('There is no run %s.', run),
            HINT = 'The view floodmark.runs lists them.';
    ELSIF is_hindered AND NOT hindrances_honoured THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('Run %s has barriers or obstacles.', run),
            HINT = 'Only warn_c2l honours them.';
    END IF;
    RETURN NEXT;
END $$;
COMMENT ON FUNCTION floodmark_data.run_setting IS
    'What a join of this run needs, or an error if it cannot be joined.';

CREATE OR REPLACE FUNCTION floodmark_data.pairs_within(
    cells floodmark_data.placed_cell[], landmark_set_id integer, radius_m float8
) RETURNS SETOF floodmark_data.wet_pair
LANGUAGE sql STABLE PARALLEL SAFE SET enable_mergejoin = off SET jit = off
BEGIN ATOMIC
    -- Space is cut into cubes as wide as the longest pair, so a pair's ends are in cubes that touch.
    WITH cube AS MATERIALIZED (SELECT radius_m + max(reach_m) + 1 AS side_m FROM unnest(cells)),
    near AS MATERIALIZED (
        SELECT l.position, l.viewpoint, floor(l.viewpoint[1] / side_m) + di AS i,
               floor(l.viewpoint[2] / side_m) + dj AS j, floor(l.viewpoint[3] / side_m) + dk AS k
        FROM floodmark_data.landmark l, cube,
             generate_series(-1, 1) di, generate_series(-1, 1) dj, generate_series(-1, 1) dk
        WHERE l.dataset_id = landmark_set_id
    ), placed AS MATERIALIZED (
        SELECT c.*, floor(space_x / side_m) AS i, floor(space_y / side_m) AS j,
               floor(space_z / side_m) AS k
        FROM unnest(cells) c, cube
    )
    SELECT c.cell, l.position, seen.sector,
           greatest(seen.distance_m - c.reach_m, 0)::real::float8, c.area_m2, 1::float8
    FROM placed c
    JOIN near l USING (i, j, k)
    CROSS JOIN LATERAL floodmark_data.look(l.viewpoint, c.space_x, c.space_y, c.space_z) seen
    WHERE seen.distance_m - c.reach_m <= radius_m;
END;
COMMENT ON FUNCTION floodmark_data.pairs_within IS 'The C2L rule, with no index.';

CREATE OR REPLACE FUNCTION floodmark_data.layer_pairs(
    run integer, layer integer, first_part integer, last_part integer
) RETURNS TABLE (cell bigint, landmark integer, sector integer, distance_m float8, area_m2 float8)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    -- One scan of the B-tree for each array of wet cells costs far less than one for each cell.
    SELECT p.cell, p.landmark, p.sector::integer, p.distance_m::float8,
           w.areas_m2[width_bucket(p.cell, w.cells)]
    FROM (
        SELECT c.cell || '{}'::bigint[], c.area_m2 || '{}'::float8[]  -- fetches each array just once
        FROM floodmark_data.run_cells c
        WHERE c.run_id = run AND c.part BETWEEN first_part AND last_part OFFSET 0
    ) w (cells, areas_m2),
    LATERAL (
        SELECT one.cell, one.landmark, one.sector, one.distance_m FROM floodmark_data.pair one
        WHERE one.index_id = layer AND one.cell = ANY(w.cells) OFFSET 0
    ) p;
END;
COMMENT ON FUNCTION floodmark_data.layer_pairs IS
    'Some of a run''s wet cells against one index''s own pairs, under that index''s landmarks.';

CREATE OR REPLACE FUNCTION floodmark_data.pairs_c2l(run integer)
RETURNS SETOF floodmark_data.wet_pair
LANGUAGE plpgsql STABLE SET jit = off SET enable_bitmapscan = off AS $$
DECLARE
    s record := floodmark_data.run_setting(run, true);
    layer integer;
BEGIN
    IF s.index_id IS NOT NULL THEN
        FOR layer IN
            SELECT DISTINCT source_index_id FROM floodmark_data.index_landmark WHERE index_id = s.index_id
        LOOP
            RETURN QUERY
            SELECT p.cell, served.landmark, p.sector, p.distance_m, p.area_m2, 1::float8
            FROM floodmark_data.layer_pairs(run, layer, 0, 2147483647) p
            FULL JOIN (
                SELECT * FROM floodmark_data.index_landmark
                WHERE (index_id, source_index_id) = (s.index_id, layer)
            ) served ON served.source_landmark = p.landmark
            WHERE num_nulls(p.cell, served.landmark) = 0;
        END LOOP;
        RETURN;
    END IF;
    RETURN QUERY
    SELECT p.cell, p.landmark, p.sector, coalesce(d.distance_m, p.distance_m), p.area_m2, p.share
    FROM floodmark_data.pairs_within(
        ARRAY(
            SELECT (w.cell, w.area_m2, at.space_x, at.space_y, at.space_z,
                    c.reach_m)::floodmark_data.placed_cell
            FROM floodmark_data.wet_cell w
            CROSS JOIN LATERAL (
                SELECT x, y, sqrt(half_width_m ^ 2 + half_height_m ^ 2) AS reach_m
                FROM floodmark_data.cell(s.mesh_id, w.cell) LIMIT 1
            ) c
            CROSS JOIN LATERAL floodmark_data.to_space(c.x, c.y, s.is_local) at
            WHERE w.run_id = run
        ), s.landmark_set_id, s.radius_m
    ) p
    FULL JOIN (
        SELECT unnest(cell) AS cell, unnest(landmark) AS landmark, unnest(distance_m) AS distance_m
        FROM floodmark_data.run_detours WHERE run_id = run
    ) d ON (d.cell, d.landmark) = (p.cell, p.landmark)
    WHERE num_nulls(p.cell) = 0 AND d.distance_m IS DISTINCT FROM 'Infinity';
END $$;
COMMENT ON FUNCTION floodmark_data.pairs_c2l IS 'From the index if there is one, or else computed.';

CREATE OR REPLACE FUNCTION floodmark_data.boxes_met(
    diagram integer, landmark_set_id integer,
    box_west float8, box_south float8, box_east float8, box_north float8
) RETURNS TABLE (landmark integer, viewpoint float8[])
LANGUAGE sql STABLE PARALLEL SAFE ROWS 2
BEGIN ATOMIC
    SELECT v.landmark, (SELECT l.viewpoint FROM floodmark_data.landmark l
                        WHERE (l.dataset_id, l.position) = (landmark_set_id, v.landmark))
    FROM floodmark_data.voronoi_cell v
    WHERE v.box && ST_MakeEnvelope(box_west, box_south, box_east, box_north)
      AND v.diagram_id + 0 = diagram  -- the + 0 keeps the planner on the R-tree
      -- The R-tree is in single precision.
      AND v.west <= box_east AND v.east >= box_west AND v.south <= box_north AND v.north >= box_south
    OFFSET 0;
END;
COMMENT ON FUNCTION floodmark_data.boxes_met IS 'The landmarks whose Voronoi boxes meet a box.';

CREATE OR REPLACE FUNCTION floodmark_data.pairs_vc(run integer)
RETURNS SETOF floodmark_data.wet_pair
LANGUAGE plpgsql STABLE SET jit = off SET search_path FROM CURRENT AS $$
DECLARE
    s record := floodmark_data.run_setting(run, false);
BEGIN
    RETURN QUERY
    SELECT w.cell, met.landmark, seen.sector, seen.distance_m, w.area_m2, 1::float8
    FROM floodmark_data.wet_on_plane(run) w,
         floodmark_data.boxes_met(
             s.diagram_id, s.landmark_set_id, w.plane_x - w.half_width_m,
             w.plane_y - w.half_height_m, w.plane_x + w.half_width_m, w.plane_y + w.half_height_m
         ) met,
         floodmark_data.to_space(w.x, w.y, s.is_local) at,
         floodmark_data.look(met.viewpoint, at.space_x, at.space_y, at.space_z) seen;
END $$;
COMMENT ON FUNCTION floodmark_data.pairs_vc IS 'Each wet cell''s box against the Voronoi boxes.';

CREATE OR REPLACE FUNCTION floodmark_data.pairs_vc_plus(run integer, merge_m float8 DEFAULT NULL)
RETURNS SETOF floodmark_data.wet_pair
LANGUAGE plpgsql STABLE SET jit = off SET search_path FROM CURRENT AS $$
DECLARE
    s record := floodmark_data.run_setting(run, false);
    -- A map projection stretches a little: cells 200 m apart on the map merge at 200 m.
    limit_m float8 := coalesce(merge_m, s.merge_m) * CASE WHEN s.is_local THEN 1 ELSE 1.001 END + 1e-6;
    steps_per_unit float8 := CASE WHEN s.is_geographic THEN 1e9 ELSE 1e4 END;
BEGIN
    RETURN QUERY
    WITH stepped AS (
        SELECT w.*, row_number() OVER reading AS place,
               greatest(abs(plane_x - lag(plane_x) OVER reading),
                        abs(plane_y - lag(plane_y) OVER reading)) AS step_m
        FROM floodmark_data.wet_on_plane(run) w
        WINDOW reading AS (ORDER BY round(crs_y * steps_per_unit), crs_x, cell)
    ), merged AS (
        SELECT array_agg(cell) AS cells, array_agg(area_m2) AS areas_m2, avg(x) AS x, avg(y) AS y,
               min(plane_x - half_width_m) AS west, min(plane_y - half_height_m) AS south,
               max(plane_x + half_width_m) AS east, max(plane_y + half_height_m) AS north
        FROM (SELECT *, count(*) FILTER (WHERE step_m > limit_m) OVER (ORDER BY place) AS breaks
              FROM stepped) numbered
        GROUP BY breaks
    )
    SELECT unnest(g.cells), met.landmark, seen.sector, seen.distance_m, unnest(g.areas_m2),
           1 / cardinality(g.cells)::float8
    FROM merged g,
         floodmark_data.boxes_met(s.diagram_id, s.landmark_set_id, west, south, east, north) met,
         floodmark_data.to_space(g.x, g.y, s.is_local) at,
         floodmark_data.look(met.viewpoint, at.space_x, at.space_y, at.space_z) seen;
END $$;
COMMENT ON FUNCTION floodmark_data.pairs_vc_plus IS
    'Neighbours are merged first; each cell takes its group''s sector and distance.';

CREATE OR REPLACE FUNCTION floodmark_data.pairs_nearest(run integer)
RETURNS SETOF floodmark_data.wet_pair
LANGUAGE plpgsql STABLE SET jit = off SET search_path FROM CURRENT AS $$
DECLARE
    s record := floodmark_data.run_setting(run, false);
BEGIN
    RETURN QUERY
    WITH candidate AS (
        SELECT w.cell, w.area_m2, met.landmark, met.viewpoint[1:3] AS spot, seen.*,
               min(seen.distance_m) OVER (PARTITION BY w.cell) AS least_m
        FROM floodmark_data.wet_on_plane(run) w,
             floodmark_data.boxes_met(
                 s.diagram_id, s.landmark_set_id,
                 w.plane_x - s.bisector_error_m, w.plane_y - s.bisector_error_m,
                 w.plane_x + s.bisector_error_m, w.plane_y + s.bisector_error_m
             ) met,
             floodmark_data.to_space(w.x, w.y, s.is_local) at,
             floodmark_data.look(met.viewpoint, at.space_x, at.space_y, at.space_z) seen
    )
    SELECT cell, landmark, sector, distance_m, area_m2, 1::float8
    FROM (SELECT *, first_value(spot) OVER (PARTITION BY cell ORDER BY landmark) AS first_spot
          FROM candidate WHERE distance_m <= least_m + 1e-6) tied
    WHERE spot = first_spot;
END $$;
COMMENT ON FUNCTION floodmark_data.pairs_nearest IS
    'Of landmarks equally near, the first in the file has the cell, with any others at its spot.';
