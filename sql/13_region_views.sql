-- How the districts or basins of a set fit together. A signed arc is negative when walked backwards.

CREATE OR REPLACE VIEW floodmark.region_arcs AS
SELECT a.dataset_id::bigint << 32 | a.arc AS key, a.dataset_id, d.kind, d.name AS set_name,
       d.is_current, a.arc, a.from_node, a.to_node,
       l.feature_id AS left_id, r.feature_id AS right_id,
       CASE WHEN d.is_local THEN ST_Length(a.geom) ELSE ST_Length(a.geom::geography) END AS length_m,
       floodmark_data.on_earth(a.geom)::geometry(LineString, 4326) AS geom,
       floodmark_data.on_plane(a.geom)::geometry(LineString) AS local_geom
FROM floodmark_data.arc a
JOIN floodmark.datasets d USING (dataset_id)
LEFT JOIN floodmark_data.feature l ON (l.dataset_id, l.position) = (a.dataset_id, a.left_region)
LEFT JOIN floodmark_data.feature r ON (r.dataset_id, r.position) = (a.dataset_id, a.right_region);
COMMENT ON VIEW floodmark.region_arcs IS
    'Boundaries of districts and basins, from junction to junction. A side with no region is NULL.';
COMMENT ON COLUMN floodmark.region_arcs.length_m IS 'Metres on the ground.';

CREATE OR REPLACE VIEW floodmark.region_nodes AS
SELECT n.dataset_id::bigint << 32 | n.node AS key, n.dataset_id, d.kind, d.name AS set_name,
       d.is_current, n.node, n.arcs,
       floodmark_data.on_earth(n.geom)::geometry(Point, 4326) AS geom,
       floodmark_data.on_plane(n.geom)::geometry(Point) AS local_geom
FROM floodmark_data.node n JOIN floodmark.datasets d USING (dataset_id);
COMMENT ON VIEW floodmark.region_nodes IS 'Where region_arcs meet.';
COMMENT ON COLUMN floodmark.region_nodes.arcs IS
    'Clockwise from north: positive for an arc that starts here, negative for one that ends here.';

CREATE OR REPLACE VIEW floodmark.region_rings AS
-- A signed arc is in one ring only, so the first one identifies the ring.
SELECT (r.dataset_id::bigint << 32) + r.arcs[1] AS key, r.dataset_id, d.kind, d.name AS set_name,
       d.is_current, f.feature_id AS region_id, f.name, r.part, r.ring, r.arcs
FROM floodmark_data.region_ring r
JOIN floodmark.datasets d USING (dataset_id)
JOIN floodmark_data.feature f ON (f.dataset_id, f.position) = (r.dataset_id, r.region);
COMMENT ON VIEW floodmark.region_rings IS
    'The arcs round each part of each district or basin. Ring 0 is the outline; the rest are holes.';
COMMENT ON COLUMN floodmark.region_rings.arcs IS
    'In order, with the region on the left. A negative arc is walked backwards.';

CREATE OR REPLACE VIEW floodmark.region_neighbours AS
SELECT (n.dataset_id::bigint << 32) + n.first_arc AS key, n.dataset_id, d.kind, d.name AS set_name,
       d.is_current, n.region_id, f.name, n.neighbour_id, g.name AS neighbour, n.shared_m
FROM (
    SELECT a.dataset_id, side.region_id, side.neighbour_id, min(side.arc) AS first_arc,
           sum(a.length_m) AS shared_m
    FROM floodmark.region_arcs a
    CROSS JOIN LATERAL (VALUES (a.arc, a.left_id, a.right_id), (-a.arc, a.right_id, a.left_id))
        AS side (arc, region_id, neighbour_id)
    WHERE a.left_id <> a.right_id
    GROUP BY a.dataset_id, side.region_id, side.neighbour_id
) n
JOIN floodmark.datasets d USING (dataset_id)
JOIN floodmark_data.feature f ON (f.dataset_id, f.feature_id) = (n.dataset_id, n.region_id)
JOIN floodmark_data.feature g ON (g.dataset_id, g.feature_id) = (n.dataset_id, n.neighbour_id);
COMMENT ON VIEW floodmark.region_neighbours IS
    'Districts or basins that share a boundary, and not only a point. Each pair is here both ways round.';
COMMENT ON COLUMN floodmark.region_neighbours.shared_m IS 'Metres of common boundary.';

CREATE OR REPLACE VIEW floodmark.region_containers AS
SELECT c.dataset_id::bigint << 32 | row_number() OVER (
           PARTITION BY c.dataset_id ORDER BY c.region, c.container) AS key,
       c.dataset_id, d.kind, d.name AS set_name, d.is_current, f.feature_id AS region_id, f.name,
       g.feature_id AS container_id, g.name AS container
FROM floodmark_data.region_container c
JOIN floodmark.datasets d USING (dataset_id)
JOIN floodmark_data.feature f ON (f.dataset_id, f.position) = (c.dataset_id, c.region)
JOIN floodmark_data.feature g ON (g.dataset_id, g.position) = (c.dataset_id, c.container);
COMMENT ON VIEW floodmark.region_containers IS
    'Districts or basins with a part in a hole of another, and the nearest one around that part.';
