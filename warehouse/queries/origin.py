"""Whether tests were measured or made up."""

from warehouse.storage.connection import Database


def synthetic_tests(database: Database, model: str | None = None) -> int:
    """How many current tests, of all or of one model, say that they are synthetic."""
    count: int = database.value(
        """SELECT count(*) FROM store.tests
           WHERE ($model IS NULL OR model = $model) AND test_key IN (
               SELECT test_key FROM store.attributes WHERE name = 'data_source' AND value = 'synthetic')""",
        {"model": model},
    )
    return count
