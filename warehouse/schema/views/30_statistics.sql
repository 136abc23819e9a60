CREATE OR REPLACE VIEW signals AS FROM store.signals;

CREATE OR REPLACE VIEW control_limits AS FROM store.control_limits;

CREATE OR REPLACE VIEW changes AS SELECT * EXCLUDE (compared) FROM store.changes;

CREATE OR REPLACE VIEW causes AS
SELECT model, metric, first_batch, c.* FROM store.causes c JOIN store.changes USING (change);

CREATE OR REPLACE VIEW standing_differences AS FROM store.standing_differences;

CREATE OR REPLACE VIEW capability AS FROM store.capability;

CREATE OR REPLACE VIEW stories AS FROM store.stories;

CREATE OR REPLACE VIEW suspect_tests AS
SELECT t.test_id, t.serial, t.model, s.* EXCLUDE (test_key, verdict), test_key
FROM store.suspect_tests s JOIN store.tests t USING (test_key) WHERE t.verdict = 'pass';

-- The one state of each model that every page shows.
CREATE OR REPLACE VIEW model_states AS
WITH told AS (
    SELECT model, state, headline AS summary, metric, rank FROM stories WHERE state <> 'past' AND model IS NOT NULL
    UNION ALL
    SELECT c.model, CASE s.state WHEN 'act' THEN 'rig' ELSE s.state END, s.headline, s.metric, s.rank
    FROM store.changes c JOIN stories s ON s.rig = c.faulty_rig WHERE c.is_current AND s.state <> 'past'
    UNION ALL
    -- A slow fall shows in a line through all units before any batch alarms.
    SELECT b.model, 'watch', 'Efficiency is falling: see Energy indices', NULL, NULL
    FROM store.energy JOIN (SELECT model_key, min(model) AS model FROM store.batches GROUP BY ALL) b USING (model_key)
    WHERE coalesce(mei_days_left, pei_days_left) IS NOT NULL)
SELECT model, coalesce(told.state, CASE WHEN has_limits THEN 'stable' END, 'too few') AS state,
       CASE WHEN summary IS NOT NULL THEN summary WHEN is_unordered THEN 'Cannot tell: its tests have no dates'
            WHEN has_limits IS NULL THEN 'Too few tests to tell'
            WHEN model IN (SELECT model FROM stories) THEN 'No change at present' ELSE 'No change found' END AS summary,
       metric, model_key
FROM (SELECT model_key, min(model) AS model, bool_and(grouped_by = 'file order') AS is_unordered
      FROM store.batches GROUP BY ALL)
LEFT JOIN (SELECT DISTINCT model_key, true AS has_limits FROM store.control_limits) USING (model_key)
LEFT JOIN told USING (model)
QUALIFY row_number() OVER (
    PARTITION BY model_key ORDER BY list_position(['act', 'rig', 'watch', 'closed'], told.state), rank, metric) = 1;

CREATE OR REPLACE VIEW reference_builds AS SELECT * EXCLUDE (fingerprint) FROM store.reference_builds;
