"""The files of cases/doubt, which arrive over two nights, and a rig that reads wrong."""

from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from dashboard.reports.datasheet import datasheet
from tests.lab import PUMP_HEADER, Lab, pump_file, pump_rows
from tests.statistics_lab import START, add_tests, production, run_statistics, shifted, studied
from transforms.comparison.period import PRESENT
from transforms.statistics.doubt import DOUBT_FACTS, changed_doubts
from transforms.units.systems import Units
from warehouse.home import Home
from warehouse.queries.comparison import chosen_tests, pump_models
from warehouse.queries.doubts import data_to_check, doubt_counts
from warehouse.storage.snapshot import open_snapshot

c = pl.col
CASES = Path(__file__).parents[2] / "cases" / "doubt"


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """On the first night, A5.2 is there without the test of its upper outlet."""
    lab = Lab(tmp_path_factory.mktemp("doubt"))
    for path in CASES.rglob("*.csv"):
        lab.drop(path.name, path.read_bytes())
    header, *rows = (CASES / "second_outlet.csv").read_text().splitlines(keepends=True)
    lab.drop("second_outlet.csv", "".join([header, *(row for row in rows if not row.startswith("A5.1,"))]))
    lab.ingest()
    assert lab.rows("SELECT doubt, is_odd FROM tests WHERE test_id = 'A5.2'") == [(None, True)]
    # The gauges give about 30 m at the duty, and the file's own head is 18 m at every flow.
    with_head = pump_file("far", model="FAR", rows=[[*row, 18] for row in pump_rows()])
    lab.drop("far.csv", with_head.replace(PUMP_HEADER[-1], f"{PUMP_HEADER[-1]},Head [m]"))
    lab.drop("late.csv", "".join([header, *(row for row in rows if row.startswith("A5.1,"))]))
    lab.ingest()
    return lab


def test_each_case_has_its_doubt(cases):
    assert dict(cases.rows("SELECT test_id, doubt FROM tests WHERE doubt IS NOT NULL")) == {
        **dict.fromkeys(("A5.2", "A11.2", "A17.2", "A22.2", "D9", "D10"), "copy"),
        **dict.fromkeys(("B11", "B12", "B13", "C176", "C177"), "build"),
        "far": "own_results",
    }


def test_a_repeat_is_warned_of_and_names_its_original(cases):
    found = cases.rows("SELECT test_id, severity, remark FROM findings WHERE code = 'copied_readings' ORDER BY 1")
    assert [row[:2] for row in found] == [("D10", "warning"), ("D9", "warning")]
    assert all("test D3," in remark for *_, remark in found)


def test_of_doubtful_tests_only_those_that_fit_another_stage_count_are_odd_pumps(cases):
    odd = cases.rows("SELECT test_id, odd_symptom FROM tests WHERE is_odd AND doubt IS NOT NULL ORDER BY 1")
    assert odd == [("C176", "head fits 8 stages, not 4"), ("C177", "head fits 8 stages, not 4")]


def test_mistyped_stages_blame_no_operator(cases):
    assert cases.rows("SELECT headline FROM stories WHERE state = 'act'") == []


def test_doubtful_tests_shape_no_reference_chart_or_band(cases):
    sound = [("MA", 24), ("MB", 11), ("MC", 178), ("MD", 8)]
    assert cases.rows("SELECT model, tests FROM reference_builds WHERE model LIKE 'M_' ORDER BY 1") == sound
    charted = "SELECT sum(units) FROM store.batch_metrics WHERE model_key = 'ma' AND metric = 'peer_head_dev_pct'"
    assert cases.value(charted) == 24
    snapshot = open_snapshot(cases.home)
    chosen = chosen_tests(snapshot, pump_models(snapshot), PRESENT)
    listed = data_to_check(snapshot, None, None)
    assert (listed.height, listed["reason"].null_count()) == (12, 0)
    assert chosen.join(listed, on="test_key").is_empty()
    assert doubt_counts(snapshot, ["ma", "mc"], PRESENT) == {"copy": 4, "build": 2}


def test_a_pump_that_is_not_self_priming_is_not_exempt(cases):
    found = cases.rows("SELECT model, mei, pei FROM energy WHERE model LIKE 'EA-_' ORDER BY 1")
    assert found == [(model, 0, approx(1.093, abs=5e-4)) for model in ("EA-1", "EA-2")]


