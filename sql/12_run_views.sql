-- Runs and their results, under the names of the JSON output.

CREATE OR REPLACE VIEW floodmark.runs AS
SELECT r.id AS run_id, r.created_at, r.forecast, r.forecast_at, r.source, r.format, r.method,
       r.engine, r.rank_by, r.lang, r.min_depth_m, r.radius_m, r.merge_m, r.mesh_id,
       r.landmark_set_id, d.name AS landmark_set, r.barrier_set_id, r.obstacle_set_id, r.detour,
       r.district_set_id, r.index_id, d.is_local, r.started_at, r.step_count,
       d.item_count AS landmark_count, r.warning_count, r.wet_cell_count, r.wet_area_m2,
       r.uncovered_area_m2, r.unknown_cell_count, r.max_depth_m, r.depth_is_lower_bound,
       r.digest_area_m2, r.digest_area_m2 / nullif(r.wet_area_m2, 0) AS digest_share, r.notes,
       r.threat_counts, r.close_m, r.has_times, r.member_count, r.is_partial, r.shown_columns,
       r.duration_s
FROM floodmark_data.run r JOIN floodmark_data.dataset d ON d.id = r.landmark_set_id;
COMMENT ON VIEW floodmark.runs IS 'One row for each flood that was warned on, dry ones too.';
COMMENT ON COLUMN floodmark.runs.threat_counts IS 'How many places have each threat: (threat_counts ->> ''flooded'')::int.';
COMMENT ON COLUMN floodmark.runs.uncovered_area_m2 IS 'Flooded square metres that count for no landmark.';
COMMENT ON COLUMN floodmark.runs.unknown_cell_count IS 'Cells with no data. They are not known to be dry.';

CREATE OR REPLACE VIEW floodmark.wet_cells AS
SELECT w.run_id::bigint << 40 | w.cell AS key, w.run_id, w.cell AS cell_id, c.x, c.y, w.area_m2,
       -- Through numeric, so that a depth of 1.3 in single precision reads as 1.3.
       nullif(w.depth_m, 'NaN')::numeric::float8 AS depth_m,
       nullif(w.arrival_s, 'NaN')::float8 AS arrival_s,
       r.started_at + round(nullif(w.arrival_s, 'NaN')) * interval '1 second' AS arrives_at,
       floodmark_data.on_earth(c.geom)::geometry(Polygon, 4326) AS geom,
       floodmark_data.on_plane(c.geom)::geometry(Polygon) AS local_geom
FROM floodmark_data.wet_cell w
JOIN floodmark_data.run r ON r.id = w.run_id
LEFT JOIN LATERAL (SELECT * FROM floodmark_data.cell(r.mesh_id, w.cell) LIMIT 1) c ON true;
COMMENT ON VIEW floodmark.wet_cells IS 'The wet cells of every run, with peak depth. Filter by run_id.';

CREATE OR REPLACE VIEW floodmark.threatened_places AS
SELECT w.run_id::bigint << 32 | w.landmark AS key, w.run_id, w.rank, l.landmark_id, l.name, w.label, l.kind,
       l.x, l.y, w.area_m2, w.cell_count, w.nearest_m, w.nearest_sector, w.max_depth_m,
       w.depth_at_landmark_m, w.under_water, w.arrival_s,
       r.started_at + round(w.arrival_s) * interval '1 second' AS arrives_at,
       w.district_id, w.district, w.district_rank, w.digest_rank, w.digest_area_m2, w.message,
       floodmark_data.on_earth(l.geom)::geometry(Point, 4326) AS geom,
       floodmark_data.on_plane(l.geom)::geometry(Point) AS local_geom,
       w.threat, w.threat_rank, w.short_message, w.probability, w.wet_share, l.attributes,
       w.floods_s, r.started_at + round(w.floods_s) * interval '1 second' AS floods_at,
       w.peaks_s, r.started_at + round(w.peaks_s) * interval '1 second' AS peaks_at,
       w.drains_s, r.started_at + round(w.drains_s) * interval '1 second' AS drains_at
FROM floodmark_data.warning w
JOIN floodmark_data.run r ON r.id = w.run_id
JOIN floodmark_data.landmark l ON (l.dataset_id, l.position) = (r.landmark_set_id, w.landmark);
COMMENT ON VIEW floodmark.threatened_places IS
    'The warnings, and any landmark in water for which the method counts no cell.';

CREATE OR REPLACE VIEW floodmark.warnings AS
SELECT * FROM floodmark.threatened_places WHERE cell_count > 0;
COMMENT ON VIEW floodmark.warnings IS 'Every warned landmark of every run, whatever --top or --digest showed.';
COMMENT ON COLUMN floodmark.warnings.area_m2 IS 'Flooded square metres that count for this landmark.';
COMMENT ON COLUMN floodmark.warnings.max_depth_m IS 'The deepest of those cells, in metres.';
COMMENT ON COLUMN floodmark.warnings.depth_at_landmark_m IS 'Metres at the landmark itself: 0 if dry, NULL if unknown.';
COMMENT ON COLUMN floodmark.warnings.arrival_s IS 'Seconds from the start of the result until any of those cells is wet.';
COMMENT ON COLUMN floodmark.warnings.threat IS 'flooded, close or nearby. threat_rank puts the worst first.';
COMMENT ON COLUMN floodmark.warnings.probability IS 'The share of an ensemble''s members that give this threat or a worse one.';
COMMENT ON COLUMN floodmark.warnings.wet_share IS 'The flooded share of the landmark''s footprint, from 0 to 1.';
COMMENT ON COLUMN floodmark.warnings.attributes IS 'The landmark''s own columns. They may be personal.';
COMMENT ON COLUMN floodmark.warnings.floods_s IS 'Seconds from the start of the result until the landmark itself is flooded.';
COMMENT ON COLUMN floodmark.warnings.peaks_s IS 'Seconds until the first of its deepest steps.';
COMMENT ON COLUMN floodmark.warnings.drains_s IS 'Seconds until it is dry again. NULL too if the result ends wet.';

