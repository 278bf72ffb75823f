-- Gauges, readings, weights and basin rain. The rules of 10_dataset_views.sql hold here too.

CREATE OR REPLACE VIEW floodmark.gauges AS
SELECT g.dataset_id::bigint << 32 | g.position AS key, g.dataset_id AS gauge_set_id,
       d.name AS gauge_set, d.is_current, g.gauge_id, g.name, g.elevation_m,
       ST_X(g.geom) AS x, ST_Y(g.geom) AS y,
       floodmark_data.on_earth(g.geom)::geometry(Point, 4326) AS geom,
       floodmark_data.on_plane(g.geom)::geometry(Point) AS local_geom
FROM floodmark_data.gauge g JOIN floodmark.datasets d USING (dataset_id);
COMMENT ON VIEW floodmark.gauges IS 'The rain gauges of every version of every set.';
COMMENT ON COLUMN floodmark.gauges.elevation_m IS 'Height in metres, on the datum of its file.';

CREATE OR REPLACE VIEW floodmark.variograms AS
SELECT id::bigint AS key, id AS variogram_id, name, (details -> 'scaled')::boolean AS scaled,
       details AS model
FROM floodmark_data.dataset WHERE kind = 'variogram';
COMMENT ON VIEW floodmark.variograms IS
    'Every variogram that was given or fitted. model is the JSON that --variogram reads.';

CREATE OR REPLACE VIEW floodmark.rain_readings AS
SELECT concat_ws(' ', r.record_id, r.position, extract(epoch FROM r.observed_at)::bigint,
                 r.duration_s) AS key,
       c.name AS record, l.label AS gauge, r.observed_at, r.duration_s,
       CASE WHEN r.status = 0 THEN r.reported_mm END AS rain_mm,
       (ARRAY['ok', 'missing', 'missing', 'impossible', 'carried'])[r.status + 1] AS status,
       nullif(r.reported_mm, 'NaN') AS reported_mm,
       (SELECT min(u.reason) FROM floodmark_data.rain_series s
        JOIN floodmark_data.rain_suspect u ON u.series_id = s.id
        WHERE s.record_id = r.record_id AND u.label = l.label AND u.observed_at >= r.observed_at
          AND u.observed_at < r.observed_at + make_interval(secs => c.step_s)) AS suspect
FROM floodmark_data.rain_reading r
JOIN floodmark_data.rain_record c ON c.id = r.record_id
JOIN floodmark_data.rain_label l USING (record_id, position);
COMMENT ON VIEW floodmark.rain_readings IS
    'Gauge readings as loaded. Never add up rows of different durations: they overlap.';
COMMENT ON COLUMN floodmark.rain_readings.rain_mm IS
    'Millimetres in the duration_s seconds up to observed_at; NULL if missing or impossible.';
COMMENT ON COLUMN floodmark.rain_readings.reported_mm IS 'The same, with impossible values kept.';
COMMENT ON COLUMN floodmark.rain_readings.status IS
    'ok, missing, impossible, or carried: its rain is counted in the gauge''s next reading.';
COMMENT ON COLUMN floodmark.rain_readings.suspect IS
    'The reason in rain_suspects, if any series of the record doubts this reading''s hour.';

CREATE OR REPLACE VIEW floodmark.rain_suspects AS
SELECT concat_ws(' ', u.series_id, u.gauge, extract(epoch FROM u.observed_at)::bigint) AS key,
       s.name AS series, c.name AS record, h.gauge_ids[u.gauge + 1] AS gauge_id, u.observed_at,
       u.reason, u.rain_mm, nullif(u.neighbours_mm, 'NaN') AS neighbours_mm,
       u.is_left_out AS left_out
FROM floodmark_data.rain_suspect u
JOIN floodmark_data.rain_series s ON s.id = u.series_id
JOIN floodmark_data.rain_record c ON c.id = s.record_id
JOIN floodmark_data.rain_weighing h ON h.id = s.weighing_id;
COMMENT ON VIEW floodmark.rain_suspects IS
    'Each hour in which a gauge is stuck_at_zero, is stuck_on_value, or has a lone spike.';
COMMENT ON COLUMN floodmark.rain_suspects.rain_mm IS 'Millimetres that the gauge read in the hour.';
COMMENT ON COLUMN floodmark.rain_suspects.neighbours_mm IS
    'Millimetres at its neighbours: their median, or for a spike the wettest. NULL if it has none.';
COMMENT ON COLUMN floodmark.rain_suspects.left_out IS 'Whether the series does without the reading.';

CREATE OR REPLACE VIEW floodmark.rain_weights AS
SELECT w.id::bigint << 32 | u.place AS key, w.id AS pattern_id, h.method, h.gauge_set_id,
       h.basin_set_id, h.variogram_id, h.basins[at.basin + 1] AS basin, p.silent_gauge_ids,
       h.gauge_ids[at.gauge + 1] AS gauge_id, u.weight,
       nullif(w.variances[at.basin + 1], 'NaN') AS variance
