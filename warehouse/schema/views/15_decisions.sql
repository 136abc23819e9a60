-- Case and spaces do not count in a name; in a search, neither do hyphens.
CREATE OR REPLACE MACRO name_key(name) AS nullif(regexp_replace(lower(name), '[\s\pZ]+', '', 'g'), '');
CREATE OR REPLACE MACRO search_key(name) AS regexp_replace(lower(name), '[\s\pZ\p{Pd}]+', '', 'g');

-- The dashboard puts an apostrophe before text that a spreadsheet would take for a formula.
CREATE OR REPLACE MACRO as_typed(text) AS regexp_replace(text, '^''([=+\-@])', '\1');

-- Unlike other sheets, this has the rows of every version of each file: saving over a decision does not erase it.
CREATE OR REPLACE VIEW decisions AS
WITH written AS (
    SELECT trim(regexp_replace(lower(decision), '[\s_-]+', ' ', 'g')) AS decision,
           coalesce(a.model, as_typed(s.model)) AS model, as_typed(batch) AS batch, as_typed(serial) AS serial,
           as_typed(test_id) AS test_id, as_typed(decided_by) AS decided_by, decided_at AS written_at,
           as_typed(note) AS note, tested_at, reading_row::BIGINT AS reading_row, as_typed(alarm) AS alarm,
           baseline_since, coalesce(a.model_key, name_key(as_typed(s.model))) AS model_key,
           -- A sheet may hold the same words twice, as in hold, release, hold on one day.
           row_number() OVER (
               PARTITION BY s.file_id, decision, s.model, batch, serial, test_id, decided_by, decided_at, note,
                            tested_at, reading_row, alarm, baseline_since ORDER BY s.row_id) AS repeat,
           f.path AS source_file, s.sheet, s.source_row, s.file_id, s.row_id, f.run_id, f.seen_at
    FROM store.sheet_decisions s JOIN store.files f USING (file_id) LEFT JOIN aliases a ON a.alias_key = s.model_key),
once AS (
    SELECT *, coalesce(written_at, seen_at) AS decided_at, regexp_replace(decision, '^undo ', '') AS word,
           CASE WHEN word IN ('release', 'hold') THEN 'batch' WHEN word IN ('scrap', 'concession') THEN 'pump'
                ELSE word END AS subject
    FROM written
    QUALIFY row_id = min(row_id) OVER (
        PARTITION BY decision, model_key, batch, serial, test_id, decided_by, written_at, note, tested_at,
                     reading_row, alarm, baseline_since, repeat)),
ordered AS (
    -- On a day with a decision that gives no time, arrival tells the order.
    SELECT *, row_number() OVER (ORDER BY moment, row_id) AS decision_no
    FROM (SELECT *, if(bool_or(written_at IS NULL OR decided_at = decided_at::DATE) OVER (PARTITION BY decided_at::DATE),
                       decided_at::DATE, decided_at) AS moment FROM once))
SELECT decision, model, batch, serial, test_id, decided_by, decided_at, note, tested_at, reading_row, alarm,
       baseline_since, subject,
       decision = word AND decision_no = max(decision_no) OVER (
           PARTITION BY subject, model_key, name_key(batch), name_key(serial), test_id, tested_at, reading_row, alarm
       ) AS is_in_force,
       decision_no, run_id, source_file, sheet, source_row, file_id, row_id, model_key
FROM ordered;
