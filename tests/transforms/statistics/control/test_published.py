"""The results that R's qcc 3.0 publishes. It rounds d2 to three decimals, hence the tolerance."""

import json

import numpy as np
import polars as pl
import pytest

from tests.lab import OUTSIDE, needs_outside
from tests.transforms.statistics.lines import alarmed, chart_of, one_line, yield_chart_of
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.alarms import with_memory
from transforms.statistics.control.capability import capability

pytestmark = needs_outside
c = pl.col
QCC = OUTSIDE / "statistics" / "qcc"


def textbook(baseline, sigma="range", **more):
    charts = {"ewma_weight": 0.2, "ewma_sigmas": 2.7, "cusum_slack": 0.5, "cusum_limit": 5}
    return BatchRules(limits="textbook", baseline_batches=baseline, sigma=sigma, **charts, **more)


def near(value):
    return pytest.approx(value, rel=5e-4, abs=1e-9)


@pytest.fixture(scope="module")
def published():
    return json.loads((QCC / "expected.json").read_text())


def rings(without=()):
    rows = pl.read_csv(QCC / "pistonrings.csv").with_row_index(offset=1).filter(~c("index").is_in(list(without)))
    return one_line(rows.group_by("sample", maintain_order=True).agg("diameter")["diameter"].to_list())


def viscosities(without=()):
    rows = pl.read_csv(QCC / "viscosity.csv").filter(~c("batch").is_in(list(without)))
    return one_line([[value] for value in rows["viscosity"]])


def assert_limits(row, expected, last_digit):
    assert row["sigma_within"] == near(expected["sigma"])
    for ours, theirs in (("centre", "center"), ("lower_limit", "lcl"), ("upper_limit", "ucl")):
        assert row[ours] == pytest.approx(expected[theirs], abs=last_digit)


def ewma_limits(chart, rules, number):
    row = with_memory(chart, rules).row(number - 1, named=True)
    return [row["centre"] + side * row["ewma_limit"] * row["std_error"] for side in (-1, 1)]


def test_chart_of_means(published):
    expected = published["pistonrings"]["xbar"]
    assert_limits(chart_of(rings(), textbook(25)).row(0, named=True), expected, 1e-5)
    assert alarmed(rings(), textbook(25), rule="limit") == expected["beyond"]


@pytest.mark.parametrize(("name", "sigma"), [("r", "range"), ("s", "sd")])
def test_charts_of_spread(published, name, sigma):
    expected, row = published["pistonrings"][name], chart_of(rings(), textbook(25, sigma)).row(0, named=True)
    assert row["sigma_within"] == near(expected.get("sigma", published["pistonrings"]["xbar"]["sigma"]))
    found = [row[f"spread_{part}"] for part in ("centre", "lower_limit", "upper_limit")]
    assert found == near([expected[part] for part in ("center", "lcl", "ucl")])


def test_unequal_batches(published):
    expected = published["pistonrings"]["xbar_unequal"]
    batches = rings(expected["dropped_rows_1based"])
    assert chart_of(batches, textbook(25))["centre"][0] == pytest.approx(expected["center"], abs=1e-5)
    assert alarmed(batches, textbook(25), rule="limit") == expected["beyond"]


def test_ewma_and_cusum(published):
    expected, rules = published["pistonrings"], textbook(25)
    for number in (1, 40):
        limits = ewma_limits(chart_of(rings(), rules), rules, number)
        assert limits == pytest.approx(expected["ewma"][f"limits_at_{number}"], abs=1e-5)
    assert alarmed(rings(), rules, rule="ewma") == expected["ewma"]["signals"]
    assert alarmed(rings(), rules, rule="cusum", direction="high") == expected["cusum"]["upper_signals"]


def test_individuals(published):
    expected, rules = published["viscosity"], textbook(20)
    assert_limits(chart_of(viscosities(), rules).row(0, named=True), expected["individuals"], 1e-3)
    assert alarmed(viscosities().head(20), rules, rule="limit") == expected["individuals"]["beyond_in_trial"]
    without = chart_of(viscosities([4]), textbook(19)).row(0, named=True)
    assert_limits(without, expected["individuals_without_4"], 1e-3)
    for number in (1, 35):
        limits = ewma_limits(chart_of(viscosities(), rules), rules, number)
        assert limits == pytest.approx(expected["ewma"][f"limits_at_{number}"], abs=3e-4)
    assert alarmed(viscosities(), rules, rule="ewma") == expected["ewma"]["signals"]


@pytest.mark.parametrize(
    ("data", "case", "without"),
    [("orangejuice", "p", []), ("orangejuice", "p_without_15_23", [15, 23]), ("orangejuice2", "p", [])],
)
def test_p_charts(published, data, case, without):
    """Ours are of the share that passes, in per cent."""
    expected = published[data][case]
    cans = pl.read_csv(QCC / f"{data}.csv").filter(~c("sample").is_in(without))
    chart = yield_chart_of((cans["size"] - cans["D"]).to_numpy(), 50, textbook(cans["trial"].sum()))
    failing = 1 - np.array(chart.select("centre", "upper_limit", "lower_limit").row(0)) / 100
    assert failing.tolist() == near([expected[part] for part in ("center", "lcl", "ucl")])
    beyond = cans.filter(~chart["mean"].is_between(chart["lower_limit"], chart["upper_limit"]))
    if "beyond" in expected:
        assert beyond["sample"].to_list() == expected["beyond"]
    if "beyond_in_trial" in expected:
        assert beyond.filter("trial")["sample"].to_list() == expected["beyond_in_trial"]
        assert chart["std_error"][0] / 100 == near(expected["sigma"])
        assert (50 * failing).tolist() == near(list(published[data]["np"].values()))


def capability_of(batches, case):
    rules = textbook(batches.height)
    limits = {
        "lower_tolerance": case.get("lsl"),
        "upper_tolerance": case.get("usl"),
        "target": case.get("target"),
    }
    tolerances = batches.head(1).select("model_key", "metric", **{k: pl.lit(v, pl.Float64) for k, v in limits.items()})
    return capability(chart_of(batches, rules), tolerances, rules).row(0, named=True)


def test_capability(published):
    for case in published["pistonrings"]["capability"]:
        found = capability_of(rings().head(25), case)
        for index in ("cp", "cpl", "cpu", "cpk"):
            assert found[index] == pytest.approx(case[index], abs=7e-4)
        assert float(f"{found['cpm']:.3g}") == case["cpm"]
        if "cpk_ci95" in case:
            assert [found["cpk_low"], found["cpk_high"]] == near(case["cpk_ci95"])


@pytest.mark.parametrize("side", ["usl_only", "lsl_only"])
def test_one_sided_capability(published, side):
    example = published["one_sided_from_test_capability_R"]
    found = capability_of(one_line(example["subgroups"]), example[side])
    assert found["cp"] is None
    assert [found["cpk"], found["ppk"]] == near([example[side]["cpk"], example[side]["ppk"]])
