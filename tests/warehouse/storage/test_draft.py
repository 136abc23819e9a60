import pytest

from warehouse.home import Home
from warehouse.storage.draft import Draft
from warehouse.storage.generations import current_generation


@pytest.mark.slow
def test_a_draft_with_a_test_that_has_no_verdict_is_not_published(tmp_path):
    home = Home(tmp_path).create()
    draft = Draft(home, None)
    draft.execute("INSERT INTO store.records (test_key, state) VALUES (1, 'current')")
    with pytest.raises(RuntimeError, match="a current test has no verdict"):
        draft.publish()
    draft.close()
    assert current_generation(home) is None
