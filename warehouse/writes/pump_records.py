"""Fetching the records of pumps, and what people have answered about them."""

from typing import NamedTuple

import polars as pl

from transforms.core.keys import namesake_key
from transforms.core.rules import Rules
from transforms.fields import name_key
from transforms.frames import conform, of_few_values, stack
from transforms.pumps import decisions as rules_of_decisions
from transforms.pumps.decisions import CANDIDATES, SERIALS_REUSED
from transforms.pumps.grouping import lot_of
from transforms.pumps.records import UNREADABLE, with_kind_flags
from transforms.pumps.statuses import HISTORIES
from transforms.pumps.strictness import Terms, terms_of_tests
from warehouse.storage.connection import Database

c = pl.col

# The batch is taken from the record, since that of a test gets the batch's one name.
_RECORDS = """
WITH own AS MATERIALIZED (
    SELECT t.* REPLACE (coalesce(r.batch, t.batch) AS batch), r.readings_digest, r.serial_key AS written_serial_key,
           f.run_id, f.seen_at AS arrived_at
    FROM store.counted_tests t SEMI JOIN wanted USING (test_key)
    LEFT JOIN store.records r USING (test_key) LEFT JOIN store.files f ON f.file_id = t.file_id),
versions AS MATERIALIZED (
    SELECT own.test_key, v.file_id, f.run_id, v.readings_digest = own.readings_digest AS is_unchanged
    FROM store.records v JOIN own ON own.test_key = v.replaced_by JOIN store.files f ON f.file_id = v.file_id),
corrected AS (
    -- A file that is saved again with the same readings is no news.
    SELECT test_key, min(run_id) AS first_run_id,
           min(run_id) FILTER (is_unchanged AND (file_id > last_change) IS NOT false) AS last_run_id
    FROM (SELECT *, max(file_id) FILTER (NOT is_unchanged) OVER (PARTITION BY test_key) AS last_change FROM versions)
    GROUP BY ALL),
copied AS (
    -- Nor are readings that the pump has had before, under whatever name they come back.
    SELECT own.test_key, min(f.run_id) AS first_run_id
    FROM own JOIN store.records o
      ON o.readings_digest = own.readings_digest AND o.serial_key = own.written_serial_key AND o.file_id < own.file_id
     AND o.tested_at IS NOT DISTINCT FROM own.tested_at
    JOIN store.files f ON f.file_id = o.file_id GROUP BY ALL),
marks AS MATERIALIZED (FROM store.findings WHERE code = 'marked_void'),
marked AS (
    SELECT test_key FROM marks WHERE test_key IS NOT NULL
    UNION
    -- A title marks the tests below it.
    SELECT own.test_key FROM own JOIN marks m USING (file_id)
    WHERE m.test_key IS NULL AND (m.sheet = own.sheet AND m.source_row <= own.source_row) IS NOT false)
SELECT own.* EXCLUDE (readings_digest, written_serial_key, run_id),
       least(run_id, corrected.first_run_id, copied.first_run_id) AS first_run_id,
       least(run_id, corrected.last_run_id) AS last_run_id, test_key IN (FROM marked) AS is_marked_void
FROM own LEFT JOIN corrected USING (test_key) LEFT JOIN copied USING (test_key)
"""

_CANDIDATES = """
WITH named AS MATERIALIZED (
    SELECT test_key, serial_key, namesake_key FROM store.records
    WHERE namesake_key IN (SELECT namesake_key FROM asked) OR test_id IN (SELECT other_test_id FROM asked)
       OR test_id IN (SELECT test_id FROM asked WHERE serial_key IS NULL))
SELECT test_key, test_id, t.model_key, named.serial_key, named.namesake_key, t.tested_at, run_id, unit_key,
       coalesce(u.batch, t.batch) AS batch, list_append(coalesce(earlier_keys, []), test_key::VARCHAR) AS version_keys
FROM named JOIN store.counted_tests t USING (test_key) JOIN store.files USING (file_id)
LEFT JOIN store.unit_tests u USING (test_key)
LEFT JOIN (SELECT replaced_by AS test_key, list(test_key::VARCHAR) AS earlier_keys FROM store.records
           WHERE replaced_by IN (SELECT test_key FROM named) GROUP BY replaced_by) USING (test_key)
"""


class Answers(NamedTuple):
    """What people have said in answer to questions."""

    rows: pl.DataFrame  # of the view `decisions`, undone ones too, with test_key and other_key
    marks: pl.DataFrame  # MARKS
    same_pump: pl.DataFrame  # PAIRS
    different_pumps: pl.DataFrame
    reusing_models: pl.Series  # model keys

    @property
    def test_keys(self) -> pl.Series:
        return pl.concat([self.rows["test_key"], self.rows["other_key"].alias("test_key")]).drop_nulls()


