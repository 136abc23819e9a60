"""Keeping units and batch summaries in step with the tests, touching only what changed.

The temporary table `dirty_batches` lives as long as the draft.
"""

import polars as pl

from transforms.kinds import kinds
from transforms.statistics.metrics import METRICS
from warehouse.schema.tables.units import BATCH_CRITERIA, BATCH_METRICS, BATCHES, UNIT_TESTS
from warehouse.storage.draft import Draft

_SUMMARIES = (BATCHES, BATCH_METRICS, BATCH_CRITERIA)
# Does not depend on the order in which files arrived.
_IN_TIME = "tested_at, length(test_id), test_id, source_file, source_row"

# Over rows of `unit_tests`.
UNIT_COUNTS = """
    count(*) FILTER (is_lead) AS units,
    count(*) FILTER (is_lead AND first_verdict IN ('pass', 'fail')) AS decided_units,
    count(*) FILTER (is_lead AND first_verdict = 'pass') AS first_passes,
    count(*) FILTER (is_lead AND final_verdict = 'pass') AS final_passes,
    count(*) FILTER (is_lead AND first_verdict = 'inconclusive') AS inconclusive_units,
    count(*) FILTER (is_lead AND first_verdict = 'unrated') AS unrated_units,
    count(*) FILTER (is_lead AND final_verdict = 'inconclusive') AS undecided_units,
    count(*) FILTER (is_lead AND final_verdict = 'fail') AS failed_units,
    count(*) FILTER (is_retest) AS retests"""

_FIND_CHANGED_UNITS = r"""
CREATE TEMP TABLE changed AS
SELECT test_key FROM retired
UNION SELECT test_key FROM store.tests t FULL JOIN store.unit_tests u USING (test_key)
      WHERE t.test_key IS NULL OR u.test_key IS NULL;

CREATE TEMP TABLE regrouped AS
SELECT test_key, model_key, nullif(regexp_replace(lower(serial), '[\s\pZ]+', '', 'g'), '') AS serial_key
FROM store.tests SEMI JOIN changed USING (test_key);

CREATE TEMP TABLE outdated AS
WITH gone AS MATERIALIZED (FROM store.unit_tests SEMI JOIN changed USING (test_key)),
units AS (SELECT model_key, serial_key FROM gone UNION ALL SELECT model_key, serial_key FROM regrouped)
FROM gone UNION FROM store.unit_tests SEMI JOIN units USING (model_key, serial_key);

INSERT INTO regrouped SELECT test_key, model_key, serial_key FROM outdated ANTI JOIN changed USING (test_key);
CREATE TEMP TABLE dirty_batches AS SELECT DISTINCT model_key, batch FROM outdated;
DELETE FROM store.unit_tests WHERE test_key IN (SELECT test_key FROM outdated)
"""

# Most units have one test, and are spared the sorting.
_GROUP_TESTS = f"""
INSERT INTO store.unit_tests BY NAME
WITH own AS NOT MATERIALIZED (
    SELECT r.*, batch, test_type, verdict, tested_at, test_id, source_file, source_row
    FROM regrouped r JOIN store.tests USING (test_key)),
repeated AS (
    SELECT model_key, serial_key FROM regrouped WHERE serial_key IS NOT NULL
    GROUP BY ALL HAVING count(*) > 1),
placed AS (
    SELECT *, verdict IN ('pass', 'fail') AS is_decided,
           row_number() OVER (PARTITION BY model_key, serial_key
                              ORDER BY NOT list_contains($sweeps, test_type), {_IN_TIME}) AS place
    FROM own SEMI JOIN repeated USING (model_key, serial_key)),
by_kind AS (
    SELECT *, place > min(place) OVER kind AS is_retest,
           place = coalesce(min(place) FILTER (is_decided) OVER kind, min(place) OVER kind) AS is_measured,
           place = max(place) FILTER (is_decided) OVER kind AS is_last
    FROM placed WINDOW kind AS (PARTITION BY model_key, serial_key, test_type))
SELECT test_key, model_key, serial_key, tested_at, is_retest, is_measured, place = 1 AS is_lead, is_last,
       arg_min(test_key, place) OVER unit AS unit_key, false AS is_void,
       arg_min(batch, place) OVER unit AS batch,
       -- 'fail' sorts before 'pass', and 'inconclusive' before 'unrated'.
       coalesce(min(verdict) FILTER (is_decided AND is_measured) OVER unit,
                min(verdict) OVER unit) AS first_verdict,
       coalesce(min(verdict) FILTER (is_last) OVER unit, min(verdict) OVER unit) AS final_verdict
FROM by_kind WINDOW unit AS (PARTITION BY model_key, serial_key)
UNION ALL
SELECT test_key, model_key, serial_key, tested_at, false, true, true, true, test_key, false, batch, verdict, verdict
FROM own ANTI JOIN repeated USING (model_key, serial_key)
"""

