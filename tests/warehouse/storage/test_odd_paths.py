"""Homes whose path has characters that mean something in a URL, a pattern or SQL."""

import os
import tempfile

import pytest

from pipelines.run.dagster_state import dagster_state, instance_for_run
from tests.lab import Lab, pump_file
from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.queries.user_sql import user_frame
from warehouse.storage.backup import back_up, restore
from warehouse.storage.generations import discard_draft, start_draft

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows allows none of ? * \\ in a name")


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    return tmp_path / "temporary"


@pytest.mark.slow
def test_a_home_with_odd_characters_in_its_path_works_and_writes_nowhere_else(tmp_path, temporary):
    name = "a?b=1&c #%20 [*] {x} $y '\";泵"
    lab = Lab(tmp_path / "homes" / name)
    with dagster_state(lab.home):
        pass
    for test_id in ("T-1", "T-2"):
        lab.drop(f"{test_id}.csv", pump_file(test_id))
        lab.ingest()
    lab.ingest(trigger="rebuild")
    with instance_for_run(lab.home) as instance:
        assert len(instance.get_runs()) == 3
    restored = Home(tmp_path / "homes" / f"{name} again")
    restore(back_up(lab.home, lab.home.backups), restored)
    assert user_frame(restored, "SELECT test_id FROM tests ORDER BY 1")["test_id"].to_list() == ["T-1", "T-2"]
    assert sorted((tmp_path / "homes").iterdir()) == [lab.home.root, restored.root]
    assert not list(temporary.glob("pumplab-*"))


def test_the_draft_that_a_killed_run_left_in_the_temporary_folder_is_removed(tmp_path, temporary):
    home = Home(tmp_path / "a?b").create()
    start_draft(home, None).write_bytes(b"half a draft")
    assert list(temporary.iterdir())
    discard_draft(home)
    assert not list(temporary.iterdir()) and not list(home.warehouse.iterdir())


def test_a_backslash_in_the_path_is_refused_with_the_remedy(tmp_path):
    with pytest.raises(Refusal, match="Rename the folder that has a backslash"):
        user_frame(Home(tmp_path / "a\\b"), "SELECT 1")
