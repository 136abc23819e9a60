"""Names that people chose never change what is found."""

from datetime import datetime

import polars as pl
import pytest

from tests.statistics_lab import add_sheet, production, shifted, told
from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.factors import measured_labels, with_numbers
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.diagnosis.stories import with_events
from transforms.statistics.diagnosis.suspects import rig_errors
from warehouse.queries.diagnosis import criteria_on_faulty_rigs
from warehouse.queries.signals import decisions_on_alarms

c = pl.col
DAY = datetime(2026, 3, 2)


@pytest.mark.parametrize(
    ("rig", "note", "is_cited"),
    [
        ("R1", "New gauge on R1.", True),
        ("R1", "R12 and R1/R2 calibrated", True),
        ("R1", "更换R1压力表", True),
        ("Bay (2)", "Bay (2) moved", True),
        ("R1", "New gauge on R12", False),
        ("R1", "PR1, R1B and R1-2 moved", False),
        ("1", "Lot 2019 came in", False),
    ],
)
def test_a_rigs_story_cites_only_the_events_that_name_that_rig(rig, note, is_cited):
    story = {"kind": "rig", "rig": rig, "since": DAY, "state": "act", "detail": ""}
    events = pl.DataFrame({"event_date": [DAY], "note": [note]})
    assert (note in with_events(story, events)["detail"]) == is_cited


def test_a_measured_condition_keeps_its_number_whatever_its_unit_looks_like():
    measured = pl.DataFrame({"test_key": range(4), "number": [18.04, 19.26, 20.0, 21.5]})
    measured = measured.with_columns(study=1, factor=pl.lit("pulse"), unit=pl.lit("1/s"))
    labels = with_numbers(measured_labels(measured)).sort("test_key")
    assert labels["number"].to_list() == [18.0, 19.3, 20.0, 21.5]
    assert labels.select("level", "unit").row(0) == ("18.0 1/s", "1/s")


def test_a_difference_is_in_its_metrics_own_unit():
    assert [wording.amount(2, metric) for metric in ("head_dev_pct", "npsh3_m", "yield")] == [
        "2.0 %",
        "2.0 m",
        "2 points",
    ]


@pytest.mark.slow
def test_a_rival_with_rig_in_its_name_is_no_rig(study):
    tests = production(21, ("P-1", "P-2", "P-3")).with_columns(shop=pl.format("Oil rig {}", "supplier"))
    tests = shifted(tests, -4.5, c("supplier") == "B", c("model") == "P-1")
    draft = study(shifted(tests, 2.5, c("number") > 28, c("rig") == "R2"), ("supplier", "shop"))
    assert {(story["kind"], story["model"]) for story in told(draft)} == {("rig", None), ("standing", "P-1")}


@pytest.mark.slow
def test_only_decisions_on_real_files_are_kept_off_the_list_of_alarms(study):
    draft = study(production(0, batches=3))
    decisions = pl.DataFrame({"model": ["P-1", None, None], "alarm": ["file grade B", "file " + "a" * 16, "rig R1"]})
    add_sheet(
        draft,
        "decisions",
        decisions.with_columns(decision=pl.lit("dealt with"), model_key=c("model").str.to_lowercase()),
    )
    draft.execute("UPDATE store.files SET sha256 = repeat('a', 64)")
    assert decisions_on_alarms(draft, "P-1")["alarm"].to_list() == ["file grade B"]
    assert decisions_on_alarms(draft, None)["alarm"].to_list() == ["rig R1"]


@pytest.mark.slow
def test_a_number_in_a_criterions_name_is_not_taken_for_a_duty_point(study):
    draft = study(production(0, batches=3))
    draft.execute("UPDATE store.criteria SET criterion = 'flow_head_110'")
    draft.execute("UPDATE store.criteria SET criterion = 'flow_head_2', duty_point = 2 WHERE test_key = 1")
    draft.execute("UPDATE store.criteria SET criterion = 'flow_head', duty_point = 1 WHERE test_key = 3")
    draft.execute("UPDATE store.criteria SET criterion = 'flow_head' WHERE test_key = 5")
    fault = RigFault("R2", "head_dev_pct", 3.0, datetime(2020, 1, 1), None, ("p-1",), 9, ("R1",), True, 9.0)
    found = criteria_on_faulty_rigs(draft, rig_errors([fault])).sort("test_key")
    assert found.select("test_key", "duty_point").rows() == [(1, 2), (3, None), (5, None)]
