-- What was precomputed.

CREATE OR REPLACE VIEW floodmark.indexes AS
SELECT i.id AS index_id, i.mesh_id, i.landmark_set_id, i.radius_m, i.barrier_set_id,
       i.obstacle_set_id, i.detour, i.created_at,
       (SELECT sum(pair_count)::bigint FROM floodmark_data.index_landmark WHERE index_id = i.id)
           AS pair_count
FROM floodmark_data.pair_index i;
COMMENT ON VIEW floodmark.indexes IS 'Each cell-to-landmark index, and all that it depends on.';

CREATE OR REPLACE VIEW floodmark.cell_landmarks AS
SELECT concat_ws(':', i.id, p.cell, served.landmark) AS key, i.id AS index_id, i.mesh_id,
       i.landmark_set_id, p.cell AS cell_id, l.landmark_id,
       floodmark_data.sector_name(p.sector) AS sector, p.distance_m::float8
FROM floodmark_data.pair_index i
JOIN floodmark_data.index_landmark served ON served.index_id = i.id
JOIN floodmark_data.pair p
  ON (p.index_id, p.landmark) = (served.source_index_id, served.source_landmark)
JOIN floodmark_data.landmark l ON (l.dataset_id, l.position) = (i.landmark_set_id, served.landmark);
COMMENT ON VIEW floodmark.cell_landmarks IS 'The pairs of every index, under a B-tree on cell_id.';
COMMENT ON COLUMN floodmark.cell_landmarks.distance_m IS
    'Metres from the landmark to the cell''s centre, less the cell''s reach.';

CREATE OR REPLACE VIEW floodmark.landmark_voronoi AS
SELECT d.id::bigint << 32 | v.landmark AS key, d.mesh_id, d.landmark_set_id, l.landmark_id, l.name,
       floodmark_data.on_earth(v.geom)::geometry(Polygon, 4326) AS geom,
       floodmark_data.on_plane(v.geom)::geometry(Polygon) AS local_geom
FROM floodmark_data.diagram d
JOIN floodmark_data.voronoi_cell v ON v.diagram_id = d.id
JOIN floodmark_data.landmark l ON (l.dataset_id, l.position) = (d.landmark_set_id, v.landmark);
COMMENT ON VIEW floodmark.landmark_voronoi IS 'The ground nearest to each landmark, over each mesh.';