def test_a_test_has_the_first_doubt_that_applies():
    facts = [
        (0, True, 7, 9.0, True, True, None),
        (1, False, 7, 9.0, True, True, None),
        (2, False, None, 1.6, True, True, None),
        (3, False, None, 1.5, True, True, None),
        (4, False, None, None, None, True, None),
        (5, False, None, None, None, False, "rig"),
    ]
    changed = changed_doubts(pl.DataFrame(facts, DOUBT_FACTS, orient="row"))
    assert changed["doubt"].to_list() == ["own_results", "copy", "estimate", "build", "rig", None]


@pytest.mark.slow
def test_a_faulty_rig_is_charted_and_gives_the_same_doubts_night_by_night(tmp_path):
    tests = production(1, ("P-1", "P-2", "P-3")).sort("tested_at", maintain_order=True)
    tests = shifted(tests, 3, c("rig") == "R2", c("number") > 30)
    at_once = studied(Home(tmp_path / "once"), tests)
    nightly = studied(Home(tmp_path / "nightly"), tests.filter(c("number") <= 35))
    add_tests(nightly, tests.filter(c("number") > 35), ("supplier", "operator"))
    run_statistics(nightly, run_id=2)
    doubted = "SELECT doubt, rig, min(tested_at), count(*) FROM tests WHERE doubt IS NOT NULL GROUP BY ALL"
    assert at_once.rows(doubted) == nightly.rows(doubted) == [("rig", "R2", START + timedelta(weeks=31), 120)]
    assert at_once.value("SELECT sum(units) FROM store.batch_metrics WHERE metric = 'head_dev_pct'") == tests.height
    # Capability rests on the last 25 batches of 8 pumps. In 10 of them, half of the pumps were on the faulty rig.
    assert at_once.rows("SELECT units, mean FROM capability") == [(160, approx(0, abs=0.25))] * 3
    at_once.close()
    nightly.close()


@pytest.mark.slow
def test_a_faulty_rig_sets_no_control_limit(tmp_path):
    """The rig has half of the pumps, and reads 4 % high in the second half of the baseline and after it."""
    tests = production(2, ("P-1", "P-2", "P-3")).sort("tested_at", maintain_order=True)
    faulty = shifted(tests, 4, c("rig") == "R2", c("number") > 10)
    is_trusted = (c("rig") != "R2") | (c("number") <= 10)
    true_centres = tests.filter(is_trusted, c("number") <= 20).group_by("model").agg(c("head_dev_pct").mean())
    at_once = studied(Home(tmp_path / "once"), faulty)
    nightly = studied(Home(tmp_path / "nightly"), faulty.filter(c("number") <= 10))
    add_tests(nightly, faulty.filter(c("number") > 10), ("supplier", "operator"))
    run_statistics(nightly, run_id=2)
    for draft in (at_once, nightly):
        centres = draft.rows("SELECT model, centre FROM store.control_limits WHERE metric = 'head_dev_pct'")
        assert dict(centres) == approx(dict(true_centres.rows()), abs=1e-6)
        assert draft.rows("SELECT kind, rig FROM store.stories WHERE state = 'act'") == [("rig", "R2")]
        draft.close()


@pytest.mark.slow
def test_a_rig_that_has_long_read_low_raises_no_alarm_on_its_models(tmp_path):
    """A third of each batch is on that rig, so every batch is a little low, and some reach the limits by chance."""
    tests = production(3, [f"P-{number}" for number in range(8)], batches=55, units=6)
    tests = tests.with_columns(rig=pl.format("R{}", pl.int_range(pl.len()) % 3 + 1))
    draft = studied(Home(tmp_path), shifted(tests, -4, c("rig") == "R2", c("number") > 4))
    assert draft.rows("SELECT kind, rig FROM store.stories WHERE state = 'act' AND kind <> 'yield'") == [("rig", "R2")]
    draft.close()


def test_the_demos_faulty_rig_is_left_out_of_claims_energy_and_datasheets(demo_lab):
    snapshot = open_snapshot(demo_lab.home)
    on_r3 = demo_lab.frame(
        "SELECT test_key, doubt FROM tests t JOIN stories s ON s.rig = 'R3' AND t.rig = 'R3' AND tested_at >= since"
    )
    assert on_r3.height > 0 and on_r3["doubt"].null_count() == 0
    for with_short in (False, True):
        chosen = chosen_tests(snapshot, pump_models(snapshot), PRESENT, with_short=with_short)
        assert chosen.join(on_r3, on="test_key").is_empty()
    said = repr(datasheet(snapshot, "CP-40", Units("metric")).blocks)
    assert "because the rig read wrong" in said and "drift" not in said
