"""Where tests came from: their files, and whether they were measured or made up."""

from warehouse.storage.connection import Database

IS_SYNTHETIC = "name = 'data_source' AND value = 'synthetic'"  # over `attributes`


def synthetic_tests(database: Database, model: str | None = None) -> int:
    """How many current tests, of all or of one model, say that they are synthetic."""
    count: int = database.value(
        f"""SELECT count(*) FROM store.tests
           WHERE ($model IS NULL OR model = $model) AND test_key IN (
               SELECT test_key FROM store.attributes WHERE {IS_SYNTHETIC})""",
        {"model": model},
    )
    return count


def problems_of_file(database: Database, path: str) -> list[str]:
    """The errors and warnings about a file as a whole, or about the rows of its sheets."""
    rows = database.rows(
        "SELECT DISTINCT remark FROM findings WHERE source_file = ? AND test_key IS NULL AND severity <> 'info'", [path]
    )
    return sorted(remark for (remark,) in rows)
