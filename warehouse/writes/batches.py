"""Summing up the batches whose pumps changed."""

import polars as pl

from transforms.fields import name_key
from transforms.statistics.metrics import METRICS
from warehouse.schema.tables.doubts import IS_ON_CHARTS
from warehouse.schema.tables.units import BATCH_CRITERIA, BATCH_METRICS, BATCH_NAME, BATCHES, UNIT_TESTS
from warehouse.storage.draft import Draft

_SUMMARIES = (BATCHES, BATCH_METRICS, BATCH_CRITERIA)
# Does not depend on the order in which files arrived.
_IN_TIME = "tested_at, length(test_id), test_id, source_file, source_row"

# Over rows of `unit_tests`. A pump with only a casing test, or the like, is in no yield.
UNIT_COUNTS = """
    count(*) FILTER (is_lead) AS units,
    count(*) FILTER (is_lead AND is_in_yield AND first_verdict IN ('pass', 'fail')) AS decided_units,
    count(*) FILTER (is_lead AND is_in_yield AND first_verdict = 'pass') AS first_passes,
    count(*) FILTER (is_lead AND is_in_yield AND final_verdict = 'pass') AS final_passes,
    count(*) FILTER (is_lead AND first_verdict = 'inconclusive') AS inconclusive_units,
    count(*) FILTER (is_lead AND first_verdict = 'unrated') AS unrated_units,
    count(*) FILTER (is_lead AND status = 'undecided') AS undecided_units,
    count(*) FILTER (is_lead AND status = 'failed') AS failed_units,
    count(*) FILTER (is_lead AND status = 'suspect') AS suspect_units,
    count(*) FILTER (is_retest) AS retests"""

_MEMBERS = """members AS MATERIALIZED (
    SELECT test_key, model_key, batch, batch_key, tested_at, is_lead, is_measured, is_retest, is_in_yield,
           first_verdict, final_verdict, status, status_cause, doubt_run_id, is_in_order
    FROM store.unit_tests SEMI JOIN changed USING (model_key, batch))"""

# Rounded, so that the order of summing does not show.
_SUM_UP_METRICS = f"""
INSERT INTO store.batch_metrics BY NAME
WITH {_MEMBERS}
SELECT model_key, batch, metric, count(*) AS units, round(avg(value), 9) AS mean,
       round(stddev_samp(value), 9) AS std_dev, min(value) AS minimum, max(value) AS maximum,
       min(rating_id) AS rating_id, max(rating_id) AS other_rating_id
FROM (SELECT m.model_key, m.batch, rating_id, {", ".join(METRICS)}, margin_pct
      FROM members m JOIN store.tests USING (test_key) WHERE is_measured AND {IS_ON_CHARTS})
UNPIVOT (value FOR metric IN ({", ".join(METRICS)}, margin_pct))
WHERE isfinite(value) GROUP BY ALL
"""

_SUM_UP_CRITERIA = f"""
INSERT INTO store.batch_criteria BY NAME
WITH {_MEMBERS}
SELECT model_key, batch, criterion, count(*) FILTER (outcome <> 'inconclusive') AS units,
       count(*) FILTER (outcome = 'fail') AS failures, round(avg(margin_pct), 9) AS mean_margin_pct,
       round(stddev_samp(margin_pct), 9) AS std_dev_margin_pct, min(margin_pct) AS least_margin_pct
FROM store.criteria JOIN members USING (test_key) WHERE is_measured GROUP BY ALL
"""

