"""When a warehouse is remade from its archive: what came in which run, which the archive cannot tell."""

from warehouse.schema.tables.checks import CHECK_RESULTS
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft


def inherit_arrivals(draft: Draft, earlier: Database, *, keeps_file_news: bool) -> None:
    """A test that was on record is not new. With `keeps_file_news`, nor is a file that fares as it did."""
    draft.append(CHECK_RESULTS, earlier.frame("FROM store.check_results"))
    known = earlier.frame("SELECT file_id, test_id, sheet, source_row, new_in_run FROM store.records")
    # A better reader may give a test another name, or find its first reading on another row.
    for same in ("k.test_id = r.test_id", "k.source_row = r.source_row AND k.sheet IS NOT DISTINCT FROM r.sheet"):
        draft.execute(
            f"UPDATE store.records r SET new_in_run = k.new_in_run FROM known k WHERE k.file_id = r.file_id AND {same}",
            known=known,
        )
    if keeps_file_news:
        draft.execute(
            """UPDATE store.files f SET read_in_run = known.read_in_run FROM known
               WHERE known.file_id = f.file_id AND known.status = f.status
                 AND (known.error_count > 0) = (f.error_count > 0)""",
            known=earlier.frame("SELECT file_id, status, error_count, read_in_run FROM store.files"),
        )
