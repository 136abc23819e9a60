"""Fetching the records to judge, and storing their results."""

from collections.abc import Iterator

import polars as pl

from transforms.catalogue.stated_ratings import quoted_rating
from transforms.judging.all_kinds import Judged, Records
from transforms.judging.declared_limits import is_about_a_maximum
from transforms.judging.measuring import without_empty_columns
from transforms.kinds import kinds
from transforms.kinds.conditions import JUDGED_ATTRIBUTES
from warehouse.schema.tables import results
from warehouse.schema.tables.arrivals import IDENTITY
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft
from warehouse.writes.loading import add_findings

DETAIL_TABLES = (results.POINTS, results.CURVES, results.CRITERIA, results.FIGURES, results.SERIES, results.GUARANTEES)


def unjudged(draft: Draft, overtaken: pl.DataFrame) -> pl.DataFrame:
    """test_key and point_count of the current and the overtaken records that have no result."""
    return draft.frame(
        """SELECT test_key, point_count FROM store.records ANTI JOIN store.tests USING (test_key)
           WHERE state = 'current' OR test_key IN (SELECT test_key FROM overtaken) ORDER BY test_key""",
        overtaken=overtaken,
    )


def records_in_chunks(database: Database, wanted: pl.DataFrame, chunk_points: int) -> Iterator[Records]:
    free_kinds = [kind.name for kind in kinds().values() if kind.has_free_columns]
    in_use = database.rows("SELECT DISTINCT name FROM store.attributes WHERE test_key >= ?", [wanted["test_key"].min()])
    judged = [
        name for (name,) in in_use if quoted_rating(name) or name in JUDGED_ATTRIBUTES or is_about_a_maximum(name)
    ]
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
    for table in DETAIL_TABLES:
        draft.append(table, getattr(judged.details, table.name))
    add_findings(draft, "judge", judged.details.findings)