CREATE OR REPLACE VIEW floodmark.landmark_depths AS
SELECT d.run_id::bigint << 40 | row_number() OVER (PARTITION BY d.run_id ORDER BY d.landmark, s.step) AS key,
       d.run_id, l.landmark_id, l.name, s.step::integer, s.step_s::float8,
       r.started_at + round(s.step_s) * interval '1 second' AS step_at,
       nullif(s.depth_m, 'NaN')::numeric::float8 AS depth_m,
       floodmark_data.on_earth(l.geom)::geometry(Point, 4326) AS geom,
       floodmark_data.on_plane(l.geom)::geometry(Point) AS local_geom
FROM floodmark_data.run_depths d
JOIN floodmark_data.run r ON r.id = d.run_id
JOIN floodmark_data.landmark l ON (l.dataset_id, l.position) = (r.landmark_set_id, d.landmark),
LATERAL unnest(r.step_times_s, d.depth_m) WITH ORDINALITY s (step_s, depth_m, step);
COMMENT ON VIEW floodmark.landmark_depths IS
    'The depth at each flooded landmark, step by step, for results that have times. Filter by run_id.';
COMMENT ON COLUMN floodmark.landmark_depths.step_s IS 'Seconds from the start of the result.';
COMMENT ON COLUMN floodmark.landmark_depths.depth_m IS 'Metres at the landmark: 0 if dry, NULL if unknown.';

CREATE OR REPLACE VIEW floodmark_data.wet_sector AS
SELECT r.run_id, r.landmark, (s.number - 1)::smallint AS sector, s.area_m2, s.cell_count,
       s.distance_m, s.bearing_deg
FROM floodmark_data.run_sectors r,
     unnest(r.area_m2, r.cell_count, r.distance_m, r.bearing_deg)
         WITH ORDINALITY s (area_m2, cell_count, distance_m, bearing_deg, number)
WHERE s.cell_count > 0;

CREATE OR REPLACE VIEW floodmark.warning_sectors AS
SELECT (s.run_id::bigint << 32 | s.landmark) << 3 | s.sector AS key, s.run_id, w.rank, l.landmark_id,
       l.name, floodmark_data.sector_name(s.sector) AS sector, s.area_m2, s.cell_count,
       s.distance_m, s.bearing_deg,
       floodmark_data.on_earth(l.geom)::geometry(Point, 4326) AS geom,
       floodmark_data.on_plane(l.geom)::geometry(Point) AS local_geom
FROM floodmark_data.wet_sector s
JOIN floodmark_data.warning w USING (run_id, landmark)
JOIN floodmark_data.run r ON r.id = s.run_id
JOIN floodmark_data.landmark l ON (l.dataset_id, l.position) = (r.landmark_set_id, s.landmark);
COMMENT ON VIEW floodmark.warning_sectors IS 'Each warning by direction, placed at its landmark.';
COMMENT ON COLUMN floodmark.warning_sectors.distance_m IS 'The mean of the cells'' distances, in metres.';
COMMENT ON COLUMN floodmark.warning_sectors.bearing_deg IS
    'From the landmark to the mean of the cells'' centres, clockwise from true north.';

CREATE OR REPLACE VIEW floodmark.latest_warnings AS
SELECT key, run_id, rank, landmark_id, name, label, kind, x, y, area_m2, cell_count, nearest_m,
       nearest_sector, max_depth_m, depth_at_landmark_m, under_water, arrival_s, arrives_at,
       district_id, district, district_rank, digest_rank, digest_area_m2, message, geom, local_geom,
       forecast, threat, threat_rank, short_message, probability, wet_share, attributes, floods_s,
       floods_at, peaks_s, peaks_at, drains_s, drains_at
FROM (
    SELECT DISTINCT ON (forecast) id, forecast FROM floodmark_data.run
    WHERE forecast IS DISTINCT FROM '/replay'
      AND NOT EXISTS (  -- retired
          SELECT FROM floodmark_data.forecast f WHERE f.name = run.forecast AND f.is_retired
      )
    ORDER BY forecast, id DESC  -- a late forecast gets no run, and the last run is what alerts rest on
) latest
JOIN floodmark.warnings w ON w.run_id = latest.id;
COMMENT ON VIEW floodmark.latest_warnings IS
    'The newest run of each scheduled forecast that is not retired, and of those made by hand '
    '(forecast is NULL).';

CREATE OR REPLACE VIEW floodmark.district_floods AS
SELECT d.run_id::bigint << 32 | d.position AS key, d.run_id, d.district_id, d.district, d.area_m2,
       d.cell_count, d.warning_count, shape.geom, shape.local_geom, d.threat_counts
FROM floodmark_data.run_district d
JOIN floodmark_data.run r ON r.id = d.run_id
LEFT JOIN floodmark.districts shape
  ON (shape.district_set_id, shape.district_id) = (r.district_set_id, d.district_id);
COMMENT ON VIEW floodmark.district_floods IS
    'Flooded area by district, each cell counted once. The row with no district holds the rest.';
