"""A table's own arithmetic leads the proposal, and every proposal is tried on the whole file."""

import random
from pathlib import Path

import pytest

from pipelines.inspection.draft_profile import draft_profile
from pipelines.inspection.examine import examine
from pipelines.readers.arithmetic.sample import spread_rows
from pipelines.readers.profiles import Profiles, parse_profile
from tests.pipelines.readers.reader_tools import column, messages, read, text_of
from transforms.kinds.conditions import POWER_IN_DOUBT

CASES = Path(__file__).parents[3] / "cases" / "reading"
EXPORT_HEADINGS = [
    *("PumpType", "Imp_Dia_1st_Stage", "Works_So_No", "TestNo", "Tester", "Speed", "Flow", "Hs_1", "Hd_1"),
    *("Total_Head", "Motor_Input", "Pump_Efficiency", "cal_Flow", "Head", "Pumpbkw_WKW"),
]


def case(name, profile=""):
    [path] = CASES.glob(f"{name}.*")
    return examine(path.read_bytes(), path.name, profile)


def said(examination, severity):
    return examination.findings.filter(severity=severity)["message"].to_list()


def export():
    """A synthetic maker's export: its rows, and the model, flow, head and power of each at the speed of the test."""
    chance, rows, truth = random.Random(1), [], []
    for test in range(24):
        model, size_m3h, impeller = chance.choice((("KX 40", 20, "160/154"), ("KX 65", 70, "216/210")))
        rated_rpm, idle_rpm = chance.choice(((2950, 2990), (1460, 1490), (2950, 1490)))
        stages, tester = chance.randint(3, 9), chance.choice(("Ada", "Bo"))
        for share in (0, 0.3, 0.6, 0.9, 1.2):
            speed = round(idle_rpm * (1 - chance.uniform(0.01, 0.02) * share))
            scale, ratio = speed / 2950, rated_rpm / speed
            flow, head = size_m3h * share * scale, 30 * stages * (1.2 - 0.25 * share**2) * scale**2
            power = size_m3h * stages * 0.13 * (0.5 + 0.5 * share) * scale**3
            suction = 0.5 + chance.uniform(1, 2) * share**2
            measured = (0.4 * flow**2, suction, head - suction, head, power / chance.uniform(0.86, 0.93))
            results = (flow * head / 3.67 / power, flow * ratio, head * ratio**2, power * ratio**3)
            names = (model, impeller, f"81{test // 2:03}/10", f"T{test}-SP", tester, speed)
            rows.append([*names, *(f"{value:.2f}" for value in (*measured, *results))])
            truth.append((model, flow, head, power))
    return rows, truth


@pytest.mark.parametrize("headings", [EXPORT_HEADINGS, [f"col{number}" for number in range(15)]])
def test_an_export_loads_with_its_drafted_profile(headings):
    rows, truth = export()
    data = text_of([headings, *rows]).encode()
    first = examine(data, "export.csv")
    assert first.status == "quarantined"
    assert "is 3.67 on every row" in first.proposals[0].reason
    second = examine(data, "export.csv", draft_profile(first, "pumplab inspect export.csv"))
    points = second.points.join(second.readout.tests.select("test_id", "model"), on="test_id").sort("source_row")
    assert second.readout.tests.height == 24
    assert points["model"].to_list() == [model for model, *_ in truth]
    assert points.select("flow_m3h", "head_m", "power_kw").rows() == [
        pytest.approx(values, rel=0.003, abs=0.01) for _, *values in truth
    ]
    assert set(second.readout.readings["impeller_diameter_mm"]) == {154, 210}
    assert not second.proposals


def test_only_a_heading_tells_what_kind_of_power_it_is():
    rows, _ = export()
    assert examine(text_of([EXPORT_HEADINGS, *rows]).encode(), "a.csv").proposals[0].is_clear
    nameless = [f"col{number}" for number in range(15)]
    assert examine(text_of([nameless, *rows]).encode(), "a.csv").proposals[0].guesses == ("col14",)