_COLLECT_MEMBERS = """
INSERT INTO dirty_batches
SELECT DISTINCT model_key, batch FROM store.unit_tests SEMI JOIN regrouped USING (test_key);
DELETE FROM dirty_batches WHERE model_key IS NULL OR batch IS NULL;
CREATE TEMP TABLE members AS
SELECT * EXCLUDE (serial_key) FROM store.unit_tests SEMI JOIN dirty_batches USING (model_key, batch)
"""

# Rounded, so that the order of summing does not show.
_SUMMARISE = f"""
INSERT INTO store.batch_metrics BY NAME
SELECT model_key, batch, metric, count(*) AS units, round(avg(value), 9) AS mean,
       round(stddev_samp(value), 9) AS std_dev, min(value) AS minimum, max(value) AS maximum,
       min(rating_id) AS rating_id, max(rating_id) AS other_rating_id
FROM (SELECT m.model_key, m.batch, rating_id, {", ".join(METRICS)}, margin_pct
      FROM members m JOIN store.tests USING (test_key) WHERE is_measured)
UNPIVOT (value FOR metric IN ({", ".join(METRICS)}, margin_pct))
WHERE isfinite(value) GROUP BY ALL;

INSERT INTO store.batch_criteria BY NAME
SELECT model_key, batch, criterion, count(*) FILTER (outcome <> 'inconclusive') AS units,
       count(*) FILTER (outcome = 'fail') AS failures, round(avg(margin_pct), 9) AS mean_margin_pct,
       round(stddev_samp(margin_pct), 9) AS std_dev_margin_pct, min(margin_pct) AS least_margin_pct
FROM store.criteria JOIN members USING (test_key) WHERE is_measured GROUP BY ALL
"""

_COUNT_UNITS = f"""
WITH lots AS (
    SELECT model_key, batch, max(try_cast(value AS BIGINT)) AS lot_size
    FROM store.attributes JOIN members USING (test_key)
    WHERE name IN ('lot_size', 'batch_size') AND regexp_full_match(value, '0*[1-9][0-9]*(\\.0)?')
    GROUP BY ALL),
counts AS (
    SELECT m.model_key, m.batch, min(model) AS model, min(family) AS family,
           {UNIT_COUNTS},
           min(m.tested_at) FILTER (is_lead) AS first_tested_at, max(m.tested_at) AS last_tested_at
    FROM members m JOIN store.tests USING (test_key) GROUP BY ALL),
sampled AS (
    SELECT m.model_key, m.batch, first_verdict, test_id, m.tested_at, source_file, source_row
    FROM members m SEMI JOIN lots USING (model_key, batch) JOIN store.tests USING (test_key)
    WHERE is_lead AND first_verdict IN ('pass', 'fail')),
failures AS (
    SELECT model_key, batch, list(place ORDER BY place) AS failure_places
    FROM (SELECT *, row_number() OVER (PARTITION BY model_key, batch ORDER BY {_IN_TIME}) AS place
          FROM sampled)
    WHERE first_verdict = 'fail' GROUP BY ALL)
FROM counts LEFT JOIN lots USING (model_key, batch) LEFT JOIN failures USING (model_key, batch)
"""


def forget_all(draft: Draft) -> None:
    for table in (UNIT_TESTS, *_SUMMARIES):
        draft.execute(f"DELETE FROM store.{table.name}")


def regroup_units(draft: Draft) -> None:
    """Work out again every unit that gained or lost a test."""
    draft.execute(_FIND_CHANGED_UNITS)
    draft.execute(_GROUP_TESTS, {"sweeps": [kind.name for kind in kinds().values() if kind.is_flow_sweep]})
    draft.execute(_COLLECT_MEMBERS)


def summarise_batches(draft: Draft) -> pl.DataFrame:
    """Store the metrics and criteria of those units' batches, and return their counts for `store.batches`."""
    for table in _SUMMARIES:
        draft.execute(
            f"""DELETE FROM store.{table.name} s USING dirty_batches d
                WHERE s.model_key = d.model_key AND s.batch = d.batch"""
        )
    draft.execute(_SUMMARISE)
    counts = draft.frame(_COUNT_UNITS)
    draft.execute("DROP TABLE changed; DROP TABLE regrouped; DROP TABLE outdated; DROP TABLE members")
    return counts
