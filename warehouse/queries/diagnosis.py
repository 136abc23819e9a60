"""What the search for causes reads: single pumps, what they record, and what earlier runs found."""

from datetime import datetime

import polars as pl

from transforms.fields import FIELDS
from transforms.frames import Schema, conform, stack
from transforms.statistics.diagnosis.decided import DEALT_WITH, NEW_BASELINE
from transforms.statistics.diagnosis.factors import (
    RATING,
    RIG,
    STAGES,
    TRIM,
    measured_labels,
    setup_labels,
    with_numbers,
)
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.metrics import YIELD
from transforms.statistics.schemas import (
    CRITERIA_ON_FAULTY_RIGS,
    DIFFERENCES,
    EVIDENCE,
    LABELS,
    MARGINS,
    SETUPS,
    TESTS_AROUND_FAULT,
    WINDOW_TESTS,
)
from warehouse.queries.monitoring import HAS_FAILED, metric_value
from warehouse.schema.ddl import quoted
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft

# These describe the lot, or would be taken for our own factors.
_NO_CAUSES = ["lot_size", "batch_size", STAGES, TRIM, RIG, RATING]
_CONDITIONS = ("water_temperature", "ambient_temperature")
_STANDING_UNITS = 1500  # of a model; more would only find differences too small to tell


def window_units(draft: Draft, windows: pl.DataFrame) -> pl.DataFrame:
    """The WINDOW_TESTS in the batches of the WINDOWS."""
    rows = draft.frame(
        f"""SELECT change, "row", w.metric, test_key, u.tested_at, rig, {HAS_FAILED},
                   if(is_odd, coalesce(tests.serial, tests.test_id), NULL) AS odd_pump, odd_symptom,
                   {metric_value("w.metric")} - centre AS miss
            FROM windows w JOIN store.unit_tests u USING (model_key, batch) JOIN store.tests USING (test_key)
            WHERE isfinite(miss) ORDER BY change, test_key""",
        windows=windows,
    )
    return conform(rows, WINDOW_TESTS)


def labels(database: Database, units: pl.DataFrame, study: str) -> pl.DataFrame:
    """The LABELS of the tests, with their column named by `study`. Tests are compared within each of its values.

    The rating counts for a yield alone: the other charts have it in their centre.
    """
    own = units.select("test_key", "rig", study=study, metric="metric" if "metric" in units else pl.lit(""))
    recorded = database.frame(
        """WITH recorded AS (
                SELECT test_key, name AS factor, value AS level FROM store.attributes SEMI JOIN own USING (test_key)
                WHERE NOT list_contains($no_causes, name) AND value <> '')
            SELECT study, test_key, factor, level FROM own JOIN recorded USING (test_key)
            UNION ALL SELECT study, test_key, $rig, rig FROM own WHERE rig IS NOT NULL
            UNION ALL SELECT own.study, test_key, $rating, coalesce('of ' || valid_from::DATE, 'undated')
            FROM own JOIN store.tests USING (test_key) JOIN store.sheet_ratings ON row_id = rating_id
            WHERE metric = $yield""",
        {"no_causes": _NO_CAUSES, "rig": RIG, "rating": RATING, "yield": YIELD},
        own=own,
    )
    setups = setup_labels(own.select("study", "test_key").join(_setups(database, own), on="test_key"))
    found = pl.concat([recorded, setups, measured_labels(_conditions(database, own))], how="diagonal_relaxed")
    return conform(with_numbers(found).rename({"study": study}), {study: units.schema[study], **LABELS})


def _setups(database: Database, tests: pl.DataFrame) -> pl.DataFrame:
    rows = database.frame(
        """SELECT test_key, min(stages) AS stages, min(impeller_mm) AS impeller_mm, count(p.test_key) AS points,
                  median(p.speed_rpm) AS speed_rpm,
                  arg_min(corrected_flow_m3h / rated_flow_m3h - 1, abs(corrected_flow_m3h - rated_flow_m3h)) AS off_duty
           FROM store.tests SEMI JOIN wanted USING (test_key) LEFT JOIN store.points p USING (test_key)
           GROUP BY test_key""",
        wanted=tests.select("test_key").unique(),
    )
    return conform(rows, SETUPS)


def margins(draft: Draft, recent: pl.DataFrame, tolerances: pl.DataFrame) -> pl.DataFrame:
    """The MARGINS of the RECENT_TESTS: to the limit of their verdict, and to the TOLERANCES of head."""
    rows = draft.frame(
        """SELECT r.model_key, 'verdict' AS "limit", margin_pct FROM recent r JOIN store.tests USING (test_key)
           WHERE verdict IN ('pass', 'fail')
           UNION ALL
           SELECT model_key, metric, least(head_dev_pct - lower_tolerance, upper_tolerance - head_dev_pct)
           FROM recent JOIN tolerances USING (model_key) WHERE metric = 'head_dev_pct' """,
        recent=recent,
        tolerances=tolerances,
    )
    return conform(rows, MARGINS).drop_nulls()


