"""Files, ratings, profiles and settings change; every changed verdict names its cause."""

import pytest

from tests.lab import catalogue, pump_file

pytestmark = pytest.mark.slow
VERDICTS = "SELECT test_id, verdict FROM tests ORDER BY ALL"
HISTORY = "SELECT state, verdict FROM test_history ORDER BY test_key"


@pytest.fixture
def lab(lab):
    lab.drop("catalogue.csv", catalogue())
    return lab


def deliver(lab, name, text):
    lab.drop(name, text)
    return lab.ingest().record


def last_change(lab):
    return lab.rows("SELECT old_verdict, new_verdict, cause FROM verdict_changes ORDER BY run_id DESC")[0]


def test_a_correction_supersedes_and_the_earlier_version_stays_on_record(lab):
    name = "a_corrected.csv"
    deliver(lab, "a.csv", pump_file(head_factor=0.9))
    record = deliver(lab, name, pump_file())
    assert lab.rows(VERDICTS) == [("T-1", "pass")]
    assert lab.rows(HISTORY) == [("superseded", "fail"), ("current", "pass")]
    assert lab.value("SELECT count(*) FROM points") == 11
    assert last_change(lab) == ("fail", "pass", f"corrected file: {name}")
    assert (record.new_tests, record.changed_verdicts) == (0, 1)


def test_going_back_to_the_first_version_counts_but_a_copy_of_it_does_not(lab):
    deliver(lab, "a.csv", pump_file(head_factor=0.9))
    deliver(lab, "a.csv", pump_file())
    deliver(lab, "backup of a.csv", pump_file(head_factor=0.9))
    assert lab.rows(VERDICTS) == [("T-1", "pass")]
    deliver(lab, "a.csv", pump_file(head_factor=0.9))
    assert lab.rows(VERDICTS) == [("T-1", "fail")]


def test_two_units_under_one_id_are_both_kept_until_one_is_mended(lab):
    deliver(lab, "a.csv", pump_file(serial="1"))
    deliver(lab, "b.csv", pump_file(head_factor=0.9, serial="2"))
    assert lab.rows(VERDICTS) == [("T-1", "fail"), ("T-1", "pass")]
    shared = "SELECT source_file FROM findings WHERE code = 'shared_test_id' ORDER BY 1"
    assert lab.rows(shared) == [("a.csv",), ("b.csv",)]
    deliver(lab, "b.csv", pump_file("T-2", 0.9, serial="2"))
    assert lab.rows(VERDICTS) == [("T-1", "pass"), ("T-2", "fail")]
    assert lab.rows(shared) == []


def test_a_broken_correction_leaves_the_earlier_test_standing(lab):
    deliver(lab, "a.csv", pump_file())
    deliver(lab, "a.csv", pump_file().replace("26.000", "2x6"))
    assert lab.rows(VERDICTS) == [("T-1", "pass")]
    assert lab.value("SELECT status FROM files WHERE path = 'a.csv'") == "quarantined"
    deliver(lab, "a.csv", pump_file(head_factor=1.01))
    assert lab.value("SELECT count(*) FROM findings WHERE severity = 'error'") == 0


def test_a_late_or_changed_catalogue_judges_again(lab):
    lab.drop("old.csv", pump_file("old", model="Q", above={"Tested at": "2025-12-31 23:59"}))
    deliver(lab, "new.csv", pump_file("new", model="Q"))
    assert lab.rows(VERDICTS) == [("new", "unrated"), ("old", "unrated")]
    deliver(lab, "q.csv", catalogue("Q"))
    assert last_change(lab) == ("unrated", "pass", "ratings: q.csv, row 2")
    deliver(lab, "q_2026.csv", catalogue("Q", head_m=35, valid_from="2026-01-01"))
    assert lab.rows(VERDICTS) == [("new", "fail"), ("old", "pass")]
    deliver(lab, "q_2026.csv", catalogue("Q", head_m=35, valid_from="2027-01-01"))
    assert lab.rows(VERDICTS) == [("new", "pass"), ("old", "pass")]
    deliver(lab, "q_again.csv", catalogue("q", head_m=35))
    assert lab.rows(VERDICTS) == [("new", "fail"), ("old", "fail")]
    assert lab.rows("SELECT source_file FROM findings WHERE code = 'rating_overruled'") == [("q.csv",)]
    assert lab.value("SELECT count(*) FROM tests JOIN ratings ON rating_id = row_id") == 2


def test_a_changed_order_sheet_judges_again(lab):
    order = "Serial,Guaranteed flow [m3/h],Guaranteed head [m]\ns-t-1,100,{}\n"
    lab.drop("order.csv", order.format(30))
    deliver(lab, "a.csv", pump_file())
    deliver(lab, "order.csv", order.format(38))
    assert last_change(lab) == ("pass", "fail", "orders: order.csv, row 2")


def test_a_changed_setting_judges_again(lab):
    deliver(lab, "a.csv", pump_file(head_factor=0.9))
    lab.configure("[judging.grades.2B]\nflow_pct = [-8, 8]\nhead_pct = [-11, 5]")
    lab.ingest()
    assert last_change(lab) == ("fail", "pass", "setting: judging.grades in pumplab.toml")


def test_a_profile_makes_the_next_run_read_its_files_again(lab):
    no_bores = {"Suction diameter [mm]": None, "Discharge diameter [mm]": None}  # they would win over the profile
    path = lab.drop("rig2_a.csv", pump_file(above=no_bores).replace("Flow [m3/h]", "Qx"))
    lab.ingest()
    assert lab.value("SELECT status FROM files WHERE path = 'rig2_a.csv'") == "quarantined"
    path.unlink()  # the archive has it
    profile = 'match = "rig2_*"\n[columns]\nQx = { field = "flow", unit = "m3/h" }\n'
    lab.profile("rig2.toml", profile)
    assert lab.ingest().record.new_tests == 1
    assert lab.rows(VERDICTS) == [("T-1", "pass")]
    lab.profile("rig2.toml", profile + '[test]\nvelocity_head = "-4 m"\n')
    assert lab.ingest().record.new_tests == 0
    old, new, cause = last_change(lab)
    assert (old, new) == ("pass", "fail") and cause.startswith("profile: rig2_a.csv")
    assert lab.rows(HISTORY) == [("current", "fail")]


def test_a_voided_test_stays_on_record_and_can_come_back(lab):
    deliver(lab, "a.csv", pump_file(head_factor=0.9))
    deliver(lab, "voids.csv", "Test ID,Reason\nT-1,Air in the gauge line\nT-77,Mistyped\n")
    assert lab.rows(VERDICTS) == []
    assert lab.rows("SELECT state, verdict, void_reason FROM test_history") == [
        ("voided", "fail", "Air in the gauge line")
    ]
    assert last_change(lab) == ("fail", "voided", "void: voids.csv, row 2")
    assert lab.rows("SELECT test_id FROM findings WHERE code = 'void_unmatched'") == [("T-77",)]
    deliver(lab, "voids.csv", "Test ID,Reason\nT-77,Mistyped\n")
    assert lab.rows(VERDICTS) == [("T-1", "fail")]
    assert last_change(lab) == ("not counted", "fail", "void: a row that left voids.csv")