FROM floodmark_data.rain_weight w
JOIN floodmark_data.rain_weighing h ON h.id = w.weighing_id
CROSS JOIN LATERAL (
    SELECT cardinality(h.gauge_ids) AS gauge_count,
           coalesce(array_agg(g.id ORDER BY g.n), '{}') AS silent_gauge_ids
    FROM unnest(h.gauge_ids) WITH ORDINALITY g (id, n) WHERE get_bit(w.pattern, g.n - 1) = 0
) p
CROSS JOIN LATERAL unnest(w.weights) WITH ORDINALITY u (weight, place)
CROSS JOIN LATERAL (
    SELECT (u.place - 1) / p.gauge_count AS basin, (u.place - 1) % p.gauge_count AS gauge
) at
WHERE get_bit(w.pattern, at.gauge) = 1;
COMMENT ON VIEW floodmark.rain_weights IS
    'Each reporting gauge''s weight, for every outage pattern that has been solved.';
COMMENT ON COLUMN floodmark.rain_weights.variance IS
    'The error variance of the basin''s weights, in the variogram''s units; NULL without one.';

CREATE OR REPLACE VIEW floodmark.areal_rain AS
SELECT r.key, s.name AS series, c.name AS record, h.method, h.gauge_set_id, h.basin_set_id,
       h.variogram_id, f.feature_id AS basin_id, h.basins[r.basin + 1] AS basin, r.observed_at,
       c.step_s AS duration_s, nullif(r.rain_mm, 'NaN') AS rain_mm,
       nullif(r.variance_mm2, 'NaN') AS variance_mm2, r.gauge_count, r.coverage, r.floored,
       floodmark_data.on_earth(ST_Multi(f.geom))::geometry(MultiPolygon, 4326) AS geom,
       floodmark_data.on_plane(ST_Multi(f.geom))::geometry(MultiPolygon) AS local_geom
FROM floodmark_data.basin_rain r
JOIN floodmark_data.rain_series s ON s.id = r.series_id
JOIN floodmark_data.rain_record c ON c.id = s.record_id
JOIN floodmark_data.rain_weighing h ON h.id = s.weighing_id
JOIN floodmark_data.feature f ON f.dataset_id = h.basin_set_id AND f.position = r.basin;
COMMENT ON VIEW floodmark.areal_rain IS
    'Each basin''s rain, hour by hour. Filter by series, which is one record under one method.';
COMMENT ON COLUMN floodmark.areal_rain.rain_mm IS
    'Millimetres in the duration_s seconds up to observed_at; NULL if no gauge reported.';
COMMENT ON COLUMN floodmark.areal_rain.variance_mm2 IS
    'The error variance of rain_mm, in square millimetres; NULL if unknown.';
COMMENT ON COLUMN floodmark.areal_rain.coverage IS
    'The share of the basin, from 0 to 1, whose nearest gauge reported.';
COMMENT ON COLUMN floodmark.areal_rain.floored IS
    'Negative kriging weights made the rain negative, and 0 stands in its place.';

CREATE OR REPLACE VIEW floodmark.rain_totals AS
SELECT r.key << 5 | span.hours AS key, s.name AS series, h.method,
       h.basins[r.basin + 1] AS basin, r.observed_at, span.hours,
       CASE WHEN t.known_hours = span.hours THEN t.known_mm END AS rain_mm,
       t.known_mm, span.hours - t.known_hours AS missing_hours
FROM floodmark_data.basin_rain r
JOIN floodmark_data.rain_series s ON s.id = r.series_id
JOIN floodmark_data.rain_record c ON c.id = s.record_id AND c.step_s = 3600
JOIN floodmark_data.rain_weighing h ON h.id = s.weighing_id
CROSS JOIN (VALUES (1), (3), (6), (12), (24)) span (hours)
CROSS JOIN LATERAL (
    SELECT round(sum(e.rain_mm)::numeric, 9)::float8 AS known_mm, count(*)::int AS known_hours
    FROM floodmark_data.basin_rain e
    WHERE e.series_id = r.series_id AND e.basin = r.basin AND e.rain_mm <> 'NaN'
      AND e.observed_at <= r.observed_at
      AND e.observed_at > r.observed_at - make_interval(hours => span.hours)
) t;
COMMENT ON VIEW floodmark.rain_totals IS
    'Rolling totals of each hourly series, over the 1, 3, 6, 12 and 24 hours up to observed_at.';
COMMENT ON COLUMN floodmark.rain_totals.rain_mm IS
    'Millimetres in all those hours; NULL if any of them is missing.';
COMMENT ON COLUMN floodmark.rain_totals.known_mm IS
    'Millimetres in the hours that are known, so at least this much fell; NULL if none is.';
