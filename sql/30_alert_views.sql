-- The scheduled job's alerts, and the files that it has seen.

CREATE OR REPLACE VIEW floodmark.alerts AS
SELECT a.id AS alert_id, a.forecast, f.basis, a.content ->> 'scenario' AS scenario, a.status,
       -- An alert runs out even when no job is there to record it.
       CASE WHEN a.state = 'active' AND a.expires_at <= now() THEN 'expired' ELSE a.state END AS state,
       a.content ->> 'landmark_id' AS landmark_id, a.content ->> 'name' AS name,
       a.content ->> 'district' AS district, a.content ->> 'severity' AS severity,
       a.content ->> 'urgency' AS urgency, (a.content ->> 'area_m2')::float8 AS area_m2,
       (a.content ->> 'depth_m')::float8 AS depth_m, a.dry_count, a.began_at, a.confirmed_at,
       m.sent_at, a.expires_at, a.ended_at, m.identifier, m.msg_type, m.headline, m.description,
       a.run_id,
       floodmark_data.on_earth(a.geom)::geometry(Point, 4326) AS geom,
       floodmark_data.on_plane(a.geom)::geometry(Point) AS local_geom, a.id::bigint AS key,
       coalesce(a.content ->> 'threat',
                CASE WHEN (a.content -> 'under_water')::bool THEN 'flooded' ELSE 'nearby' END) AS threat,
       (a.content ->> 'depth_at_landmark_m')::float8 AS depth_at_landmark_m, a.wet_until
FROM floodmark_data.alert a
JOIN floodmark_data.forecast f ON f.name = a.forecast
LEFT JOIN LATERAL (
    SELECT sent_at, identifier, msg_type, headline, description
    FROM floodmark_data.message WHERE alert_id = a.id ORDER BY id DESC LIMIT 1
) m ON true;
COMMENT ON VIEW floodmark.alerts IS 'One row for each flood at a landmark, with its newest message.';
COMMENT ON COLUMN floodmark.alerts.state IS
    'active, cleared, cancelled or expired. Only cleared means that the water is known to be gone.';
COMMENT ON COLUMN floodmark.alerts.basis IS 'forecast (a model''s result) or scenario (a prepared map that the rain reached).';
COMMENT ON COLUMN floodmark.alerts.area_m2 IS 'Flooded square metres, as last announced.';
COMMENT ON COLUMN floodmark.alerts.depth_m IS
    'The metres that set the severity: the depth at the landmark, or the depth reached over a hectare nearby.';
COMMENT ON COLUMN floodmark.alerts.threat IS 'flooded, close or nearby, as last announced.';
COMMENT ON COLUMN floodmark.alerts.depth_at_landmark_m IS 'Metres of water at the place itself, as last announced.';
COMMENT ON COLUMN floodmark.alerts.wet_until IS 'The last time for which water was forecast. No all-clear comes before it.';
COMMENT ON COLUMN floodmark.alerts.dry_count IS 'Forecasts in a row that showed its ground dry.';

CREATE OR REPLACE VIEW floodmark.results AS
SELECT id AS result_id, job AS forecast, kind, path, forecast_at, time_source, state, error,
       seen_at, run_id
FROM floodmark_data.result;
COMMENT ON VIEW floodmark.results IS 'Every file that a scheduled job has seen: used, late, failed, or started and not finished.';
