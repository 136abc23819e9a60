import duckdb
import pytest

from warehouse.home import Home
from warehouse.storage.draft import Draft
from warehouse.storage.generations import current_generation


@pytest.mark.slow
def test_a_statement_that_fails_on_the_other_thread_keeps_the_draft_from_being_published(tmp_path):
    home = Home(tmp_path).create()
    draft = Draft(home, None)
    draft.execute_later("DELETE FROM store.no_such_table")
    with pytest.raises(duckdb.CatalogException):
        draft.publish()
    draft.close()
    assert current_generation(home) is None