def candidates_for(database: Database, decisions: pl.DataFrame) -> pl.DataFrame:
    """The CANDIDATES that these decisions may name."""
    if decisions.is_empty():
        return pl.DataFrame(schema=CANDIDATES)
    asked = decisions.select("serial_key", "test_id", "other_test_id", namesake_key=namesake_key(c("serial_key")))
    return database.frame(_CANDIDATES, asked=asked)


def read_answers(database: Database, decisions: pl.DataFrame, unreadable: pl.DataFrame) -> Answers:
    """From the rows of the view `decisions`. An answer may also name one of the `unreadable` tests."""
    subjects = [*rules_of_decisions.ABOUT_ONE_TEST, rules_of_decisions.ABOUT_TWO_TESTS]
    asked = decisions.filter(c("subject").is_in(subjects))
    # The name of a pump's batch may itself depend on an answer, so it does not help to find the test.
    tests = candidates_for(database, asked).drop("batch")
    unreadable = unreadable.with_columns(version_keys=pl.concat_list(c("test_key").cast(pl.String)))
    rows = pl.concat(
        [
            rules_of_decisions.answers_named(asked.filter(subject="dismiss"), conform(unreadable, CANDIDATES)),
            rules_of_decisions.answers_named(asked.filter(subject="pair"), stack([tests, unreadable], CANDIDATES)),
            rules_of_decisions.answers_named(asked.filter(~c("subject").is_in(["dismiss", "pair"])), tests),
        ]
    )
    return Answers(
        rows,
        rules_of_decisions.marks(rows),
        rules_of_decisions.pairs(rows, "same pump"),
        rules_of_decisions.pairs(rows, "different pumps"),
        decisions.filter("is_in_force", decision=SERIALS_REUSED)["model_key"],
    )


def pump_records(database: Database, test_keys: pl.Series, answers: Answers) -> pl.DataFrame:
    """The columns of a RECORD for these tests, with their model_key and file_id."""
    tests = database.frame(_RECORDS, wanted=test_keys.to_frame("test_key"))
    tests = with_kind_flags(tests).join(answers.marks, on="test_key", how="left")
    return of_few_values(tests, rig_key=name_key(c("rig"))).with_columns(
        is_marked_void=c("is_marked_void") & ~c("is_confirmed").fill_null(False)
    )


def unreadable_records(unreadable: pl.DataFrame) -> pl.DataFrame:
    """Rows of `unreadable_tests`, with the columns of a RECORD."""
    return unreadable.with_columns(verdict=pl.lit(UNREADABLE), first_run_id="run_id", last_run_id="run_id")


def histories(database: Database, test_keys: pl.Series, answers: Answers) -> pl.DataFrame:
    """HISTORIES of the pumps of these tests, which must include all their tests and all their namesakes."""
    grouped = database.frame(
        """SELECT test_key, unit_key, place, u.model_key, u.serial_key, namesake_key, is_counted_from_one,
                  if(batch_key IS NULL, NULL, u.batch) AS batch, reason AS suspect_reason,
                  first_run_id AS suspect_run_id, coalesce(verdict, 'pass') AS suspect_verdict
           FROM store.unit_tests u SEMI JOIN wanted USING (test_key) LEFT JOIN store.suspect_tests USING (test_key)""",
        wanted=test_keys.to_frame("test_key"),
    )
    tests = pump_records(database, test_keys, answers).drop("batch", "model_key").join(grouped, on="test_key")
    tests = tests.with_columns(pl.when(verdict=c("suspect_verdict")).then(c("suspect_reason", "suspect_run_id")))
    lots = tests.filter(c("test_key") == c("unit_key")).select("unit_key", lot=lot_of(c("batch")))
    unreadable = unreadable_records(database.frame("FROM store.unreadable_tests WHERE NOT is_dismissed"))
    unreadable = unreadable.join(tests, on="namesake_key", how="semi").with_columns(
        lot=lot_of(pl.coalesce("lot", "batch"))
    )
    may_come_round = c("is_counted_from_one") | c("model_key").is_in(answers.reusing_models.implode())
    parts = (tests.join(lots, on="unit_key"), unreadable)
    return stack((part.with_columns(may_come_round=may_come_round) for part in parts), HISTORIES)


def stored_terms(database: Database, rules: Rules, test_keys: pl.Series) -> dict[int, Terms]:
    """What these tests were held to."""
    if test_keys.is_empty():
        return {}
    wanted = test_keys.to_frame("test_key")
    guarantees = database.frame(
        """SELECT g.* REPLACE (coalesce(g.grade, t.grade) AS grade), judged_by
           FROM store.guarantees g SEMI JOIN wanted USING (test_key) JOIN store.tests t USING (test_key)""",
        wanted=wanted,
    )
    criteria = database.frame("FROM store.criteria SEMI JOIN wanted USING (test_key)", wanted=wanted)
    return terms_of_tests(guarantees, criteria, rules)