def _conditions(database: Database, tests: pl.DataFrame) -> pl.DataFrame:
    """The median of each test's readings of each condition, such as the water's temperature."""
    stored = {name for (name,) in database.rows("SELECT column_name FROM (DESCRIBE store.readings)")}
    fields = [FIELDS[name] for name in _CONDITIONS if FIELDS[name].column in stored]
    medians = [
        database.frame(
            f"""SELECT test_key, ? AS factor, median({quoted(field.column)}) AS number, ? AS unit
                FROM store.readings SEMI JOIN tests USING (test_key)
                WHERE isfinite({quoted(field.column)}) GROUP BY test_key""",
            [field.name, field.unit],
            tests=tests,
        )
        for field in fields
    ]
    schema: Schema = {"test_key": pl.Int64, "factor": pl.String, "number": pl.Float64, "unit": pl.String}
    return tests.select("study", "test_key").join(stack(medians, schema), on="test_key")


def latest_of_models(recent: pl.DataFrame, model_keys: pl.Series) -> pl.DataFrame:
    """Those of the RECENT_TESTS in which standing differences are sought."""
    own = recent.filter(pl.col("model_key").is_in(model_keys.implode()))
    latest_first = own.sort("batch_no", "test_key", descending=[True, False])
    return latest_first.filter(pl.int_range(pl.len()).over("model_key") < _STANDING_UNITS).sort("model_key", "test_key")


def units_around(draft: Draft, recent: pl.DataFrame, fault: RigFault) -> pl.DataFrame:
    """The TESTS_AROUND_FAULT among the RECENT_TESTS."""
    rows = draft.frame(
        f"""SELECT test_key, model_key, rating_id, batch_no, rig, rig = ? AS is_own, {quoted(fault.metric)} AS value
            FROM recent WHERE list_contains(?, model_key) AND tested_at BETWEEN ? AND ? AND rig IS NOT NULL
              AND isfinite(value)""",
        [fault.rig, list(fault.model_keys), fault.since, fault.until or datetime.max],
        recent=recent,
    )
    return conform(rows, TESTS_AROUND_FAULT)


def criteria_on_faulty_rigs(draft: Draft, errors: pl.DataFrame) -> pl.DataFrame:
    """The CRITERIA_ON_FAULTY_RIGS of the RIG_ERRORS: those that an error affects, and any other that failed."""
    rows = draft.frame(
        """WITH own AS (
               SELECT test_key, rig, tested_at, verdict, head_dev_pct FROM store.tests t
               SEMI JOIN errors e ON t.rig = e.rig AND tested_at BETWEEN since AND until
               WHERE verdict IN ('pass', 'fail') AND test_key IN (SELECT test_key FROM store.unit_tests))
           SELECT k.* REPLACE (nullif(k.duty_point, 1) AS duty_point), e.*, verdict, head_dev_pct
           FROM own t JOIN store.criteria k USING (test_key)
           LEFT JOIN errors e ON t.rig = e.rig AND tested_at BETWEEN since AND until
                 AND criterion = concat_ws('_', base_criterion, nullif(k.duty_point, 1))
           WHERE e.rig IS NOT NULL OR outcome = 'fail' """,
        errors=errors,
    )
    return conform(rows, CRITERIA_ON_FAULTY_RIGS)


def older_suspects(draft: Draft, recent: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """The known suspects that are older than the RECENT_TESTS and keep their verdict. Nothing can clear them."""
    return draft.frame(
        """FROM known WHERE test_key IN (
               SELECT test_key FROM store.tests t SEMI JOIN known USING (test_key, verdict)
               WHERE tested_at < (SELECT min(tested_at) FROM recent r WHERE r.model_key = t.model_key))""",
        known=known,
        recent=recent.group_by("model_key").agg(pl.col("tested_at").min()),
    )


def stored_causes(draft: Draft) -> pl.DataFrame:
    """The causes of the last run by `compared`; a change that had none has one row of nulls."""
    return draft.frame(
        """SELECT compared, c.* EXCLUDE (change, verdict), verdict AS support
           FROM store.changes LEFT JOIN store.causes c USING (change)"""
    )


def stored_differences(draft: Draft) -> pl.DataFrame:
    """The DIFFERENCES of the last run."""
    return conform(draft.frame("FROM store.standing_differences"), DIFFERENCES)


def stored_suspects(database: Database) -> pl.DataFrame:
    return database.frame("SELECT * REPLACE (coalesce(verdict, 'pass') AS verdict) FROM store.suspect_tests")


def first_runs(database: Database) -> pl.DataFrame:
    """The run in which each series first alarmed on each batch, in each direction."""
    return database.frame(
        "SELECT model_key, batch, metric, direction, min(first_run_id) AS first_run_id FROM signals GROUP BY ALL"
    )


def alarm_decisions(database: Database) -> pl.DataFrame:
    """The rows of the view `decisions` that are in force on alarms, oldest first."""
    return database.frame(
        "FROM decisions WHERE is_in_force AND decision IN (?, ?) ORDER BY decision_no", [DEALT_WITH, NEW_BASELINE]
    )


def evidence(draft: Draft, model_keys: pl.Series) -> pl.DataFrame:
    """The EVIDENCE: when each signal, each suspect pass and each failure of these models came in."""
    rows = draft.frame(
        """SELECT change, first_run_id AS run_id, tested_at FROM store.signals
           UNION ALL BY NAME
           SELECT s.rig, first_run_id AS run_id, tested_at FROM store.suspect_tests s JOIN store.tests USING (test_key)
           UNION ALL BY NAME
           SELECT model_key, run_id, max(tested_at) AS tested_at
           FROM store.tests SEMI JOIN models USING (model_key) JOIN store.files USING (file_id)
           WHERE verdict = 'fail' GROUP BY ALL""",
        models=model_keys.to_frame("model_key"),
    )
    return conform(rows, EVIDENCE)
