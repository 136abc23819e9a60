"""The verdicts that another record puts in doubt. These need no chart to be found."""

import polars as pl

from transforms.fields import FIELDS, MAXIMA, Field
from transforms.frames import shown, stack
from transforms.statistics.schemas import SUSPECTS
from warehouse.storage.connection import Database


def recorded_doubts(database: Database) -> pl.DataFrame:
    """SUSPECTS: a gauge was found off, the pump failed in a study, or its retest left out a declared maximum."""
    by_gauge = database.frame(
        """SELECT test_key, rig, verdict, gauge_doubt AS reason FROM store.tests
           WHERE gauge_doubt IS NOT NULL AND study IS NULL ORDER BY test_key"""
    )
    figures = [limit.most_of for limit in MAXIMA]
    held = database.rows("SELECT DISTINCT criterion FROM store.criteria WHERE list_contains(?, criterion)", [figures])
    by_maxima = (_without_maximum(database, limit) for limit in MAXIMA if (limit.most_of,) in held)
    return stack([by_gauge, _failed_in_study(database), *by_maxima], SUSPECTS)


def _failed_in_study(database: Database) -> pl.DataFrame:
    """A pass answers such a failure only if it came later, and met each limit that had been missed."""
    # A time of midnight may be a day without a time, so such a failure counts until the end of its day.
    rows = database.frame(
        """WITH failures AS (
               SELECT t.test_id, t.study, t.model_key, t.test_type, serial_key, criterion, lower_limit, upper_limit,
                      if(t.tested_at = t.tested_at::DATE, t.tested_at + INTERVAL 86399 SECOND, t.tested_at) AS until
               FROM store.tests t JOIN store.records USING (test_key) JOIN store.criteria USING (test_key)
               WHERE t.study IS NOT NULL AND outcome = 'fail')
           SELECT DISTINCT t.test_key, verdict, f.test_id, f.study
           FROM failures f JOIN store.unit_tests u USING (model_key, serial_key) JOIN store.tests t USING (test_key)
           LEFT JOIN store.criteria met ON met.test_key = t.test_key AND met.criterion = f.criterion
           WHERE verdict = 'pass' AND (
               (t.tested_at <= until) IS NOT false OR t.test_type <> f.test_type OR met.criterion IS NULL
               OR (f.lower_limit IS NULL AND met.value > f.upper_limit))
           ORDER BY ALL"""
    )
    reason = pl.format(
        "The pump passed, but it failed test {} of the study {}. Test it again for what had failed, with the same "
        "limits, and without naming a study.",
        "test_id",
        "study",
    )
    return rows.with_columns(reason=reason)


def _without_maximum(database: Database, limit: Field) -> pl.DataFrame:
    """Passes that were not held to a maximum that another test of their pump declares, where the pump may be over it.

    A failure on that maximum needs nothing here: the pump's status asks whether the retest is enough.
    """
    figure = FIELDS[limit.most_of]
    rows = database.frame(
        f"""WITH held AS (
                SELECT test_key, unit_key, test_id, upper_limit, outcome
                FROM store.criteria JOIN store.unit_tests USING (test_key) JOIN store.tests USING (test_key)
                WHERE criterion = $figure),
            passes AS (
                SELECT test_key, unit_key FROM store.unit_tests SEMI JOIN held USING (unit_key)
                ANTI JOIN held USING (test_key) JOIN store.tests USING (test_key) WHERE verdict = 'pass'),
            highest AS (
                SELECT test_key, max({figure.column}) AS value FROM readings SEMI JOIN passes USING (test_key)
                GROUP BY test_key)
            SELECT p.test_key, 'pass' AS verdict, h.test_id, h.upper_limit
            FROM passes p JOIN held h USING (unit_key) LEFT JOIN highest ON highest.test_key = p.test_key
            WHERE (outcome = 'inconclusive' AND value IS NULL AND unit_key NOT IN (
                       SELECT unit_key FROM held WHERE outcome = 'pass'))
               OR (outcome <> 'fail' AND value > upper_limit)
            ORDER BY ALL""",
        {"figure": figure.name},
    )
    reason = pl.format(
        f"The pump passed, but test {{}} declares a {limit.title} of {{}} {limit.unit}, and this test does not show "
        "that it is met. Test the pump again, with that limit in the file.",
        "test_id",
        shown(pl.col("upper_limit")),
    )
    return rows.with_columns(reason=reason)
