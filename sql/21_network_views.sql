-- Gauge network designs. The rules of 10_dataset_views.sql hold here too.

CREATE OR REPLACE VIEW floodmark.network_designs AS
SELECT id::bigint AS key, id AS design_id, designed_at, action, gauge_set_id, basin_set_id,
       variogram_id, allowed_set_id, choices, gauge_count, variance_before, variance_after
FROM floodmark_data.network_design;
COMMENT ON VIEW floodmark.network_designs IS 'Each run of network add or network remove.';
COMMENT ON COLUMN floodmark.network_designs.variance_before IS
    'The mean of the basins'' kriging variances, weighted by area, in the variogram''s units.';

CREATE OR REPLACE VIEW floodmark.network_proposals AS
SELECT s.design_id::bigint << 32 | (s.scenario << 20) | s.step AS key, s.design_id, d.action,
       s.scenario, s.azimuth_deg, s.minor_range_m, s.step, s.gauge_id, g.name,
       d.gauge_count + CASE d.action WHEN 'add' THEN s.step ELSE -s.step END AS gauge_count,
       s.variance, ST_X(s.geom) AS x, ST_Y(s.geom) AS y,
       floodmark_data.on_earth(s.geom)::geometry(Point, 4326) AS geom,
       floodmark_data.on_plane(s.geom)::geometry(Point) AS local_geom
FROM floodmark_data.network_step s
JOIN floodmark_data.network_design d ON d.id = s.design_id
LEFT JOIN floodmark_data.gauge g ON (g.dataset_id, g.gauge_id) = (d.gauge_set_id, s.gauge_id);
COMMENT ON VIEW floodmark.network_proposals IS
    'Sites to add and gauges to remove, in order. Scenario 0 is the design; the rest test it.';
COMMENT ON COLUMN floodmark.network_proposals.azimuth_deg IS
    'Degrees clockwise from north of the scenario''s longer range; NULL for the design itself.';
COMMENT ON COLUMN floodmark.network_proposals.minor_range_m IS 'Metres, across the azimuth.';
COMMENT ON COLUMN floodmark.network_proposals.variance IS
    'After this step and all before it, in the variogram''s units.';

CREATE OR REPLACE VIEW floodmark.network_rankings AS
SELECT w.design_id::bigint << 32 | g.position AS key, w.design_id, w.is_silent, w.rank, w.gauge_id,
       g.name, w.variance_change, ST_X(g.geom) AS x, ST_Y(g.geom) AS y,
       floodmark_data.on_earth(g.geom)::geometry(Point, 4326) AS geom,
       floodmark_data.on_plane(g.geom)::geometry(Point) AS local_geom
FROM floodmark_data.network_worth w
JOIN floodmark_data.network_design d ON d.id = w.design_id
JOIN floodmark_data.gauge g ON (g.dataset_id, g.gauge_id) = (d.gauge_set_id, w.gauge_id);
COMMENT ON VIEW floodmark.network_rankings IS
    'Working gauges by what their loss would cost, and silent ones by what their repair would bring.';
COMMENT ON COLUMN floodmark.network_rankings.variance_change IS
    'In the variogram''s units, and below zero for a repair. NULL for the only working gauge.';
