import pytest

from tests.bench import judge, table
from tests.lab import SAMPLES

CHARTS = [SAMPLES / "eductor" / f"{name}.csv" for name in ("chart_long", "chart_excerpt", "capacity_factors")]
COLUMNS = "Suction lift [ft],Discharge head [ft],Motive pressure [psig],Suction flow [gpm],Motive flow [gpm]"


def run(*rows, model="LL 1 1/4", columns=COLUMNS, **head):
    rating = f"Model,Pump type,Chart tolerance [%]\n{model},eductor,10\n"
    return judge(table({"Test type": "eductor", "Model": model, **head}, columns, rows), rating, *CHARTS)


@pytest.mark.parametrize(
    ("suction_share", "motive_share", "failed"),
    [(0.901, 1.099, None), (0.899, 1, "suction_flow"), (1, 1.101, "motive_flow")],
)
def test_is_held_to_the_chart_scaled_to_its_size(suction_share, motive_share, failed):
    outcome = run((-10, 10, 50, 21 * 0.613 * suction_share, 17 * 0.613 * motive_share))
    assert (outcome["verdict"], outcome["failed_criteria"]) == ("fail" if failed else "pass", failed)
    assert outcome["flow_dev_pct"] == pytest.approx(100 * (suction_share - 1), abs=1e-6)


def test_flow_ratio_head_ratio_and_efficiency():
    figures = run((-10, 10, 50, 21, 17)).figures
    head_ratio = 20 / (50 * 2.3108 - 10)  # 2.3108 ft of water at 20 °C to the psi
    assert figures["Flow ratio M at best efficiency"] == pytest.approx(21 / 17)
    assert figures["Head ratio N at best efficiency"] == pytest.approx(head_ratio, rel=1e-4)
    assert figures["Best efficiency M·N"] == pytest.approx(100 * 21 / 17 * head_ratio, rel=1e-4)


@pytest.mark.parametrize("naming", [{"model": "ll-1¼"}, {"model": "LL", "Size": "1 ¼"}])
def test_model_and_size_may_be_written_in_other_ways(naming):
    assert run((-10, 10, 50, 12.873, 10.421), **naming)["flow_dev_pct"] == pytest.approx(0, abs=1e-6)


def test_the_worst_reading_decides():
    outcome = run((10, 0, 30, 51, 14), (10, 7.5, 30, 30, 14), model="LL 1 1/2")
    assert outcome.criteria["suction_flow"]["pct_of_rated"] == pytest.approx(100 * 30 / 38)


@pytest.mark.parametrize(
    ("row", "model", "code"),
    [
        ((-15, 10, 50, 12, 10), "LL 1 1/4", "outside_chart"),
        ((10, 15, 15, 2, 10), "LL 1 1/4", "outside_chart"),
        ((-10, 10, 50, 12, 10), "XX 2", "no_chart"),
    ],
)
def test_nothing_is_judged_off_the_chart(row, model, code):
    outcome = run(row, model=model)
    assert outcome["verdict"] == "inconclusive"
    assert code in outcome.findings


def test_a_steam_jet_is_held_to_its_steam():
    columns = COLUMNS.replace("Motive flow [gpm]", "Steam flow [lb/h],Suction temperature [°F]")
    outcome = run((-10, 30, 120, 65, 800, 120), model="GL 2", columns=columns)
    assert outcome["failed_criteria"] == "steam_flow"
    assert outcome.criteria["steam_flow"]["pct_of_rated"] == pytest.approx(100 * 800 / (390 * 1.82))


def test_without_a_tolerance_it_is_compared_but_unrated():
    outcome = judge(table({"Model": "LL 1 1/2"}, COLUMNS, [(-10, 10, 50, 10.5, 17)]), *CHARTS)
    assert (outcome["verdict"], outcome["flow_dev_pct"]) == ("unrated", pytest.approx(-50))