def sheet(headings, above="", density=999, tests=1, spoilt=()):
    """H = 50 − Q²/1000 and P = 6 + Q/12 at 2800 rpm. The tests in `spoilt` state a wrong efficiency."""
    rows = []
    for test in range(tests):
        for flow in (0, 25, 50, 75, 100):
            head, power = 50 - flow**2 / 1000, 6 + flow / 12
            efficiency = density * 9.80665 * flow * head / 36_000 / power * (0.7 if test in spoilt else 1)
            rows.append([f"T{test}", 2800, flow, head, f"{power:.3f}", f"{efficiency:.2f}", density / 1000])
    return (above + text_of([["Test ID", "Speed [rpm]", *headings, "Gest"], *rows])).encode()


@pytest.mark.parametrize(
    ("power", "efficiency", "guesses"),
    [("Power", "Efficiency", ("Power",)), ("Pot_el", "Rend_gr", ("Pot_el",)), ("Xq", "Pump efficiency", ())],
)
def test_the_law_does_not_tell_shaft_power_from_motor_input(power, efficiency, guesses):
    data = sheet(["Flow", "Head", power, efficiency])
    best = examine(data, "a.csv").proposals[0]
    assert best.guesses == guesses
    attributes = examine(data, "a.csv", best.profile_text).readout.attributes
    assert (POWER_IN_DOUBT in attributes["name"]) == bool(guesses)


@pytest.mark.parametrize(("rated_rpm", "guesses"), [(2950, ("Flow", "Head")), (2810, ())])
def test_the_law_does_not_tell_at_which_speed_the_results_are(rated_rpm, guesses):
    data = sheet(["Flow", "Head", "Shaft power [kW]", "Efficiency"], f"Rated speed [rpm],{rated_rpm}\n\n")
    assert examine(data, "a.csv").proposals[0].guesses == guesses


def test_a_marked_heading_is_proposed_as_corrected():
    best = examine(sheet(["Flow corr.", "Head corr.", "Shaft power corr.", "Efficiency"]), "a.csv").proposals[0]
    fields = [line["field"] for line in best.columns.values()]
    assert fields == ["corrected_flow", "corrected_head", "corrected_shaft_power"]


def test_the_constant_shows_a_column_to_be_the_density():
    best = examine(sheet(["Flow", "Head", "Shaft power", "Efficiency"], density=1200), "a.csv").proposals[0]
    assert best.columns["Gest"] == {"field": "density", "unit": "kg/l"} and "Gest" in best.guesses


