-- The dashboard puts an apostrophe before text that a spreadsheet would take for a formula.
CREATE OR REPLACE MACRO as_typed(text) AS regexp_replace(text, '^''([=+\-@])', '\1');

-- Unlike other sheets, this has the rows of every version of each file: saving over a decision does not erase it.
CREATE OR REPLACE VIEW decisions AS
WITH written AS (
    SELECT trim(regexp_replace(lower(decision), '[\s_-]+', ' ', 'g')) AS decision,
           coalesce(a.model, as_typed(s.model)) AS model, as_typed(batch) AS batch, as_typed(serial) AS serial,
           as_typed(test_id) AS test_id, as_typed(decided_by) AS decided_by, decided_at AS written_at,
           as_typed(note) AS note, tested_at, reading_row::BIGINT AS reading_row, as_typed(alarm) AS alarm,
           baseline_since, pumps_in_lot::BIGINT AS lot_size,
           coalesce(a.model_key, s.model_key) AS model_key, batch_key, serial_key,
           record_key, as_typed(other_test_id) AS other_test_id, other_record_key,
           -- A sheet may hold the same words twice, as in hold, release, hold on one day.
           row_number() OVER (
               PARTITION BY s.file_id, decision, s.model, batch, serial, test_id, decided_by, decided_at, note,
                            tested_at, reading_row, alarm, baseline_since, pumps_in_lot,
                            record_key, other_test_id, other_record_key ORDER BY s.row_id) AS repeat,
           f.path AS source_file, s.sheet, s.source_row, s.file_id, s.row_id, f.run_id, f.seen_at
    FROM store.sheet_decisions s JOIN store.files f USING (file_id) LEFT JOIN aliases a ON a.alias_key = s.model_key),
once AS (
    SELECT *, coalesce(written_at, seen_at) AS decided_at, regexp_replace(decision, '^undo ', '') AS word,
           CASE WHEN word IN ('release', 'hold') THEN 'batch' WHEN word IN ('scrap', 'concession') THEN 'pump'
                WHEN word IN ('same pump', 'different pumps') THEN 'pair' ELSE word END AS subject,
           CASE WHEN subject IN ('batch', 'lot size') THEN batch_key
                WHEN subject = 'pump' THEN coalesce(serial_key, test_id)
                WHEN subject IN ('dealt with', 'new baseline', 'serials reused') THEN concat(model_key, ' ', alarm)
                ELSE concat(test_id, ' ', reading_row, ' ', other_test_id) END AS target
    FROM written
    QUALIFY row_id = min(row_id) OVER (
        PARTITION BY decision, model_key, batch, serial, test_id, decided_by, written_at, note, tested_at,
                     reading_row, alarm, baseline_since, lot_size, record_key, other_test_id, other_record_key, repeat)),
ordered AS MATERIALIZED (
    -- On a day with a decision that gives no time, arrival tells the order.
    SELECT *, row_number() OVER (ORDER BY moment, row_id) AS decision_no
    FROM (SELECT *, CASE WHEN bool_or(written_at IS NULL OR decided_at = decided_at::DATE) OVER day
                         THEN decided_at::DATE ELSE decided_at END AS moment
          FROM once WINDOW day AS (PARTITION BY decided_at::DATE)))
SELECT decision, model, batch, serial, test_id, decided_by, decided_at, note, tested_at, reading_row, alarm,
       baseline_since, lot_size, subject,
       decision = word AND NOT EXISTS (
           FROM ordered later
           WHERE (later.subject, later.target) = (d.subject, d.target) AND later.decision_no > d.decision_no
             AND later.decision IN (later.word, 'undo ' || d.word)
             -- A column that one of the two leaves empty does not tell them apart.
             AND (later.model_key = d.model_key AND later.batch_key = d.batch_key
                  AND later.serial_key = d.serial_key AND later.test_id = d.test_id AND later.tested_at = d.tested_at
                  AND later.record_key = d.record_key AND later.other_record_key = d.other_record_key) IS NOT false) AS is_in_force,
       decision_no, run_id, source_file, sheet, source_row, file_id, row_id, model_key,
       batch_key, serial_key, record_key, other_test_id, other_record_key
FROM ordered d;

-- Readings are left out by a sheet of their own, or by a decision. A decision holds for the readings that were on
-- record when it was taken, also where a later version of the file has them on other rows.
DROP VIEW IF EXISTS left_out_rows;
ALTER VIEW left_out RENAME TO left_out_rows;
CREATE VIEW left_out AS
FROM left_out_rows
UNION ALL BY NAME
SELECT DISTINCT d.row_id, d.file_id, d.sheet, d.source_row, d.source_file, now.test_id, now.serial, now.test_key,
       (d.reading_row + now.source_row - r.source_row)::DOUBLE AS reading_row,
       concat_ws(', ', d.note, 'decided by ' || d.decided_by) AS void_reason
FROM (
    SELECT d.row_id, r.test_id, r.readings_digest, r.source_row
    FROM decisions d JOIN store.records r USING (test_id) JOIN store.files f ON f.file_id = r.file_id
    WHERE decision = 'leave out' AND is_in_force
      AND (d.serial_key = r.serial_key AND d.tested_at = date_trunc('second', r.tested_at)) IS NOT false
    QUALIFY row_number() OVER (
        PARTITION BY d.row_id ORDER BY greatest(f.run_id, d.run_id), r.file_id DESC, abs(d.reading_row - r.source_row)
    ) = 1) r
JOIN decisions d USING (row_id)
JOIN store.records now ON now.test_id = r.test_id AND now.readings_digest = r.readings_digest;
