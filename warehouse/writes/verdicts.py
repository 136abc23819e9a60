"""Keeping results in step with records: what is stale and why, and what changed.

Three temporary tables live as long as the draft: `stale` (tests to judge, with the cause), `retired` (results
that were removed) and `touched_batches` (model_key and batch of every result removed or added).
"""

from collections.abc import Iterator
from datetime import datetime

import polars as pl

from transforms.catalogue.stated_ratings import quoted_rating
from transforms.judging.judge_records import Judged, Records
from transforms.judging.measuring import without_empty_columns
from transforms.kinds import kinds
from warehouse.schema.tables import results
from warehouse.schema.tables.arrivals import IDENTITY
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft
from warehouse.writes.loading import add_findings

_DETAIL_TABLES = (results.POINTS, results.CURVES, results.CRITERIA, results.FIGURES, results.SERIES)
_RETIRED_COLUMNS = "test_key, file_id, test_id, serial, model, source_file, verdict"


def begin(draft: Draft) -> None:
    draft.execute(
        f"""CREATE TEMP TABLE stale (test_key BIGINT, cause VARCHAR);
            CREATE TEMP TABLE retired AS SELECT {_RETIRED_COLUMNS}, '' AS cause FROM store.tests LIMIT 0;
            CREATE TEMP TABLE touched_batches (model_key VARCHAR, batch VARCHAR)"""
    )


def identities_in(draft: Draft, file_ids: pl.Series) -> pl.DataFrame:
    return draft.frame(
        "SELECT test_key, test_id, source_file FROM store.records SEMI JOIN wanted USING (file_id)",
        wanted=file_ids.to_frame("file_id"),
    )


def affected_records(draft: Draft, paths: pl.Series, test_ids: pl.Series, voids: pl.DataFrame) -> pl.DataFrame:
    """Of the records that these files and ids bear on, those with a rival or a past, and all of their files.

    The others are plainly current as they stand. `is_affected` is false for records that are only here to be
    compared with.
    """
    return draft.frame(
        """WITH affected_ids AS (
               SELECT test_id FROM store.records SEMI JOIN paths USING (source_file) UNION FROM ids),
           repeated AS (SELECT path FROM store.files WHERE status = 'loaded' GROUP BY path HAVING count(*) > 1),
           contested AS (
               SELECT test_id FROM store.records SEMI JOIN affected_ids USING (test_id) GROUP BY test_id
               HAVING count(*) > 1 OR bool_or(state <> 'current' OR test_key IN (
                   SELECT test_key FROM store.findings WHERE stage = 'history'))
               UNION SELECT test_id FROM store.records SEMI JOIN affected_ids USING (test_id)
                     WHERE source_file IN (FROM repeated)
               UNION SELECT test_id FROM voided SEMI JOIN affected_ids USING (test_id)),
           context AS (
               SELECT test_key FROM store.records SEMI JOIN contested USING (test_id)
               UNION SELECT test_key FROM store.records WHERE source_file IN (
                   SELECT source_file FROM store.records SEMI JOIN contested USING (test_id)
                   WHERE source_file IN (FROM repeated)))
           SELECT test_key, file_id, source_file, source_row, test_id, test_type, serial, model, tested_at,
                  readings_digest, state AS old_state, f.error_count > 0 AS file_has_errors,
                  test_id IN (FROM contested) AS is_affected
           FROM store.records SEMI JOIN context USING (test_key) JOIN store.files f USING (file_id)""",
        paths=paths.to_frame("source_file"),
        ids=test_ids.to_frame("test_id"),
        voided=voids.select("test_id"),
    )


def set_states(draft: Draft, states: pl.DataFrame, findings: pl.DataFrame) -> None:
    changed = states.select("test_key", "state", "replaced_by", "void_reason")
    draft.execute(
        """UPDATE store.records SET state = s.state, replaced_by = s.replaced_by, void_reason = s.void_reason
           FROM states s WHERE records.test_key = s.test_key
             AND (records.state, records.replaced_by, records.void_reason)
                 IS DISTINCT FROM (s.state, s.replaced_by, s.void_reason)""",
        states=changed,
    )
    draft.execute(
        "DELETE FROM store.findings WHERE stage = 'history' AND test_key IN (SELECT test_key FROM states)",
        states=changed,
    )
    add_findings(draft, "history", findings)


def mark_stale(draft: Draft, causes: pl.DataFrame) -> None:
    """From rows of test_key and cause."""
    draft.execute("INSERT INTO stale BY NAME FROM causes", causes=causes)


def mark_stale_by(draft: Draft, column: str, causes: pl.DataFrame) -> None:
    """From rows of key and cause, for the judged tests whose model_key, rig_key or test_type is that key."""
    draft.execute(
        f"INSERT INTO stale SELECT test_key, cause FROM store.tests JOIN causes ON key = {column}",
        causes=causes,
    )


def mark_all_stale(draft: Draft, cause: str) -> None:
    draft.execute("INSERT INTO stale SELECT test_key, ? FROM store.tests", [cause])


