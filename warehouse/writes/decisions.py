"""Storing which decision holds for each batch and pump, and finding the later tests that speak against it.

"Later" is counted in runs, which the archive keeps, so that a rebuild comes to the same result.
"""

import polars as pl

from transforms.core.judgement import findings_of
from transforms.frames import Schema, conform
from transforms.pumps.decisions import ABOUT_TWO_TESTS, SERIALS_REUSED, batches_named, tests_named
from warehouse.schema.tables.units import BATCH_DECISIONS, BATCH_NAME, UNIT_DECISIONS
from warehouse.storage.draft import Draft
from warehouse.writes.loading import add_findings
from warehouse.writes.pump_records import Answers, candidates_for

c = pl.col
LOT_SIZES: Schema = {**BATCH_NAME, "lot_size": pl.Int64}
_DECIDED: Schema = {"row_id": pl.Int64, "run_id": pl.Int64, "decided_at": pl.Datetime("us")}
_REOPENED: Schema = {"row_id": pl.Int64, "reopened_in_run": pl.Int64, "reopened_by": pl.String}

# The first test that speaks against each release and concession.
_BAD_NEWS = """
WITH covered AS MATERIALIZED (
    SELECT row_id, run_id, decided_at, test_key, final_verdict
    FROM releases JOIN store.unit_tests USING (model_key, batch)
    UNION ALL
    SELECT row_id, run_id, decided_at, test_key, final_verdict
    FROM concessions JOIN store.unit_tests USING (unit_key)),
versions AS MATERIALIZED (
    SELECT coalesce(replaced_by, test_key) AS test_key, test_key AS version_key, run_id, readings_digest
    FROM store.records JOIN store.files USING (file_id)
    WHERE coalesce(replaced_by, test_key) IN (SELECT test_key FROM covered)),
arrived AS (
    SELECT *, min(first_run_id) OVER (PARTITION BY row_id) < run_id AS was_known_before
    FROM covered JOIN (SELECT test_key, min(run_id) AS first_run_id FROM versions GROUP BY ALL) USING (test_key)
    JOIN (SELECT test_key, test_id, verdict, tested_at FROM test_history) USING (test_key)),
news AS (
    -- A test that comes in one run with the decision was not on the page when that was taken.
    SELECT row_id, first_run_id AS run_id, test_id, verdict FROM arrived
    WHERE verdict IN ('fail', 'inconclusive') AND (first_run_id > run_id OR first_run_id = run_id AND (
        was_known_before OR tested_at > if(decided_at = decided_at::DATE, decided_at + INTERVAL 1 DAY, decided_at)))
    UNION ALL
    SELECT row_id, x.run_id, test_id, new_verdict
    FROM covered d JOIN versions v USING (test_key) JOIN store.verdict_changes x ON x.test_key = v.version_key
    WHERE new_verdict IN ('fail', 'inconclusive') AND x.run_id > d.run_id
       OR new_verdict = 'fail' AND x.run_id = d.run_id
       OR new_verdict = 'voided' AND x.run_id > d.run_id AND final_verdict <> 'pass'
    UNION ALL
    -- A failure was accepted with the readings that it had then.
    SELECT row_id, v.run_id, test_id, verdict
    FROM arrived d JOIN versions v ON v.version_key = d.test_key
    WHERE verdict = 'fail' AND v.run_id > d.run_id AND NOT EXISTS (
        FROM versions seen
        WHERE seen.test_key = d.test_key AND seen.run_id <= d.run_id AND seen.readings_digest = v.readings_digest))
SELECT row_id, min(run_id) AS reopened_in_run,
       first('test ' || test_id || CASE verdict WHEN 'fail' THEN ' failed' WHEN 'voided' THEN ' was voided'
                                        ELSE ' is inconclusive' END ORDER BY run_id, verdict, test_id) AS reopened_by
FROM news GROUP BY row_id
"""


def apply_decisions(
    draft: Draft, decisions: pl.DataFrame, answers: Answers, changed_batches: pl.DataFrame
) -> pl.DataFrame:
    """From the rows of the view `decisions`, once the pumps have their status. Returns the LOT_SIZES entered."""
    stored = draft.frame("SELECT model_key, batch FROM store.batches") if decisions.height else changed_batches
    on_batches = batches_named(decisions, pl.concat([stored, changed_batches]))
    on_pumps = _on_pumps(draft, decisions)
    _store_batch_decisions(draft, on_batches, changed_batches)
    _store_pump_decisions(draft, on_pumps, answers)
    _warn_of_unmatched(draft, decisions, pl.concat(rows["row_id"] for rows in (on_batches, on_pumps, answers.rows)))
    entered = on_batches.filter("is_in_force", decision="lot size").sort("decision_no")
    return conform(entered.unique(list(BATCH_NAME), keep="last"), LOT_SIZES)


