-- What was loaded. In every view, key is unique, for QGIS; geom is WGS 84, and local_geom takes its
-- place for data in the CRS "local". Columns may be added at the end, and never otherwise changed.

CREATE OR REPLACE VIEW floodmark.datasets AS
SELECT d.id AS dataset_id, d.kind, d.name,
       EXISTS (SELECT FROM floodmark_data.dataset_name n WHERE n.dataset_id = d.id) AS is_current,
       d.is_local, d.item_count, d.loaded_at
FROM floodmark_data.dataset d;
COMMENT ON VIEW floodmark.datasets IS
    'Every version of every set. is_current marks those that a name stands for now.';

CREATE OR REPLACE VIEW floodmark.landmarks AS
SELECT l.dataset_id::bigint << 32 | l.position AS key, l.dataset_id AS landmark_set_id,
       d.name AS landmark_set, d.is_current, l.landmark_id, l.name, l.kind, l.weight, l.x, l.y,
       floodmark_data.on_earth(l.geom)::geometry(Point, 4326) AS geom,
       floodmark_data.on_plane(l.geom)::geometry(Point) AS local_geom, l.attributes
FROM floodmark_data.landmark l JOIN floodmark.datasets d USING (dataset_id);
COMMENT ON VIEW floodmark.landmarks IS 'The landmarks of every version of every set.';

CREATE OR REPLACE VIEW floodmark.cells AS
SELECT d.id::bigint << 40 | c.cell AS key, d.id AS mesh_id, d.name AS mesh, c.cell AS cell_id,
       c.x, c.y, c.area_m2, sqrt(c.half_width_m ^ 2 + c.half_height_m ^ 2) AS reach_m,
       floodmark_data.on_earth(c.geom)::geometry(Polygon, 4326) AS geom,
       floodmark_data.on_plane(c.geom)::geometry(Polygon) AS local_geom
FROM floodmark_data.mesh_cell c JOIN floodmark_data.dataset d ON d.id = c.dataset_id
UNION ALL
SELECT d.id::bigint << 40 | d.cell, d.id, d.name, d.cell,
       c.x, c.y, c.area_m2, sqrt(c.half_width_m ^ 2 + c.half_height_m ^ 2),
       floodmark_data.on_earth(c.geom)::geometry(Polygon, 4326),
       floodmark_data.on_plane(c.geom)::geometry(Polygon)
FROM (SELECT id, name, generate_series(0, item_count - 1) AS cell
      FROM floodmark_data.dataset JOIN floodmark_data.grid ON dataset_id = id) d
CROSS JOIN LATERAL (SELECT * FROM floodmark_data.cell(d.id, d.cell) LIMIT 1) c;
COMMENT ON VIEW floodmark.cells IS
    'The cells of every mesh and grid, numbered from 0. A grid''s rows are made as they are read: filter by mesh_id.';
COMMENT ON COLUMN floodmark.cells.reach_m IS 'Half the diagonal of the cell''s box, in metres.';

CREATE OR REPLACE VIEW floodmark_data.named_feature AS
SELECT f.dataset_id::bigint << 32 | f.position AS key, d.kind, f.dataset_id, d.name AS set_name,
       d.is_current, f.feature_id, f.name, f.attributes,
       ST_Multi(floodmark_data.on_earth(f.geom)) AS geom,
       ST_Multi(floodmark_data.on_plane(f.geom)) AS local_geom,
       ST_Dimension(f.geom) = 2 AS is_area  -- asking for it lets a view use feature_area_idx
FROM floodmark_data.feature f JOIN floodmark.datasets d USING (dataset_id);

CREATE OR REPLACE VIEW floodmark.barriers AS
SELECT key, dataset_id AS barrier_set_id, set_name AS barrier_set, is_current,
       feature_id AS barrier_id, name, attributes,
       geom::geometry(Geometry, 4326), local_geom
FROM floodmark_data.named_feature WHERE kind = 'barriers';
COMMENT ON VIEW floodmark.barriers IS 'Rivers and levees, as lines or polygons.';

CREATE OR REPLACE VIEW floodmark.obstacles AS
SELECT key, dataset_id AS obstacle_set_id, set_name AS obstacle_set, is_current,
       feature_id AS obstacle_id, name, attributes,
       geom::geometry(MultiPolygon, 4326), local_geom::geometry(MultiPolygon)
FROM floodmark_data.named_feature WHERE kind = 'obstacles' AND is_area;
COMMENT ON VIEW floodmark.obstacles IS 'What distances are measured round.';

CREATE OR REPLACE VIEW floodmark.districts AS
SELECT key, dataset_id AS district_set_id, set_name AS district_set, is_current,
       feature_id AS district_id, name, attributes,
       geom::geometry(MultiPolygon, 4326), local_geom::geometry(MultiPolygon)
FROM floodmark_data.named_feature WHERE kind = 'districts' AND is_area;
COMMENT ON VIEW floodmark.districts IS 'The districts of every version of every set.';

CREATE OR REPLACE VIEW floodmark.basins AS
SELECT key, dataset_id AS basin_set_id, set_name AS basin_set, is_current,
       feature_id AS basin_id, name, attributes,
       geom::geometry(MultiPolygon, 4326), local_geom::geometry(MultiPolygon)
FROM floodmark_data.named_feature WHERE kind = 'basins' AND is_area;
COMMENT ON VIEW floodmark.basins IS 'The basins of every version of every set.';