_COUNT_UNITS = f"""
WITH {_MEMBERS},
stated AS (
    SELECT model_key, batch, max(try_cast(value AS BIGINT)) AS lot_size
    FROM store.attributes JOIN members USING (test_key)
    WHERE name IN ('lot_size', 'batch_size') AND regexp_full_match(value, '0*[1-9][0-9]*(\\.0)?')
      AND batch_key IS NOT NULL
    GROUP BY ALL),
lots AS (
    SELECT model_key, batch, coalesce(entered.lot_size, stated.lot_size) AS lot_size
    FROM stated FULL JOIN entered_lot_sizes entered USING (model_key, batch)),
counts AS (
    SELECT m.model_key, m.batch, min(model) AS model, min(family) AS family,
           CASE WHEN count(batch_key) > 0 THEN 'batch' WHEN count(m.tested_at) FILTER (is_lead) > 0 THEN 'day'
                WHEN bool_or(is_in_order) THEN 'stated order' ELSE 'file order' END AS grouped_by,
           {UNIT_COUNTS},
           min(m.tested_at) FILTER (is_lead) AS first_tested_at, max(m.tested_at) AS last_tested_at,
           max((doubt_run_id, status_cause)) FILTER (doubt_run_id IS NOT NULL) AS pump_doubt
    FROM members m LEFT JOIN store.tests USING (test_key) GROUP BY m.model_key, m.batch),
sampled AS (
    SELECT m.model_key, m.batch, first_verdict, test_id, m.tested_at, source_file, source_row
    FROM members m SEMI JOIN lots USING (model_key, batch) JOIN store.tests USING (test_key)
    WHERE is_lead AND is_in_yield AND first_verdict IN ('pass', 'fail')),
failures AS (
    SELECT model_key, batch, list(place ORDER BY place) AS failure_places
    FROM (SELECT *, row_number() OVER (PARTITION BY model_key, batch ORDER BY {_IN_TIME}) AS place
          FROM sampled)
    WHERE first_verdict = 'fail' GROUP BY ALL),
unreadable AS (
    SELECT model_key, lot AS batch, count(DISTINCT coalesce(serial_key, test_id)) AS set_aside_tests,
           (max(run_id), 'unreadable') AS file_doubt
    FROM store.unreadable_tests WHERE NOT is_dismissed AND NOT is_retested GROUP BY model_key, lot)
SELECT * EXCLUDE (pump_doubt, file_doubt) REPLACE (coalesce(set_aside_tests, 0) AS set_aside_tests),
       greatest(pump_doubt, file_doubt)[1] AS doubt_run_id, greatest(pump_doubt, file_doubt)[2] AS doubt_cause
FROM counts LEFT JOIN lots USING (model_key, batch) LEFT JOIN failures USING (model_key, batch)
LEFT JOIN unreadable USING (model_key, batch)
"""


# A batch of voided tests has no result to take its model's name from.
_NAME_MODELS = """
UPDATE store.batches b SET model = n.model, family = n.family
FROM (SELECT model_key, arg_min(model, rank) AS model, arg_min(family, rank) AS family
      FROM (SELECT model_key, model, family, 1 AS rank FROM store.batches
            UNION ALL SELECT model_key, model, family, 2 FROM ratings
            UNION ALL SELECT model_key, model, NULL, 3 + test_key FROM store.counted_tests
                      WHERE verdict = 'voided')
      GROUP BY ALL) n
WHERE b.model IS NULL AND b.model_key = n.model_key
"""


def forget_all(draft: Draft) -> None:
    for table in (UNIT_TESTS, *_SUMMARIES):
        draft.execute(f"DELETE FROM store.{table.name}")


def forget_models(draft: Draft, model_keys: pl.Series) -> None:
    """Their units and batches are then worked out anew."""
    for table in (UNIT_TESTS, *_SUMMARIES):
        draft.execute(
            f"DELETE FROM store.{table.name} WHERE model_key IN (FROM wanted)", wanted=model_keys.to_frame("model_key")
        )


def with_other_lot_size(draft: Draft, decisions: pl.DataFrame, lot_sizes: pl.DataFrame) -> pl.DataFrame:
    """The BATCH_NAME of each stored batch whose size a decision may have changed, or taken back."""
    named = decisions.filter(subject="lot size")
    if named.is_empty():
        return pl.DataFrame(schema=BATCH_NAME)
    stored = draft.frame("SELECT model_key, batch, lot_size FROM store.batches")
    stored = stored.filter(name_key(pl.col("batch")).is_in(named["batch_key"].implode()))
    return stored.join(lot_sizes, on=[*BATCH_NAME, "lot_size"], how="anti", nulls_equal=True).select(*BATCH_NAME)


def summarise_batches(draft: Draft, changed: pl.DataFrame, lot_sizes: pl.DataFrame) -> pl.DataFrame:
    """Store the metrics and criteria of the changed batches, and return their counts for `add_batches`."""
    for table in _SUMMARIES:
        draft.execute(
            f"DELETE FROM store.{table.name} s USING changed d WHERE s.model_key = d.model_key AND s.batch = d.batch",
            changed=changed,
        )
    draft.execute(_SUM_UP_METRICS, changed=changed)
    draft.execute(_SUM_UP_CRITERIA, changed=changed)
    return draft.frame(_COUNT_UNITS, changed=changed, entered_lot_sizes=lot_sizes)


def add_batches(draft: Draft, batches: pl.DataFrame) -> None:
    draft.append(BATCHES, batches)
    if batches["model"].null_count():
        draft.execute(_NAME_MODELS)
