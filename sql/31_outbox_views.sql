-- Messages and their delivery. No URL or secret is shown.

CREATE OR REPLACE VIEW floodmark.alert_messages AS
SELECT m.id AS message_id, m.identifier, m.alert_id, a.forecast,
       a.content ->> 'landmark_id' AS landmark_id, m.run_id, a.status, m.msg_type, m.reason,
       m.sent_at, m.expires_at, m.severity, m.urgency, m.headline, m.description,
       convert_from(m.cap, 'UTF8') AS cap
FROM floodmark_data.message m JOIN floodmark_data.alert a ON a.id = m.alert_id;
COMMENT ON VIEW floodmark.alert_messages IS 'Every CAP message, in the order of message_id.';
COMMENT ON COLUMN floodmark.alert_messages.reason IS 'new, changed, renewed, cleared or cancelled.';

CREATE OR REPLACE VIEW floodmark.deliveries AS
SELECT o.message_id::bigint << 32 | o.subscriber_id AS key, s.job AS forecast, s.name AS webhook,
       o.message_id, m.identifier, o.state, o.attempt_count,
       CASE WHEN o.state = 'pending' THEN o.due_at END AS due_at, o.finished_at, o.error
FROM floodmark_data.outbox o
JOIN floodmark_data.subscriber s ON s.id = o.subscriber_id
JOIN floodmark_data.message m ON m.id = o.message_id;
COMMENT ON VIEW floodmark.deliveries IS 'Each message for each webhook: pending, delivered or failed.';
