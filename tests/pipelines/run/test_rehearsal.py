"""What the page foretells before Load is what the run then does."""

import pytest

from pipelines.readers.profiles import Profiles, load_profiles, parse_profile
from pipelines.run.rehearsal import changed_verdicts
from tests.lab import catalogue, pump_file
from warehouse.settings import load_settings
from warehouse.storage.snapshot import open_snapshot

pytestmark = pytest.mark.slow


def test_the_foretold_changes_are_those_of_the_run_and_the_home_is_left_alone(lab):
    lab.drop("catalogue.csv", catalogue())
    lab.drop("good.csv", pump_file("T-1"))
    lab.drop("low.csv", pump_file("T-2", head_factor=0.85))
    lab.ingest()
    zone = load_settings(lab.home).schedule.zone_name
    before = {path: path.stat().st_mtime_ns for path in lab.home.root.rglob("*")}

    def foretold(files, profiles=None):
        contents = {path: text.encode() for path, text in files.items()}
        rows = changed_verdicts(open_snapshot(lab.home), contents, profiles or load_profiles(lab.home.profiles, zone))
        return rows.select("test_id", "old_verdict", "new_verdict").rows()

    assert foretold({"up/new.csv": pump_file("T-3", head_factor=0.85)}) == []
    assert foretold({"up/later.csv": catalogue(head_m=25.5, valid_from="2099-01-01")}) == []
    assert foretold({"up/low.csv": pump_file("T-2")}) == [("T-2", "fail", "pass")]
    ignoring = parse_profile("a.toml", 'match = "good.csv"\n[columns]\n"Torque [N m]" = { field = "ignore" }')
    assert foretold({}, Profiles([ignoring], zone)) == [("T-1", "pass", "inconclusive")]
    lowered = {"up/lower.csv": catalogue(head_m=25.5)}
    assert foretold(lowered) == [("T-1", "pass", "fail"), ("T-2", "fail", "pass")]
    assert {path: path.stat().st_mtime_ns for path in lab.home.root.rglob("*")} == before

    lab.drop(*lowered.popitem())
    lab.ingest()
    changed = lab.rows("SELECT test_id, old_verdict, new_verdict FROM verdict_changes ORDER BY 1")
    assert changed == [("T-1", "pass", "fail"), ("T-2", "fail", "pass")]
