-- One cell model over grids and meshes, and the wet cells of a run as rows.

CREATE OR REPLACE FUNCTION floodmark_data.biquadratic(c float8[], u float8, v float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (c[1] + u * (c[2] + u * c[3]))
       + v * ((c[4] + u * (c[5] + u * c[6])) + v * (c[7] + u * (c[8] + u * c[9])));
COMMENT ON FUNCTION floodmark_data.biquadratic IS
    'One measure of a grid, u columns and v rows from the first corner of a tile.';

CREATE OR REPLACE FUNCTION floodmark_data.cell(mesh_id integer, cell_id bigint)
RETURNS TABLE (
    x float8, y float8, area_m2 float8, half_width_m float8, half_height_m float8,
    crs_x float8, crs_y float8, geom geometry
) LANGUAGE sql STABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT m.x, m.y, m.area_m2, m.half_width_m, m.half_height_m, m.crs_x, m.crs_y, m.geom
    FROM floodmark_data.mesh_cell m
    WHERE m.dataset_id = mesh_id AND m.cell = cell_id
    UNION ALL
    SELECT floodmark_data.biquadratic(t.x, u, v),
           floodmark_data.biquadratic(t.y, u, v),
           floodmark_data.biquadratic(t.area_m2, u, v),
           floodmark_data.biquadratic(t.half_width_m, u, v),
           floodmark_data.biquadratic(t.half_height_m, u, v),
           g.transform[1] * (col + 0.5::float8) + g.transform[2] * (line + 0.5::float8) + g.transform[3],
           g.transform[4] * (col + 0.5::float8) + g.transform[5] * (line + 0.5::float8) + g.transform[6],
           (SELECT ST_SetSRID(ST_MakePolygon(ST_MakeLine(ST_Point(
                       floodmark_data.biquadratic(t.x, u + du, v + dv),
                       floodmark_data.biquadratic(t.y, u + du, v + dv)
                   ) ORDER BY n)), CASE WHEN d.is_local THEN 0 ELSE 4326 END)
            FROM unnest('{-.5,.5,.5,-.5,-.5}'::float8[], '{-.5,-.5,.5,.5,-.5}'::float8[])
                WITH ORDINALITY corner (du, dv, n), floodmark_data.dataset d
            WHERE d.id = mesh_id GROUP BY d.is_local)
    FROM floodmark_data.grid g
    CROSS JOIN LATERAL (SELECT cell_id % g.width, cell_id / g.width) at (col, line)
    CROSS JOIN LATERAL (
        SELECT col % g.tile_size + 0.5::float8, line % g.tile_size + 0.5::float8 OFFSET 0
    ) inside (u, v)
    JOIN floodmark_data.grid_tile t
      ON t.dataset_id = g.dataset_id
     AND t.tile = line / g.tile_size * g.tiles_across + col / g.tile_size
    WHERE g.dataset_id = mesh_id;
END;
COMMENT ON FUNCTION floodmark_data.cell IS
    'A cell''s centre on the ground and in its own CRS, its sizes and its outline.';

CREATE OR REPLACE VIEW floodmark_data.wet_cell AS
SELECT run_id, unnest(cell) AS cell, unnest(area_m2) AS area_m2,
       unnest(depth_m) AS depth_m, unnest(arrival_s) AS arrival_s
FROM floodmark_data.run_cells;

DO $$ BEGIN
    CREATE TYPE floodmark_data.placed_cell AS (
        cell bigint, area_m2 float8, space_x float8, space_y float8, space_z float8, reach_m float8
    );
EXCEPTION WHEN duplicate_object THEN NULL;
END $$;

CREATE OR REPLACE FUNCTION floodmark_data.wet_on_plane(run integer)
RETURNS TABLE (
    cell bigint, area_m2 float8, x float8, y float8, plane_x float8, plane_y float8,
    half_width_m float8, half_height_m float8, crs_x float8, crs_y float8
) LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT w.cell, w.area_m2,
           CASE WHEN s.is_local THEN c.x ELSE c.x - 360 * round((c.x - s.origin_x) / 360) END, c.y,
           p.plane_x, p.plane_y, c.half_width_m, c.half_height_m, c.crs_x, c.crs_y
    FROM floodmark_data.wet_cell w
    CROSS JOIN (
        SELECT r.mesh_id, m.is_local, d.origin_x, d.origin_y
        FROM floodmark_data.run r
        JOIN floodmark_data.diagram d USING (mesh_id, landmark_set_id)
        JOIN floodmark_data.dataset m ON m.id = r.mesh_id
        WHERE r.id = run LIMIT 1
    ) s
    CROSS JOIN LATERAL (
        SELECT one.x, one.y, one.half_width_m, one.half_height_m, one.crs_x, one.crs_y
        FROM floodmark_data.cell(s.mesh_id, w.cell) one LIMIT 1
    ) c
    CROSS JOIN LATERAL floodmark_data.to_plane(c.x, c.y, s.origin_x, s.origin_y, s.is_local) p
    WHERE w.run_id = run;
END;
COMMENT ON FUNCTION floodmark_data.wet_on_plane IS
    'A run''s wet cells on the plane of its Voronoi diagram, with longitudes continuous about it.';