def retire_stale_results(draft: Draft) -> None:
    """Remove the results of stale tests, keeping their verdicts to compare with."""
    draft.execute(
        f"""INSERT INTO retired SELECT {_RETIRED_COLUMNS}, cause FROM store.tests JOIN (
                SELECT test_key, string_agg(DISTINCT cause, '; ' ORDER BY cause) AS cause
                FROM stale SEMI JOIN store.tests USING (test_key) GROUP BY test_key) USING (test_key)"""
    )
    is_retired = "test_key IN (SELECT test_key FROM retired)"
    if not draft.value(f"SELECT count(*) FROM store.tests WHERE {is_retired}"):
        return
    draft.execute(
        f"""INSERT INTO touched_batches SELECT DISTINCT model_key, batch FROM store.tests WHERE {is_retired};
            UPDATE store.records SET last_verdict = retired.verdict FROM retired
            WHERE records.test_key = retired.test_key AND state <> 'current';
            DELETE FROM store.findings WHERE stage = 'judge' AND {is_retired}"""
    )
    for table in (results.TESTS, *_DETAIL_TABLES):
        draft.execute(f"DELETE FROM store.{table.name} WHERE {is_retired}")


def unjudged(draft: Draft) -> pl.DataFrame:
    """test_key and point_count of the current records that have no result."""
    return draft.frame(
        """SELECT test_key, point_count FROM store.records ANTI JOIN store.tests USING (test_key)
           WHERE state = 'current' ORDER BY test_key"""
    )


def records_in_chunks(database: Database, wanted: pl.DataFrame, chunk_points: int) -> Iterator[Records]:
    free_kinds = [kind.name for kind in kinds().values() if kind.has_free_columns]
    in_use = database.rows("SELECT DISTINCT name FROM store.attributes WHERE test_key >= ?", [wanted["test_key"].min()])
    ratings = pl.DataFrame({"name": [name for (name,) in in_use if quoted_rating(name)]}, {"name": pl.String})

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
        return rows.sort("test_key", "position").drop("position")

    chunks = wanted.with_columns(chunk=pl.col("point_count").cum_sum() // chunk_points)
    for keys in chunks.partition_by("chunk"):
        tests = fetch("records", ", ".join(IDENTITY), keys)
        free = tests.filter(pl.col("test_type").is_in(free_kinds))
        readings = without_empty_columns(fetch("readings", "*", keys))
        is_needed = "name IN (FROM ratings) OR test_key IN (FROM free)"
        attributes = fetch("attributes", "*", keys, is_needed, ratings=ratings, free=free.select("test_key"))
        yield Records(tests, readings, fetch("free_readings", "*", free), attributes)


def names_in_use(draft: Draft, name: str) -> pl.DataFrame:
    """How the stored tests spell each model or rig."""
    return draft.frame(f"SELECT {name}_key, arg_min({name}, test_key) AS spelling FROM store.tests GROUP BY ALL")


def add_results(draft: Draft, judged: Judged) -> None:
    draft.append(results.TESTS, judged.tests)
    draft.execute("INSERT INTO touched_batches FROM added", added=judged.tests.select("model_key", "batch").unique())
    for table in _DETAIL_TABLES:
        draft.append(table, getattr(judged.details, table.name))
    add_findings(draft, "judge", judged.details.findings)


def inherit_history(draft: Draft, earlier: Database, cause: str) -> None:
    """For a rebuild: take over what the archive cannot tell, and the verdicts to compare with."""
    verdicts = earlier.frame(f"SELECT {_RETIRED_COLUMNS} FROM store.tests")
    lapsed = earlier.frame("SELECT test_key, last_verdict FROM store.records WHERE state <> 'current'")
    draft.append(results.VERDICT_CHANGES, earlier.frame("FROM store.verdict_changes"))
    draft.execute("INSERT INTO retired SELECT *, ? FROM verdicts", [cause], verdicts=verdicts)
    draft.execute(
        """UPDATE store.records SET last_verdict = lapsed.last_verdict FROM lapsed
           WHERE records.test_key = lapsed.test_key""",
        lapsed=lapsed,
    )


def record_changes(draft: Draft, run_id: int, changed_at: datetime) -> None:
    """Compare each retired verdict with what took its place, and note tests that count again."""
    draft.execute(
        """-- A file that is read again may number its tests anew, so they are matched by name.
           CREATE TEMP TABLE heirs AS
           SELECT old.*, r.state, coalesce(r.replaced_by, r.test_key) AS heir_key
           FROM retired old LEFT JOIN store.records r
             ON r.file_id = old.file_id AND r.test_id = old.test_id AND r.serial IS NOT DISTINCT FROM old.serial
           QUALIFY row_number() OVER (PARTITION BY old.test_key ORDER BY abs(r.test_key - old.test_key)) = 1"""
    )
    draft.execute(
        "UPDATE store.records SET new_in_run = NULL WHERE new_in_run = ? AND test_key IN (SELECT heir_key FROM heirs)",
        [run_id],
    )
    draft.execute(
        """INSERT INTO store.verdict_changes BY NAME
           SELECT $run_id AS run_id, $changed_at AS changed_at, coalesce(heir_key, old.test_key) AS test_key,
                  old.test_id, old.serial, old.model, coalesce(new.source_file, old.source_file) AS source_file,
                  old.verdict AS old_verdict, coalesce(new.verdict, old.state, 'removed') AS new_verdict, old.cause
           FROM heirs old LEFT JOIN store.tests new ON new.test_key = old.heir_key
           WHERE new.verdict IS DISTINCT FROM old.verdict
           UNION ALL BY NAME
           SELECT $run_id AS run_id, $changed_at AS changed_at, test_key, test_id, serial, model, source_file,
                  'not counted' AS old_verdict, verdict AS new_verdict, min(cause) AS cause
           FROM store.tests JOIN stale USING (test_key) ANTI JOIN retired USING (test_key) GROUP BY ALL""",
        {"run_id": run_id, "changed_at": changed_at},
    )
