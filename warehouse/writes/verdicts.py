"""Keeping results in step with records: what is stale and why, and what changed.

These temporary tables live as long as the draft:
  stale      tests to judge, with the cause
  retired    results that were removed
  overtaken  records that were corrected before they were ever judged; they are judged once, to compare with
  lapsed     records that did not count before their file was read again
"""

from collections.abc import Iterator
from datetime import datetime

import polars as pl

from transforms.catalogue.stated_ratings import quoted_rating
from transforms.judging.all_kinds import Judged, Records
from transforms.judging.measuring import without_empty_columns
from transforms.kinds import kinds
from warehouse.schema.tables import results
from warehouse.schema.tables.arrivals import IDENTITY
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft
from warehouse.writes.loading import add_findings

_DETAIL_TABLES = (results.POINTS, results.CURVES, results.CRITERIA, results.FIGURES, results.SERIES, results.GUARANTEES)
_RETIRED_COLUMNS = "test_key, file_id, sheet, source_row, test_id, serial, model, source_file, verdict"
_LAPSED = """
    SELECT test_key, file_id, sheet, source_row, test_id, serial, state, last_verdict FROM store.records
    WHERE state <> 'current'"""
_KEPT_AFTER_ALL = "history: a later file had taken its place, but that file holds another test, so both count"
_VOID_LIFTED = "void: the void no longer covers this test"

# A file that is read again may number or name its tests anew, so they are matched by name, and else by place.
_WITH_NEW_KEYS = """
    WITH by_name AS MATERIALIZED (
        SELECT old.*, r.test_key AS named_key FROM {} old LEFT JOIN store.records r
          ON r.file_id = old.file_id AND r.test_id = old.test_id AND r.serial IS NOT DISTINCT FROM old.serial
        QUALIFY row_number() OVER (PARTITION BY old.test_key ORDER BY abs(r.test_key - old.test_key)) = 1),
    by_place AS (
        SELECT old.test_key, min(r.test_key) AS placed_key FROM by_name old JOIN store.records r
          ON r.file_id = old.file_id AND r.source_row = old.source_row AND r.sheet IS NOT DISTINCT FROM old.sheet
        WHERE named_key IS NULL GROUP BY ALL)
    SELECT *, coalesce(named_key, placed_key) AS new_key FROM by_name LEFT JOIN by_place USING (test_key)"""


def begin(draft: Draft) -> None:
    draft.execute(
        f"""CREATE TEMP TABLE stale (test_key BIGINT, cause VARCHAR);
            CREATE TEMP TABLE retired AS SELECT {_RETIRED_COLUMNS}, '' AS cause FROM store.tests LIMIT 0;
            CREATE TEMP TABLE overtaken (test_key BIGINT, cause VARCHAR);
            CREATE TEMP TABLE lapsed AS {_LAPSED} LIMIT 0"""
    )


def identities_in(draft: Draft, file_ids: pl.Series) -> pl.DataFrame:
    """The records of files that are about to be read again. What the archive cannot tell of them is kept."""
    wanted = file_ids.to_frame("file_id")
    draft.execute(f"INSERT INTO lapsed {_LAPSED} AND file_id IN (FROM wanted)", wanted=wanted)
    return draft.frame(
        "SELECT test_key, test_id, source_file FROM store.records SEMI JOIN wanted USING (file_id)", wanted=wanted
    )


def mark_stale(draft: Draft, causes: pl.DataFrame) -> None:
    """From rows of test_key and cause."""
    draft.execute("INSERT INTO stale BY NAME FROM causes", causes=causes)


def mark_judged_stale(draft: Draft, causes: pl.DataFrame) -> None:
    """As `mark_stale`, but only for tests that have a result and are not marked yet."""
    draft.execute(
        "INSERT INTO stale BY NAME FROM causes SEMI JOIN store.tests USING (test_key) ANTI JOIN stale USING (test_key)",
        causes=causes,
    )


def mark_stale_by(draft: Draft, column: str, causes: pl.DataFrame) -> None:
    """From rows of key and cause, for the judged tests in which the column holds that key."""
    draft.execute(
        f"INSERT INTO stale SELECT test_key, cause FROM store.tests JOIN causes ON key = {column}",
        causes=causes,
    )


