import json

import numpy as np
import polars as pl
import pytest
from scipy.interpolate import PchipInterpolator

from tests.judge import FLOWS, PUMP_RATING, judge, pump
from tests.lab import OUTSIDE, needs_outside
from transforms.fitting.fits import Curves
from transforms.fitting.interpolation import Interpolation
from transforms.fitting.outliers import outlier_misses
from transforms.fitting.polynomials import PointSets, fit_polynomials
from transforms.fitting.stored_curves import trace, values_at


def sets_of(*pairs):
    owner = np.concatenate([np.full(len(x), number) for number, (x, _) in enumerate(pairs)])
    x, y = (np.concatenate(part).astype(float) for part in zip(*pairs, strict=True))
    return PointSets.of(len(pairs), owner, x, y)


def random_sets(seed, count=40):
    rng = np.random.default_rng(seed)
    flows = [np.cumsum(rng.uniform(0.5, 2, rng.integers(6, 15))) for _ in range(count)]
    return [(x, rng.normal(size=len(x))) for x in flows]


@needs_outside
@pytest.mark.parametrize("name", ["pontius", "filip", *(f"wampler{n}" for n in range(1, 6))])
def test_nist_certified_fits(name):
    certified = json.loads((OUTSIDE / "statistics/nist/certified.json").read_text())[name]
    x, y = np.loadtxt(OUTSIDE / f"statistics/nist/{name}.csv", delimiter=",", skiprows=1).T
    fit = fit_polynomials(sets_of((x, y)), np.array([certified["degree"]]))
    assert fit.coefficients[:, 0] == pytest.approx(certified["coefficients_ascending"], rel=1e-6)
    assert fit.residual_sd[0] == pytest.approx(certified["residual_sd"], rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_fits_of_many_sets_agree_with_numpy(degree):
    pairs = random_sets(degree)
    fit = fit_polynomials(sets_of(*pairs), np.full(len(pairs), degree))
    for number, (x, y) in enumerate(pairs):
        assert fit.coefficients[:, number] == pytest.approx(np.polyfit(x, y, degree)[::-1], rel=1e-6, abs=1e-9)
        design = np.vander(x, degree + 1)
        assert fit.leverage(np.full(len(x), number), x) == pytest.approx(np.diag(design @ np.linalg.pinv(design)))


def test_interpolation_of_many_sets_agrees_with_scipy():
    pairs = random_sets(1)
    interpolation = Interpolation(sets_of(*pairs))
    for number, (x, y) in enumerate(pairs):
        wanted = np.linspace(x[0], x[-1], 50)
        assert interpolation.at(np.full(50, number), wanted) == pytest.approx(PchipInterpolator(x, y)(wanted))


def test_the_degree_rises_only_where_the_points_support_it():
    rng = np.random.default_rng(0)
    x = np.linspace(0, 1, 11)
    noisy = Curves(sets_of(*((x, 40 - 10 * x**2 + rng.normal(0, 0.1, 11)) for _ in range(1000))))
    assert np.mean(noisy.polynomials.degree == 2) > 0.96  # two tests at 1 % each
    exact = Curves(sets_of((x, 40 - 10 * x**3), (x, 40 - 10 * x**4), (x[::3], 40 - 10 * x[::3] ** 3), (x, 3 - x)))
    assert exact.polynomials.degree.tolist() == [3, 4, 2, 2]


def test_a_straight_line_does_not_upset_the_search():
    curves = Curves(sets_of((FLOWS, 50 - 0.2 * FLOWS), (FLOWS, 50 - 0.2 * FLOWS), (FLOWS, 50 - 0.2 * FLOWS)))
    assert curves.meets(np.array([30.0, 50.0, 60.0])) == pytest.approx([100, 0, np.nan], abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("dip_m", [0, 3])
def test_the_stored_curve_is_the_one_that_was_judged(dip_m):
    readings = pump(lambda q: 40 - 0.001 * q**2 - dip_m * (q > 100) * (q - 100) / 10, shaft_power_kw=5 + 0.06 * FLOWS)
    result = judge(readings, PUMP_RATING | {"rated_efficiency_pct": 75})
    details, duty = result.judged.details, result.criteria["efficiency"]
    assert result.curves["head_m"]["method"] == ("interpolation" if dip_m else "polynomial")
    wanted = {"test_key": [0] * 3, "quantity": ["head_m", "efficiency_pct", "head_m"]}
    values = values_at(
        details.curves,
        details.points,
        pl.DataFrame(wanted | {"flow_m3h": [100.0, duty["at_flow_m3h"], 131.0]}),
    )
    assert values["value"].to_list() == [pytest.approx(30), pytest.approx(duty["value"]), None]
    assert trace(details.curves, details.points)["value"].null_count() == 0


def test_an_outlier_is_found_and_scatter_seldom_is():
    rng = np.random.default_rng(0)
    x, owner = np.tile(np.linspace(0, 1, 11), 500), np.repeat(np.arange(500), 11)
    y = 40 - 10 * x**2 + rng.normal(0, 0.1, len(x))
    assert np.isfinite(outlier_misses(500, owner, x, y)[1]).sum() < 20
    y[4::11] -= 3
    misses = outlier_misses(500, owner, x, y)[1]
    assert np.flatnonzero(np.isfinite(misses)).tolist() == list(range(4, len(x), 11))
    assert misses[4::11] == pytest.approx(-3, abs=0.5)