def test_a_proof_must_hold_outside_its_sample():
    sampled = {row // 5 for row in spread_rows(7500, 20, 250)}
    headings = ["Xa", "Xb", "Xc", "Xd"]
    assert examine(sheet(headings, tests=1500), "a.csv").proposals
    assert not examine(sheet(headings, tests=1500, spoilt=set(range(1500)) - sampled), "a.csv").proposals


def test_a_draft_holds_for_its_form_whatever_the_name():
    data = sheet(["Flow", "Head", "Shaft power", "Efficiency"])
    profiles = Profiles([parse_profile("a.toml", draft_profile(examine(data, "a.csv"), "pumplab inspect a.csv"))])
    assert examine(data, "week 12.txt", profiles=profiles).points["head_m"].to_list()[::2] == [50, 47.5, 40]
    assert examine(data.replace(b"Gest", b"Bore"), "a.csv", profiles=profiles).status == "quarantined"


def test_a_flow_at_rated_speed_is_taken_back_to_the_speed_of_the_test():
    [best] = case("flow_at_rated_speed").proposals
    assert not best.is_clear, "at a steady speed, either head could be the corrected one"
    points = case("flow_at_rated_speed", best.profile_text).points
    assert points["flow_m3h"].to_list() == pytest.approx([0, 3, 6, 9, 12, 14], abs=0.01)
    assert points["efficiency_pct"].max() == pytest.approx(59.5, abs=0.1)


CORRECTED = "Corrected flow [m3/h],Corrected head [m],Corrected shaft power [kW]"


@pytest.mark.parametrize(
    ("above", "speed", "values"),
    [
        ("Speed [rpm],1450\nRated speed [rpm],2900\n", 1450, (10, 9, 0.5)),
        ("Rated speed [rpm],2900\n", 2900, (20, 36, 4)),
        ("Speed [rpm],1450\n", None, (20, 36, 4)),
    ],
)
def test_corrected_results_are_enough_and_are_never_corrected_twice(above, speed, values):
    readout = read(f"Serial,7\n{above}\n{CORRECTED}\n0,40,3\n20,36,4\n40,24,5\n")
    stored = ("stated_flow_m3h", "stated_head_m", "shaft_power_kw")
    assert readout.readings.select(stored).row(1) == pytest.approx(values)
    assert column(readout, "speed_rpm")[1] == speed
    assert ("does not say which speed" in messages(readout, "warning")) == (speed is None)


def with_gauges(heading, bar_sizes):
    """H = 40 − Q²/100. Each test's gauge is in a unit of this many bar."""
    rows = (
        f"T{test},{flow},0,{(40 - flow**2 / 100) * 0.0979 / size:.4f},{40 - flow**2 / 100}\n"
        for test, size in enumerate(bar_sizes)
        for flow in (0, 10, 20, 30, 40)
    )
    return f"Test ID,Flow [m3/h],Suction pressure [bar],{heading},Head [m]\n{''.join(rows)}".encode()


def test_gauges_that_contradict_the_results_on_many_tests_give_way_to_them():
    data = with_gauges("Discharge pressure [bar]", (1, 1, 1, 1, 0.0979, 0.0979, 0.069, 0.069))
    [best] = examine(data, "a.csv").proposals
    assert "in 4 of 8 tests" in best.reason
    assert examine(data, "a.csv", best.profile_text).points["head_m"].to_list() == [40, 39, 36, 31, 24] * 8


def test_a_unit_that_suits_only_the_first_test_is_not_proposed():
    assert examine(with_gauges("Discharge pressure", (1, 1, 1, 1)), "a.csv").proposals
    assert not examine(with_gauges("Discharge pressure", (1, 0.069, 0.069, 0.069)), "a.csv").proposals


def test_a_symbol_run_together_with_its_unit():
    points = case("units_as_names", case("units_as_names").proposals[0].profile_text).points
    assert points.select("flow_m3h", "head_m").row(1) == pytest.approx((14.4, 22.8))


def test_two_sets_of_units_that_fit_prove_neither():
    proposals = case("per_day_curves").proposals
    assert not any(proposal.is_clear for proposal in proposals)
    assert case("per_day_curves", proposals[0].profile_text).points["head_m"][0] == 6.0


def test_a_stated_unit_is_not_overruled_by_a_large_factor():
    examination = case("stated_unit")
    [warning] = said(examination, "warning")
    assert "only 0.27 %" in warning and "m3/min" not in warning and not examination.proposals


def test_a_bound_is_never_a_reading():
    [error] = said(case("bounds_and_lists"), "error")
    assert "q_text" in error and "_min" not in error
    points = case("bounds_and_lists", '[units]\nflow = "m3/h"\nhead = "m"').points
    assert points.select("flow_m3h", "head_m").rows()[:4] == [(0, 28), (10, 26), (20, 21), (30, 11)]


def test_a_proposal_that_would_spoil_another_table_is_kept_to_its_own():
    examination = case("two_tables")
    assert "table = 1" in said(examination, "error")[0]
    flows = case("two_tables", examination.proposals[0].profile_text).points["flow_m3h"].to_list()
    assert flows == pytest.approx([0, 3, 6, 8, 0, 2.88, 5.76, 7.92])


def test_a_proposal_that_all_tables_need_is_for_all():
    table = (CASES / "two_tables.txt").read_text().partition("Table 2")[0]
    examination = examine((table + table.replace("1: pump", "2: again")).encode(), "a.txt")
    assert examination.proposals[0].table is None and "table =" not in said(examination, "error")[0]


def test_each_doubt_offers_its_own_field():
    head, speed = said(case("two_doubts"), "error")
    assert 'field = "head"' in head and "speed" not in head
    assert 'field = "speed"' in speed and "Head" not in speed
