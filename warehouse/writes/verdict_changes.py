"""Finding the tests that must be judged again, removing their results, and recording the verdicts that changed."""

from datetime import datetime

import polars as pl

from transforms.frames import Schema, conform, stack
from warehouse.schema.tables import results, typed
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft
from warehouse.writes.verdicts import DETAIL_TABLES

# Tests to judge again, or to judge no more, and why. A test may have several causes.
STALE: Schema = {"test_key": pl.Int64, "cause": pl.String}
_PLACE: Schema = {**typed(pl.Int64, "test_key file_id source_row"), **typed(pl.String, "sheet test_id serial")}
# Results that were removed, with the verdict to compare the next one with.
RETIRED: Schema = {**_PLACE, **typed(pl.String, "model source_file verdict cause")}
# Records that did not count before their file was read again. The archive cannot tell their last verdict.
LAPSED: Schema = {**_PLACE, **typed(pl.String, "state last_verdict")}

_RESULT_COLUMNS = ", ".join(name for name in RETIRED if name != "cause")
_LAPSED = f"SELECT {', '.join(LAPSED)} FROM store.records WHERE state <> 'current'"
_KEPT_AFTER_ALL = "history: a later file had taken its place, but that file holds another test, so both count"
_VOID_LIFTED = "void: the void no longer covers this test"

# A file that is read again may number or name its tests anew, so they are matched by name, and else by place.
_WITH_NEW_KEYS = """
    WITH by_name AS MATERIALIZED (
        SELECT old.*, r.test_key AS named_key FROM earlier old LEFT JOIN store.records r
          ON r.file_id = old.file_id AND r.test_id = old.test_id AND r.serial IS NOT DISTINCT FROM old.serial
        QUALIFY row_number() OVER (PARTITION BY old.test_key ORDER BY abs(r.test_key - old.test_key)) = 1),
    by_place AS (
        SELECT old.test_key, min(r.test_key) AS placed_key FROM by_name old JOIN store.records r
          ON r.file_id = old.file_id AND r.source_row = old.source_row AND r.sheet IS NOT DISTINCT FROM old.sheet
        WHERE named_key IS NULL GROUP BY ALL)
    SELECT *, coalesce(named_key, placed_key) AS new_key FROM by_name LEFT JOIN by_place USING (test_key)"""


