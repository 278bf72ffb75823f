-- Messages and their delivery. No URL or secret is shown.

CREATE OR REPLACE VIEW floodmark.alert_messages AS
SELECT m.id AS message_id, m.identifier, m.alert_id, a.forecast,
       a.content ->> 'landmark_id' AS landmark_id, m.run_id, a.status, m.msg_type, m.reason,
       m.sent_at, m.expires_at, m.severity, m.urgency, m.headline, m.description,
       convert_from(m.cap, 'UTF8') AS cap, d.decided_by AS approved_by, d.decided_at AS approved_at
FROM floodmark_data.message m JOIN floodmark_data.alert a ON a.id = m.alert_id
LEFT JOIN floodmark_data.draft d
    ON (d.alert_id, d.identifier, d.state) = (m.alert_id, m.identifier, 'approved');
COMMENT ON VIEW floodmark.alert_messages IS 'Every CAP message, in the order of message_id.';
COMMENT ON COLUMN floodmark.alert_messages.reason IS 'new, changed, renewed, cleared or cancelled.';

CREATE OR REPLACE VIEW floodmark.deliveries AS
SELECT coalesce(o.message_id::bigint << 32 | o.subscriber_id, -o.id) AS key, s.job AS forecast,
       s.name AS webhook, o.message_id, m.identifier, o.state, o.attempt_count,
       CASE WHEN o.state = 'pending' THEN o.due_at END AS due_at, o.finished_at, o.error,
       s.channel, o.notice ->> 'kind' AS notice
FROM floodmark_data.outbox o
JOIN floodmark_data.subscriber s ON s.id = o.subscriber_id
LEFT JOIN floodmark_data.message m ON m.id = o.message_id;
COMMENT ON VIEW floodmark.deliveries IS
    'Each message or notice for each webhook or subscriber: pending, delivered or failed.';
COMMENT ON COLUMN floodmark.deliveries.webhook IS 'The name of the webhook or the subscriber.';
COMMENT ON COLUMN floodmark.deliveries.channel IS 'webhooks or subscribers.';
COMMENT ON COLUMN floodmark.deliveries.notice IS
    'NULL for a message. Otherwise what a subscriber is told of: drafts, alarms or lapsed alerts.';

CREATE OR REPLACE VIEW floodmark.alert_drafts AS
SELECT d.id AS draft_id, d.alert_id, a.forecast, a.content ->> 'landmark_id' AS landmark_id,
       a.content ->> 'name' AS name, d.run_id, a.status, d.facts ->> 'reason' AS reason,
       d.facts ->> 'severity' AS severity, d.facts -> 'words' AS words, d.state, d.drafted_at,
       d.waiting_since, d.decided_at, d.decided_by, d.identifier
FROM floodmark_data.draft d JOIN floodmark_data.alert a ON a.id = d.alert_id;
COMMENT ON VIEW floodmark.alert_drafts IS 'Every message that has waited for approval.';
COMMENT ON COLUMN floodmark.alert_drafts.state IS
    'waiting; approved or rejected by a person; released with no answer; replaced by a newer draft; or withdrawn.';
COMMENT ON COLUMN floodmark.alert_drafts.words IS 'Its headline, description and instruction, by language.';
COMMENT ON COLUMN floodmark.alert_drafts.identifier IS 'Of the message that it became.';
