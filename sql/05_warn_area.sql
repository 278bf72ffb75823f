-- What if this polygon flooded?

CREATE OR REPLACE FUNCTION floodmark_data.repaired_area(area geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    -- ST_MakeValid alone leaves an overlap dry. Its method=structure does not, but is ignored with
    -- GEOS 3.9, which the image of docker-compose.yml has.
    SELECT CASE WHEN ST_IsValid(area, 0) THEN area ELSE (
        SELECT ST_Union(coalesce(ST_Difference(shell, holes), shell))
        FROM (
            SELECT ST_Union(inside) FILTER (WHERE ring.path[1] = 0),
                   ST_Union(inside) FILTER (WHERE ring.path[1] > 0)
            FROM ST_Dump(area) part, ST_DumpRings(part.geom) ring,
                 -- One keeps both halves of a bow tie, and the other what a ring goes twice round.
                 ST_Union(ST_CollectionExtract(ST_MakeValid(ring.geom), 3),
                          ST_Buffer(ring.geom, 0)) inside
            GROUP BY part.path
        ) polygon (shell, holes)
    ) END
$$;
COMMENT ON FUNCTION floodmark_data.repaired_area IS 'A valid polygon, in which overlapping parts are united.';

CREATE OR REPLACE FUNCTION floodmark_data.cut_into_cells(
    area geometry, is_local boolean, cell_size_m float8
) RETURNS floodmark_data.placed_cell[]
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    plane text;
    box_m2 float8;
    centres geometry;
    areas_m2 float8[];
BEGIN
    area := ST_CollectionExtract(ST_CurveToLine(area), 3);
    IF NOT is_local THEN
        area := ST_Transform(area, 4326);
        IF ST_XMax(area) - ST_XMin(area) > 180 THEN  -- it crosses the antimeridian
            area := ST_ShiftLongitude(area);
        END IF;
        plane := format('+proj=laea +datum=WGS84 +lon_0=%s +lat_0=%s',
                        ST_X(ST_PointOnSurface(area)), ST_Y(ST_PointOnSurface(area)));
        area := ST_Transform(ST_Segmentize(area, 0.01), plane);
    END IF;
    area := floodmark_data.repaired_area(ST_SetSRID(area, 0));
    box_m2 := ST_Area(ST_Envelope(area));
    cell_size_m := coalesce(cell_size_m, 10 * greatest(1, ceil(sqrt(box_m2 / 40000) / 10)));
    IF box_m2 > 4e6 * cell_size_m ^ 2 THEN
        RAISE invalid_parameter_value USING MESSAGE = 'cell_size_m is too small for this area.',
            HINT = 'Leave it out, or keep to four million cells.';
    END IF;
    SELECT ST_Collect(array_agg(ST_Centroid(square))), array_agg(flooded_m2) INTO centres, areas_m2
    FROM (
        SELECT g.geom, ST_Area(CASE WHEN ST_Covers(area, g.geom) THEN g.geom
                                    ELSE ST_Intersection(area, g.geom) END)
        FROM ST_SquareGrid(cell_size_m, area) g WHERE ST_Intersects(area, g.geom) OFFSET 0
    ) piece (square, flooded_m2)
    WHERE flooded_m2 > 1e-9 * least(cell_size_m ^ 2, box_m2);
    IF centres IS NULL THEN  -- no rows would read as no landmark near
        RAISE invalid_parameter_value USING MESSAGE = 'The area encloses nothing.';
    END IF;
    IF NOT is_local THEN
        centres := ST_Transform(centres, plane, 4326);  -- all at once: each call sets PROJ up anew
    END IF;
    RETURN ARRAY(
        SELECT (p.n, p.flooded_m2, at.space_x, at.space_y, at.space_z,
                cell_size_m / sqrt(2))::floodmark_data.placed_cell
        FROM ROWS FROM (ST_Dump(centres), unnest(areas_m2)) WITH ORDINALITY p (path, geom, flooded_m2, n),
             floodmark_data.to_space(ST_X(p.geom), ST_Y(p.geom), is_local) at
    );
END $$;
COMMENT ON FUNCTION floodmark_data.cut_into_cells IS 'Squares that between them keep a polygon''s area.';

CREATE OR REPLACE FUNCTION floodmark.warn_area(
    area geometry,
    landmark_set text DEFAULT NULL,
    radius_m float8 DEFAULT 1000,
    cell_size_m float8 DEFAULT NULL
) RETURNS SETOF floodmark.ranked_sector
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    chosen floodmark_data.dataset;
BEGIN
    SELECT d.* INTO chosen
    FROM floodmark_data.dataset d
    LEFT JOIN floodmark_data.dataset_name n ON n.dataset_id = d.id AND n.name = landmark_set
    WHERE d.kind = 'landmarks' AND (landmark_set IS NULL OR landmark_set IN (n.name, d.name))
    ORDER BY n.name IS NULL,
             greatest(d.loaded_at, (SELECT max(created_at) FROM floodmark_data.run
                                    WHERE landmark_set_id = d.id
                                      AND forecast IS DISTINCT FROM '/replay')) DESC
    LIMIT 1;
    IF NOT FOUND THEN
        RAISE no_data_found USING MESSAGE = format('There is no set of landmarks %L.', landmark_set),
            HINT = 'The view floodmark.datasets lists them.';
    ELSIF area IS NULL OR ST_IsEmpty(area) OR ST_Dimension(area) < 2 THEN
        RAISE invalid_parameter_value USING MESSAGE = 'The area is not a polygon.',
            HINT = 'Use ST_Buffer to widen a point or a line.';
    ELSIF (radius_m > 0 AND radius_m < 'Infinity') IS NOT TRUE THEN
        RAISE invalid_parameter_value USING MESSAGE = 'radius_m must be a length above 0.';
    ELSIF cell_size_m <= 0 OR cell_size_m >= 'Infinity' THEN  -- NaN sorts last
        RAISE invalid_parameter_value USING MESSAGE = 'cell_size_m must be a length above 0.';
    ELSIF chosen.is_local <> (ST_SRID(area) = 0) THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('An area with SRID %s cannot be placed among the landmarks %L.',
                                   ST_SRID(area), chosen.name),
            HINT = 'Use ST_SetSRID: 0 for local landmarks, otherwise the area''s own, such as 4326.';
    END IF;
    RETURN QUERY
    SELECT * FROM floodmark_data.ranked(chosen.id, ARRAY(
        SELECT (landmark, sector, sum(area_m2), count(*), avg(distance_m))::floodmark_data.sector_sum
        FROM floodmark_data.pairs_within(
            floodmark_data.cut_into_cells(area, chosen.is_local, cell_size_m), chosen.id, radius_m
        )
        GROUP BY landmark, sector
    ));
END $$;
COMMENT ON FUNCTION floodmark.warn_area IS
    'C2L warnings for a polygon, with no barriers or obstacles. By default: the landmarks last '
    'loaded or used, and cells of 10 m, or larger for an area over 2 km across.';