def records_of_files(database: Database, file_ids: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Of files that are about to be read again: test_key, test_id and source_file of each record, and the LAPSED."""
    wanted = file_ids.to_frame("file_id")
    records = database.frame(
        "SELECT test_key, test_id, source_file FROM store.records SEMI JOIN wanted USING (file_id)", wanted=wanted
    )
    return records, database.frame(f"{_LAPSED} AND file_id IN (FROM wanted)", wanted=wanted)


def stale_by(database: Database, column: str, causes: pl.DataFrame) -> pl.DataFrame:
    """STALE, from rows of key and cause: the judged tests in which the column holds that key."""
    return database.frame(f"SELECT test_key, cause FROM store.tests JOIN causes ON key = {column}", causes=causes)


def all_stale(database: Database, cause: str) -> pl.DataFrame:
    return database.frame("SELECT test_key, ? AS cause FROM store.tests", [cause])


def judged_among(database: Database, tests: pl.DataFrame) -> pl.DataFrame:
    """The test_key of those that have a result."""
    return database.frame("SELECT test_key FROM store.tests SEMI JOIN wanted USING (test_key)", wanted=tests)


def retire_results(draft: Draft, stale: pl.DataFrame) -> pl.DataFrame:
    """Removes the results of STALE tests, and returns them as RETIRED."""
    retired = draft.frame(
        f"""SELECT {_RESULT_COLUMNS}, cause FROM store.tests JOIN (
                SELECT test_key, string_agg(DISTINCT cause, '; ' ORDER BY cause) AS cause FROM stale GROUP BY test_key
            ) USING (test_key)""",
        stale=stale,
    )
    if retired.height:
        draft.execute(
            """UPDATE store.records SET last_verdict = retired.verdict FROM retired
               WHERE records.test_key = retired.test_key AND state <> 'current'""",
            retired=retired,
        )
        keys = retired.select("test_key")
        draft.execute("DELETE FROM store.findings WHERE stage = 'judge' AND test_key IN (FROM keys)", keys=keys)
        for table in (results.TESTS, *DETAIL_TABLES):
            draft.execute(f"DELETE FROM store.{table.name} WHERE test_key IN (FROM keys)", keys=keys)
    return conform(retired, RETIRED)


def inherit_history(draft: Draft, earlier: Database, cause: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """For a rebuild or an upgrade: takes over the earlier changes. Returns the earlier RETIRED and LAPSED."""
    draft.append(results.VERDICT_CHANGES, earlier.frame("FROM store.verdict_changes"))
    return earlier.frame(f"SELECT {_RESULT_COLUMNS}, ? AS cause FROM store.tests", [cause]), earlier.frame(_LAPSED)


def record_changes(
    draft: Draft,
    run_id: int,
    changed_at: datetime,
    *,
    stale: pl.DataFrame,
    retired: pl.DataFrame,
    overtaken: pl.DataFrame,
    lapsed: pl.DataFrame,
) -> None:
    """Compares each RETIRED verdict with what took its place, and notes the tests that count again.

    `overtaken` are STALE records that were corrected before they were ever judged. They have now been judged once, to
    compare with, and are retired here.
    """
    lapsed = draft.frame(_WITH_NEW_KEYS, earlier=lapsed)
    parts = [
        retired.with_columns(was_overtaken=False),
        retire_results(draft, overtaken).with_columns(was_overtaken=True),
    ]
    retired = stack(parts, {**RETIRED, "was_overtaken": pl.Boolean})
    draft.execute(
        """UPDATE store.records SET last_verdict = old.last_verdict FROM lapsed old
           WHERE records.test_key = new_key AND old.last_verdict IS NOT NULL""",
        lapsed=lapsed,
    )
    # A record that was corrected before it was judged is only news if its file came in this run.
    successors = draft.frame(
        f"""SELECT old.*, r.state, coalesce(r.replaced_by, r.test_key) AS successor_key
            FROM ({_WITH_NEW_KEYS}) old LEFT JOIN store.records r ON r.test_key = new_key
            WHERE NOT was_overtaken OR old.file_id IN (SELECT file_id FROM store.files WHERE run_id = ?)""",
        [run_id],
        earlier=retired,
    )
    # A record that takes the place of one that had a verdict is not a new test.
    draft.execute(
        """UPDATE store.records SET new_in_run = NULL
           WHERE new_in_run = ? AND test_key IN (SELECT successor_key FROM successors WHERE NOT was_overtaken)""",
        [run_id],
        successors=successors,
    )
    draft.execute(
        """INSERT INTO store.verdict_changes BY NAME
           WITH returning_tests AS (
               SELECT new_key AS test_key, if(state = 'voided', $void_lifted, $kept) AS cause
               FROM lapsed UNION ALL FROM stale)
           SELECT $run_id AS run_id, $changed_at AS changed_at, coalesce(successor_key, old.test_key) AS test_key,
                  old.test_id, old.serial, old.model, coalesce(new.source_file, old.source_file) AS source_file,
                  old.verdict AS old_verdict, coalesce(new.verdict, old.state, 'removed') AS new_verdict, old.cause
           FROM successors old LEFT JOIN store.tests new ON new.test_key = old.successor_key
           WHERE new.verdict IS DISTINCT FROM old.verdict
           UNION ALL BY NAME
           SELECT $run_id AS run_id, $changed_at AS changed_at, test_key, test_id, serial, model, source_file,
                  'not counted' AS old_verdict, verdict AS new_verdict, min(cause) AS cause
           FROM store.tests JOIN returning_tests USING (test_key)
           WHERE test_key NOT IN (SELECT test_key FROM retired) GROUP BY ALL""",
        {"run_id": run_id, "changed_at": changed_at, "kept": _KEPT_AFTER_ALL, "void_lifted": _VOID_LIFTED},
        lapsed=lapsed,
        stale=stale,
        successors=successors,
        retired=retired,
    )
