-- Distance, bearing and the conformal plane: the same formulas as pipeline/floodmark/geometry.
-- Bodies are in the standard form, which binds names at once, so no search_path can break them.

CREATE OR REPLACE FUNCTION floodmark_data.to_space(x float8, y float8, is_local boolean)
RETURNS TABLE (space_x float8, space_y float8, space_z float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT CASE WHEN is_local THEN x ELSE normal_m * cos(radians(y)) * cos(radians(x)) END,
           CASE WHEN is_local THEN y ELSE normal_m * cos(radians(y)) * sin(radians(x)) END,
           CASE WHEN is_local THEN 0
                ELSE normal_m * (1 - 0.0066943799901413165)::float8 * sin(radians(y)) END
    FROM (SELECT 6378137 / sqrt(1 - 0.0066943799901413165 * sin(radians(y)) ^ 2)) n (normal_m);
END;
COMMENT ON FUNCTION floodmark_data.to_space IS
    'Earth-centred metres of a longitude and latitude; (x, y, 0) on a local plane.';

CREATE OR REPLACE FUNCTION floodmark_data.look(
    viewpoint float8[], space_x float8, space_y float8, space_z float8
) RETURNS TABLE (sector integer, distance_m float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT CASE WHEN squared < 1e-6 THEN 0 ELSE floor((degrees(atan2(
                    dx * viewpoint[4] + dy * viewpoint[5],
                    dx * viewpoint[7] + dy * viewpoint[8] + dz * viewpoint[9]
                )) + 382.5) / 45)::integer % 8 END,
           sqrt(squared) * (1 + squared * bend * (1 / 24::float8 + squared * bend * 3 / 640))
    FROM (
        SELECT dx, dy, dz, dx * dx + dy * dy + dz * dz AS squared, viewpoint[10] ^ 2 AS bend
        FROM (SELECT space_x - viewpoint[1], space_y - viewpoint[2], space_z - viewpoint[3])
            d (dx, dy, dz)
        OFFSET 0  -- or the planner would repeat these sums at each use
    ) chord;
END;
COMMENT ON FUNCTION floodmark_data.look IS
    'The sector (0 is north, clockwise) and the metres along the ground from a landmark to a point.';

CREATE OR REPLACE FUNCTION floodmark_data.conformal_latitude(lat_deg float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN atan(sinh(asinh(tan(radians(lat_deg)))
                 - 0.08181919084262149 * atanh(0.08181919084262149 * sin(radians(lat_deg)))));
COMMENT ON FUNCTION floodmark_data.conformal_latitude IS 'In radians, on WGS 84.';

CREATE OR REPLACE FUNCTION floodmark_data.to_plane(
    x float8, y float8, origin_x float8, origin_y float8, is_local boolean
) RETURNS TABLE (plane_x float8, plane_y float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT x, y WHERE is_local
    UNION ALL
    SELECT scale * cos(chi) * sin(turn),
           scale * (cos(chi0) * sin(chi) - sin(chi0) * cos(chi) * cos(turn))
    FROM (
        SELECT floodmark_data.conformal_latitude(y), floodmark_data.conformal_latitude(origin_y),
               radians(x - origin_x)
        WHERE NOT is_local OFFSET 0
    ) angles (chi, chi0, turn),
    LATERAL (
        SELECT 2 * 6378137 * cos(radians(origin_y))
               / sqrt(1 - 0.0066943799901413165 * sin(radians(origin_y)) ^ 2) / cos(chi0)
               / (1 + sin(chi0) * sin(chi) + cos(chi0) * cos(chi) * cos(turn))
    ) s (scale);
END;
COMMENT ON FUNCTION floodmark_data.to_plane IS
    'Metres on the stereographic plane about an origin, as PROJ''s stere gives them.';

CREATE OR REPLACE FUNCTION floodmark_data.on_earth(geom geometry)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ST_SRID(geom) = 4326 THEN geom END;
COMMENT ON FUNCTION floodmark_data.on_earth IS 'For the column geom of a view. Indexes spell out the same expression.';

CREATE OR REPLACE FUNCTION floodmark_data.on_plane(geom geometry)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ST_SRID(geom) = 0 THEN geom END;
COMMENT ON FUNCTION floodmark_data.on_plane IS 'For the column local_geom of a view.';

CREATE OR REPLACE FUNCTION floodmark_data.sector_name(sector integer)
RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ('{N,NE,E,SE,S,SW,W,NW}'::text[])[sector + 1];
COMMENT ON FUNCTION floodmark_data.sector_name IS 'Sector 0 is N, and they go clockwise.';
