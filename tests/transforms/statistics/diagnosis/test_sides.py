"""One side of production against the other, on lines whose truth is known."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import ttest_rel

from dashboard.content.sides import Names, answer, cost_facts
from tests.statistics_lab import production, shifted
from tests.transforms.statistics.diagnosis.rates import DESIGNS, NO_LABELS, coverage, labelled, line, moved
from transforms.comparison.period import Period
from transforms.statistics.diagnosis import sides
from transforms.statistics.diagnosis.regression import Contrast
from transforms.statistics.diagnosis.sides import HEAD, Gap, gap_between, gaps_between
from transforms.statistics.metrics import YIELD
from warehouse.queries import sides as queries
from warehouse.settings import Costs

c = pl.col
HALF = c("chance") < 0.5
NAMES = Names("Supplier B", "A", is_judged=True)


def head_gap(pumps, **factors):
    return gap_between(pumps, labelled(pumps, **factors) if factors else NO_LABELS, HEAD, 0.05)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_interval_holds_the_truth(design):
    # A true 95 % gives fewer than 52 of 60 less than 3 times in 1,000.
    assert coverage(design, range(60)) >= 52 / 60


def test_with_one_pump_of_each_side_in_each_batch_it_is_the_paired_t_test():
    pumps = line(1, size=2, batch_sigma=5).with_columns(is_own=c("test_key") % 2 == 0)
    paired = ttest_rel(pumps.filter("is_own")[HEAD], pumps.filter(~c("is_own"))[HEAD]).confidence_interval()
    found = head_gap(pumps).contrast
    assert (found.effect - found.reach(), found.effect + found.reach()) == pytest.approx(tuple(paired), abs=0.03)


def test_a_supplier_that_mostly_serves_the_weaker_model_is_not_blamed_for_it():
    is_weak = c("number") % 2 == 0
    pumps = line(2, 60).with_columns(
        model_key=is_weak.cast(pl.String), is_own=c("chance") < pl.when(is_weak).then(0.85).otherwise(0.15)
    )
    pumps = moved(moved(pumps, -6, is_weak), 1.5, c("is_own"))
    assert pumps.filter("is_own")[HEAD].mean() < pumps.filter(~c("is_own"))[HEAD].mean() - 2
    gap = head_gap(pumps)
    assert (gap.verdict, gap.contrast.effect) == (sides.DIFFERS, pytest.approx(1.5, abs=0.4))


def test_a_supplier_is_not_blamed_for_the_rig_that_tests_most_of_its_pumps():
    on_bad_rig = c("chance").is_between(0.1, 0.6)
    gap = head_gap(moved(line(3, 60).with_columns(is_own=HALF), -3, on_bad_rig), rig=on_bad_rig)
    assert gap.plain.effect == pytest.approx(-3 * (0.8 - 0.2), abs=0.4)
    assert gap.verdict == sides.SAME
    assert "until the other things on record are allowed for" in answer([gap], NAMES).text


def test_what_goes_wholly_with_the_sides_is_named():
    pumps = moved(line(4).with_columns(is_own=HALF), -3, c("is_own"))
    gap = head_gap(pumps, rig=c("is_own"), mould=c("test_key") % 3)
    assert (gap.verdict, gap.rivals) == (sides.TIED, ("rig",))
    assert "also differ in rig. The data cannot tell which is the cause" in answer([gap], NAMES).text
    assert "OP-1" not in answer([gap], Names("Operator OP-1", "The others", is_judged=False)).title
    by_model = head_gap(pumps.with_columns(model_key=c("is_own").cast(pl.String)))
    assert (by_model.verdict, by_model.contrast) == (sides.BY_MODEL, None)


def test_something_recorded_on_one_side_only_is_no_rival():
    pumps = moved(line(5).with_columns(is_own=HALF), -3, c("is_own"))
    assert head_gap(pumps, mould=pl.when("is_own").then(c("test_key") % 3)).verdict == sides.DIFFERS


def test_a_drift_is_not_blamed_on_the_later_supplier():
    pumps = moved(line(6, 40).with_columns(is_own=c("number") >= 20), -0.2 * c("number"), pl.lit(True))
    gap = head_gap(pumps)
    assert gap.plain.effect == pytest.approx(-4, abs=0.5)
    assert not gap.is_clear and gap.blurred_by == (sides.DATE,)


def test_many_pumps_in_two_batches_are_too_few():
    pumps = line(7, batches=10, size=100).with_columns(is_own=c("number") < 2)
    assert head_gap(moved(pumps, -3, c("is_own"))).verdict == sides.FEW


def test_one_bad_lot_of_four_does_not_prove_its_supplier_worse():
    lot = pl.format("{}{}", "is_own", c("batch_chance") * 4 // 1)
    pumps = moved(line(8, 80).with_columns(is_own=HALF), -6, c("is_own") & (c("batch_chance") < 0.25))
    assert (head_gap(pumps).verdict, head_gap(pumps, lot=lot).verdict) == (sides.DIFFERS, sides.WIDE)


def test_no_difference_needs_a_narrow_interval():
    few, many = (line(9, batches, size=4).with_columns(is_own=c("test_key") % 2 == 0) for batches in (4, 100))
    assert (head_gap(few).verdict, head_gap(many).verdict) == (sides.WIDE, sides.SAME)
    # No failure among 100 pumps allows a yield as low as 96.3 % (Wilson).
    assert (
        gap_between(many.head(200).with_columns(pl.lit(100.0).alias(YIELD)), NO_LABELS, YIELD, 0.05).verdict
        == sides.WIDE
    )


def test_more_levels_need_more_evidence_and_a_person_needs_most():
    pumps = line(10).with_columns(c(HEAD) * 4, is_own=HALF)
    unmoved = head_gap(pumps).contrast

    def verdicts(t):
        shown = moved(pumps, t * unmoved.error - unmoved.effect, c("is_own"))
        ways = ((2, False), (20, False), (20, True))
        return [
            gaps_between(shown, NO_LABELS, n, is_person=is_person)[0].verdict == sides.DIFFERS for n, is_person in ways
        ]

    # For about 20 degrees of freedom, the three risks 0.05/3, 0.05/60 and 0.001/60 are at t = 2.6, 3.9 and 5.6.
    assert np.array([verdicts(3.2), verdicts(4.8), verdicts(7)]).sum(axis=1).tolist() == [1, 2, 3]


def test_failures_are_priced_only_as_far_as_they_are_proven():
    costs = Costs(failure=50, currency="EUR")
    gap = Gap(YIELD, sides.DIFFERS, 200, 200, Contrast(-10, 2.5, 1e6))  # 10 ± 4.9 % of 200 pumps
    assert dict(cost_facts([gap], 40, costs)) == {
        "Extra failures": "20 (10 to 30)",
        "Their cost": "1,000 EUR (510 to 1,490)",
    }
    assert cost_facts([gap._replace(verdict=sides.CHANCE)], 25, Costs()) == [
        ("Extra failures", "20 (10 to 25), not proven")
    ]


@pytest.mark.slow
def test_a_faulty_rig_shows_only_where_rigs_are_compared_and_a_number_is_split(study):
    tests = production(1, ("P-1", "P-2")).with_columns(clearance=(pl.int_range(pl.len()) % 7 + 1) / 10)
    tests = shifted(shifted(tests, 3, c("rig") == "R2", c("number") > 30), -1.5, c("clearance") > 0.4)
    draft = study(tests, ("supplier", "clearance"))
    scope = queries.Scope(("p-1", "p-2"), Period())
    by_number = queries.sides(draft, scope, "clearance", 0.4)
    assert by_number.doubts == {"rig": 2 * 10 * 4}
    assert by_number.gaps[0].contrast.effect == pytest.approx(-1.5, abs=0.3)
    lately = Period(tests.filter(number=31)["tested_at"][0].date())
    by_rig = queries.sides(draft, scope._replace(period=lately), "rig", "r2")
    assert (by_rig.doubts, by_rig.gaps[0].contrast.effect) == ({}, pytest.approx(3, abs=0.5))