def mark_all_stale(draft: Draft, cause: str) -> None:
    draft.execute("INSERT INTO stale SELECT test_key, ? FROM store.tests", [cause])


def mark_overtaken(draft: Draft, causes: pl.DataFrame) -> None:
    """From test_key and cause of records that a correction has just replaced."""
    draft.execute("INSERT INTO overtaken BY NAME FROM causes ANTI JOIN store.tests USING (test_key)", causes=causes)


def retire_stale_results(draft: Draft) -> None:
    """Remove the results of stale tests, keeping their verdicts to compare with."""
    _retire(draft, "stale")


def _retire(draft: Draft, marked: str) -> None:
    is_marked = f"test_key IN (SELECT test_key FROM {marked})"
    if not draft.value(f"SELECT count(*) FROM store.tests WHERE {is_marked}"):
        return
    draft.execute(
        f"""INSERT INTO retired SELECT {_RETIRED_COLUMNS}, cause FROM store.tests JOIN (
                SELECT test_key, string_agg(DISTINCT cause, '; ' ORDER BY cause) AS cause
                FROM {marked} SEMI JOIN store.tests USING (test_key) GROUP BY test_key) USING (test_key);
            UPDATE store.records SET last_verdict = retired.verdict FROM (FROM retired WHERE {is_marked}) retired
            WHERE records.test_key = retired.test_key AND state <> 'current';
            DELETE FROM store.findings WHERE stage = 'judge' AND {is_marked}"""
    )
    for table in (results.TESTS, *_DETAIL_TABLES):
        draft.execute(f"DELETE FROM store.{table.name} WHERE {is_marked}")


def unjudged(draft: Draft) -> pl.DataFrame:
    """test_key and point_count of the current and the overtaken records that have no result."""
    return draft.frame(
        """SELECT test_key, point_count FROM store.records ANTI JOIN store.tests USING (test_key)
           WHERE state = 'current' OR test_key IN (SELECT test_key FROM overtaken) ORDER BY test_key"""
    )