def _on_pumps(draft: Draft, decisions: pl.DataFrame) -> pl.DataFrame:
    """Each decision with the unit_key of its pump. Only a void may reach several."""
    asked = decisions.filter(c("subject").is_in(["pump", "void", "leave out"]))
    pumps = tests_named(asked, candidates_for(draft, asked)).select("row_id", "unit_key").unique()
    return asked.join(pumps, on="row_id").filter((c("subject") == "void") | c("row_id").is_unique())


def _bad_news(draft: Draft, releases: pl.DataFrame, concessions: pl.DataFrame) -> pl.DataFrame:
    if releases.is_empty() and concessions.is_empty():
        return pl.DataFrame(schema=_REOPENED)
    return draft.frame(
        _BAD_NEWS,
        releases=conform(releases, {**_DECIDED, **BATCH_NAME}),
        concessions=conform(concessions, {**_DECIDED, "unit_key": pl.Int64}),
    )


def _store_batch_decisions(draft: Draft, on_batches: pl.DataFrame, changed_batches: pl.DataFrame) -> None:
    """Only a release that is new, or whose batch has changed, is looked at again."""
    latest = on_batches.filter("is_in_force", subject="batch").sort("decision_no").unique(list(BATCH_NAME), keep="last")
    kept = (
        draft.frame("FROM store.batch_decisions")
        .join(latest, on=[*BATCH_NAME, "row_id"], how="semi")
        .join(changed_batches, on=list(BATCH_NAME), how="anti")
    )
    new = latest.join(kept, on="row_id", how="anti")
    new = new.join(_bad_news(draft, new.filter(decision="release"), pl.DataFrame()), on="row_id", how="left")
    draft.replace(BATCH_DECISIONS, pl.concat([kept, new], how="diagonal_relaxed"))


def _store_pump_decisions(draft: Draft, on_pumps: pl.DataFrame, answers: Answers) -> None:
    """A concession ends with a later test that speaks against it, or with a later doubt from another record."""
    concessions = on_pumps.filter(decision="concession")
    doubts = draft.frame(
        "SELECT unit_key, doubt_run_id FROM store.unit_tests SEMI JOIN own USING (unit_key) WHERE is_lead",
        own=concessions.select("unit_key"),
    )
    doubted = concessions.join(doubts, on="unit_key").filter(c("doubt_run_id") > c("run_id"))
    ended = pl.concat([_bad_news(draft, pl.DataFrame(), concessions)["row_id"], doubted["row_id"]])
    latest_no = c("decision_no").filter(c("is_in_force") & (c("subject") == "pump")).max().over("unit_key")
    rows = on_pumps.with_columns(
        is_standing=c("decision_no").eq_missing(latest_no) & ~c("row_id").is_in(ended.implode())
    )
    # An answer is shown with the pump of each test that it names.
    pumps = draft.frame(
        "SELECT test_key, unit_key FROM store.unit_tests SEMI JOIN named USING (test_key)",
        named=answers.test_keys.to_frame(),
    )
    answered = pl.concat(
        answers.rows.join(pumps, left_on=key, right_on="test_key").select("unit_key", "row_id", "decision")
        for key in ("test_key", "other_key")
    )
    draft.replace(UNIT_DECISIONS, pl.concat([rows, answered.unique().with_columns(is_standing=False)], how="diagonal"))


def _warn_of_unmatched(draft: Draft, decisions: pl.DataFrame, matched: pl.Series) -> None:
    unmatched = decisions.filter(
        "is_in_force",
        ~c("subject").is_in(["dealt with", "new baseline", SERIALS_REUSED]),
        ~c("row_id").is_in(matched.implode()),
    )
    subjects = {"pump": "pump", "batch": "batch", "lot size": "batch", ABOUT_TWO_TESTS: "two tests of one serial"}
    message = pl.format(
        'The decision "{}" fits no {} on record, or more than one. Check its model, batch, serial and test ID.',
        "decision",
        c("subject").replace_strict(subjects, default="test"),
    )
    draft.execute("DELETE FROM store.findings WHERE stage = 'decisions'")
    add_findings(draft, "decisions", findings_of(unmatched, "warning", "decision_unmatched", message))
