"""Decisions on alarms, night by night."""

from datetime import datetime

import polars as pl
import pytest

from tests.statistics_lab import add_sheet, add_tests, production, run_statistics, shifted, told
from warehouse.queries.signals import new_signals

pytestmark = pytest.mark.slow
c = pl.col
TESTS = shifted(production(1), -2.5, c("number") > 28)


def decide(draft, run_id, decision, **about):
    row = {"decision": decision, "model": "P-1", "model_key": "p-1", "decided_by": "QM", "note": "New pattern", **about}
    add_sheet(draft, "decisions", pl.DataFrame([{**row, "decided_at": datetime(2026, 1, run_id)}]), run_id)
    run_statistics(draft, run_id)


def state(draft):
    return draft.value("SELECT state FROM model_states")


def test_an_alarm_that_was_dealt_with_is_closed_until_a_new_batch_alarms(study):
    draft = study(TESTS.filter(c("number") < 40))
    assert state(draft) == "act"
    decide(draft, 2, "dealt with", alarm=told(draft)[0]["alarm"])
    assert (state(draft), told(draft)) == ("closed", [])
    assert 'QM took this as dealt with on 2 Jan 2026: "New pattern".' in told(draft, "closed")[0]["detail"]
    add_tests(draft, TESTS.filter(number=40))
    run_statistics(draft, run_id=3)
    assert state(draft) == "act"
    assert new_signals(draft, 3, 5)[0].startswith("New evidence has reopened an alarm that was dealt with. P-1: head")


def test_a_new_baseline_makes_the_new_level_the_usual_one_and_can_be_undone(study):
    draft = study(TESTS)
    assert told(draft)[0]["baseline_batch"] == "B29"
    decide(draft, 2, "new baseline", batch="B29")
    centres = draft.rows("SELECT centre, is_provisional FROM control_limits ORDER BY first_batch_no")
    assert centres == [(pytest.approx(0, abs=0.3), False), (pytest.approx(-2.5, abs=0.3), True)]
    assert state(draft) == "stable"
    decide(draft, 3, "undo new baseline", batch="B29")
    assert state(draft) == "act"