def records_in_chunks(database: Database, wanted: pl.DataFrame, chunk_points: int) -> Iterator[Records]:
    free_kinds = [kind.name for kind in kinds().values() if kind.has_free_columns]
    in_use = database.rows("SELECT DISTINCT name FROM store.attributes WHERE test_key >= ?", [wanted["test_key"].min()])
    judged = [name for (name,) in in_use if quoted_rating(name) or name == "viscosity"]
    names = pl.DataFrame({"name": judged}, {"name": pl.String})

    def fetch(
        table: str, columns: str, keys: pl.DataFrame, condition: str = "true", **frames: pl.DataFrame
    ) -> pl.DataFrame:
        # The range lets DuckDB skip most of the table.
        rows = database.frame(
            f"""SELECT {columns}, rowid AS position FROM store.{table}
                WHERE test_key BETWEEN ? AND ? AND test_key IN (SELECT test_key FROM keys) AND ({condition})""",
            [keys["test_key"].min(), keys["test_key"].max()],
            keys=keys.select("test_key"),
            **frames,
        )
        is_in_order = rows["test_key"].is_sorted() and rows["position"].is_sorted()
        return (rows if is_in_order else rows.sort("test_key", "position")).drop("position")

    # The chunks are of about equal size, and none is much over `chunk_points`.
    points = pl.col("point_count")
    count = points.sum() // chunk_points + 1
    chunks = wanted.with_columns(chunk=(points.cum_sum() - points) * count // points.sum())
    for keys in chunks.partition_by("chunk"):
        tests = _with_arrival(database, fetch("records", ", ".join(IDENTITY), keys))
        free = tests.filter(pl.col("test_type").is_in(free_kinds))
        readings = without_empty_columns(fetch("readings", "*", keys))
        is_needed = "name IN (FROM names) OR test_key IN (FROM free)"
        attributes = fetch("attributes", "*", keys if judged else free, is_needed, names=names, free=free[["test_key"]])
        yield Records(tests, readings, fetch("free_readings", "*", free), attributes)


def _with_arrival(database: Database, tests: pl.DataFrame) -> pl.DataFrame:
    """Adds arrived_at for the tests without a date. A corrected test keeps the arrival of its first version."""
    undated = tests.filter(pl.col("tested_at").is_null()).select("test_key", "test_id", "serial")
    if undated.is_empty():
        return tests.with_columns(arrived_at=pl.lit(None, pl.Datetime("us")))
    arrivals = database.frame(
        """WITH versions AS (
               SELECT test_key, file_id FROM store.records SEMI JOIN undated USING (test_key)
               UNION ALL
               SELECT undated.test_key, old.file_id FROM undated JOIN store.records old
                 ON old.test_id = undated.test_id AND old.serial IS NOT DISTINCT FROM undated.serial
               WHERE old.state = 'superseded'
               UNION ALL
               SELECT undated.test_key, old.file_id FROM undated JOIN store.records old
                 ON old.replaced_by = undated.test_key)
           SELECT test_key, min(seen_at) AS arrived_at FROM versions JOIN store.files USING (file_id) GROUP BY ALL""",
        undated=undated,
    )
    return tests.join(arrivals, on="test_key", how="left", maintain_order="left")


def values_in_use(draft: Draft, column: str) -> pl.DataFrame:
    """Each `key` that the judged tests have in a column."""
    return draft.frame(f"SELECT DISTINCT {column} AS key FROM store.tests WHERE {column} IS NOT NULL")


def names_in_use(draft: Draft, name: str) -> pl.DataFrame:
    """How the stored tests spell each model or rig."""
    return draft.frame(f"SELECT {name}_key, arg_min({name}, test_key) AS spelling FROM store.tests GROUP BY ALL")


def add_results(draft: Draft, judged: Judged) -> None:
    draft.append(results.TESTS, judged.tests)
    for table in _DETAIL_TABLES:
        draft.append(table, getattr(judged.details, table.name))
    add_findings(draft, "judge", judged.details.findings)


def inherit_history(draft: Draft, earlier: Database, cause: str) -> None:
    """For a rebuild or an upgrade: take over what the archive cannot tell, and the verdicts to compare with."""
    verdicts = earlier.frame(f"SELECT {_RETIRED_COLUMNS} FROM store.tests")
    draft.append(results.VERDICT_CHANGES, earlier.frame("FROM store.verdict_changes"))
    draft.execute("INSERT INTO retired SELECT *, ? FROM verdicts", [cause], verdicts=verdicts)
    draft.execute("INSERT INTO lapsed FROM earlier_lapsed", earlier_lapsed=earlier.frame(_LAPSED))


def record_changes(draft: Draft, run_id: int, changed_at: datetime) -> None:
    """Compare each retired verdict with what took its place, and note tests that count again."""
    _retire(draft, "overtaken")
    draft.execute(
        f"""CREATE TEMP TABLE lapsed_with_new_keys AS {_WITH_NEW_KEYS.format("lapsed")};
            UPDATE store.records SET last_verdict = old.last_verdict FROM lapsed_with_new_keys old
            WHERE records.test_key = new_key AND old.last_verdict IS NOT NULL;
            CREATE TEMP TABLE successors AS
            SELECT old.*, r.state, coalesce(r.replaced_by, r.test_key) AS successor_key,
                   (old.test_key, old.cause) IN (FROM overtaken) AS was_overtaken
            FROM ({_WITH_NEW_KEYS.format("retired")}) old LEFT JOIN store.records r ON r.test_key = new_key"""
    )
    # A record that was corrected before it was judged is only news if its file came in this run.
    draft.execute(
        """DELETE FROM successors
           WHERE was_overtaken AND file_id IN (SELECT file_id FROM store.files WHERE run_id < ?)""",
        [run_id],
    )
    # A record that takes the place of one that had a verdict is not a new test.
    draft.execute(
        """UPDATE store.records SET new_in_run = NULL
           WHERE new_in_run = ? AND test_key IN (SELECT successor_key FROM successors WHERE NOT was_overtaken)""",
        [run_id],
    )
    draft.execute(
        """INSERT INTO store.verdict_changes BY NAME
           WITH returning_tests AS (
               SELECT new_key AS test_key, if(state = 'voided', $void_lifted, $kept) AS cause
               FROM lapsed_with_new_keys UNION ALL FROM stale)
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
    )
