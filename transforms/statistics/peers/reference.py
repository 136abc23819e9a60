"""A model's reference build, and the robust curve through its tests at that build."""

from typing import Any

import numpy as np
import polars as pl
from numpy.polynomial import polynomial

from transforms.fitting.polynomials import Floats
from transforms.physics.trimming import PLAIN_EXPONENTS
from transforms.statistics.peers.builds import MOST_TRIM, speed_class, to_reference_build
from transforms.statistics.robust import MAD_TO_SIGMA, products

c = pl.col
# The curve rests on a model's first tests and then stays as it is, so that it cannot follow a drift.
REFERENCE_TESTS = 500
# Of two tests that differ, neither is the usual one.
LEAST_TESTS = 3
MOST_DEGREE = 3
# Fitted exponents outside these say more about wrongly recorded diameters than about trimming.
_LOWEST_EXPONENTS, _HIGHEST_EXPONENTS = (0.5, 1.0), (2.5, 3.5)
# A trim of 3 % moves head by 6 %, which several tests show clearly.
_CLEAR_TRIM, _LEAST_TRIMMED_TESTS = 0.03, 5
# Tukey's constant for 95 % efficiency, and the least relative scatter that any rig has.
_BIWEIGHT_SIGMAS, _LEAST_SCATTER = 4.685, 0.003
_ROUNDS = 8  # of each stage of the fit; more change no figure that is shown


def fit_reference(points: pl.DataFrame, is_multistage: bool) -> dict[str, Any]:
    """One model's row of `reference_builds`, without its scatter. Too few tests give a build and no curve.

    `points` are PEER_POINTS, joined with their TEST_BUILDS.
    """
    tests = points.unique("test_key", keep="first", maintain_order=True)
    build = {
        "build_speed_rpm": _usual_speed(tests),
        "build_impeller_mm": _usual_impeller(tests["impeller_mm"].drop_nulls().to_numpy()),
        "is_multistage": is_multistage,
        "power_basis": tests["power_basis"].drop_nulls().mode().min(),
        **PLAIN_EXPONENTS,
    }
    plain = _at_reference(points, build)
    count = plain["test_key"].n_unique()
    if count < LEAST_TESTS:
        return {**build, "tests": count, "is_trim_fitted": False}
    trimmed = plain.filter(c("log_trim").abs() >= _CLEAR_TRIM)["test_key"].n_unique()
    is_trim_fitted = trimmed >= _LEAST_TRIMMED_TESTS
    scaled = plain
    if is_trim_fitted:
        build |= _trim_exponents(plain)
        scaled = _at_reference(points, build)
    low, high = np.quantile(scaled["flow_m3h"].to_numpy(), [0.01, 0.99])
    scaled = scaled.filter(c("flow_m3h") <= 1.05 * high)
    powered = scaled.filter(c("power_kw") > 0, c("power_basis") == pl.lit(build["power_basis"], pl.String))
    curves = {"head": _curve(scaled, "head_m")}
    if powered["test_key"].n_unique() >= LEAST_TESTS:
        curves["power"] = _curve(powered, "power_kw")
    # A straight line may be extended as far as a short test's is. A bent curve soon goes wrong beyond its readings.
    reach = high * (0.15 if len(curves["head"]) <= 2 else 0.03)
    return {
        **build,
        "tests": count,
        "is_trim_fitted": is_trim_fitted,
        "flow_min_m3h": max(low - reach, 0.0),
        "flow_max_m3h": high + reach,
        **{
            f"{name}_c{power}": float(f"{value:.9g}")
            for name, curve in curves.items()
            for power, value in enumerate(np.pad(curve, (0, MOST_DEGREE + 1 - len(curve))))
        },
    }


def curve_at(quantity: str, flow_m3h: pl.Expr) -> pl.Expr:
    """Head or power of one stage, for rows that have their model's columns of `reference_builds`.

    It is c₀ + c₁·Q + c₂·Q² + c₃·Q³:

    >>> curve = pl.DataFrame({"head_c0": 50.0, "head_c1": 0.0, "head_c2": -0.25, "head_c3": 0.0})
    >>> curve.select(curve_at("head", pl.lit(10))).item()
    25.0
    """
    value = c(f"{quantity}_c{MOST_DEGREE}")
    for power in reversed(range(MOST_DEGREE)):
        value = value * flow_m3h + c(f"{quantity}_c{power}")
    return value


def _usual_speed(tests: pl.DataFrame) -> float | None:
    """The middle of the most common class of speed, or None if most tests record none."""
    classes = tests.group_by(speed_class(c("speed_rpm")).alias("class")).agg(pl.len(), c("speed_rpm").median())
    speed: float | None = classes.sort("len", "speed_rpm")["speed_rpm"].round_sig_figs(3)[-1]
    return speed


def _usual_impeller(diameters_mm: Floats) -> float | None:
    """The diameter from which the trim law reaches most tests; of those, the most common."""
    sizes, counts = np.unique(diameters_mm, return_counts=True)
    reached = (np.abs(sizes / sizes[:, None] - 1) <= MOST_TRIM + 1e-9) @ counts
    # A stray diameter must not become the reference just because it reaches itself too.
    candidates = np.flatnonzero(reached >= 0.95 * reached.max(initial=0))
    if len(sizes) == 0:
        return None
    _, most_common = max(zip(counts[candidates], sizes[candidates], strict=True))
    return float(most_common)


def _at_reference(points: pl.DataFrame, build: dict[str, Any]) -> pl.DataFrame:
    scales = to_reference_build(c("speed_rpm"), c("impeller_mm"), c("stages"))
    numbers = ("build_speed_rpm", "build_impeller_mm", *PLAIN_EXPONENTS)
    return (
        points.with_columns(
            *(pl.lit(build[name], pl.Float64).alias(name) for name in numbers), is_multistage=build["is_multistage"]
        )
        .with_columns(
            c("flow_m3h") * scales.flow,
            c("head_m") * scales.head,
            c("power_kw") * scales.power,
            log_trim=(c("build_impeller_mm") / c("impeller_mm")).log().fill_null(0.0),
        )
        .filter(c("flow_m3h").is_not_null(), c("head_m") > 0)
        .with_columns(weight=1 / pl.len().over("test_key"))  # each test counts once
    )


def _degree(flow: Floats) -> int:
    """As many terms as the flows support: tests at one duty point give a level, whole sweeps a cubic."""
    low, high = np.quantile(flow, [0.02, 0.98])
    if high - low <= 0.01 * high:
        return 0
    counts = np.histogram(flow, bins=8, range=(0, high))[0]
    places = int((counts >= max(2, 0.02 * len(flow))).sum())
    if places == 3 and low <= 0.5 * high:  # three flows that lie far apart fix a parabola
        return 2
    return max(1, min(places - 2, MOST_DEGREE))


def _robust_solution(terms: Floats, values: Floats, weight: Floats) -> Floats:
    """Least absolute misses first, then Tukey's biweight w = (1 − u²)², by reweighted least squares.

    The first stage finds the curve of the majority, and the second gives outliers no weight (Beaton and Tukey, 1974).
    """
    size = np.median(values)
    trust, both = np.ones(len(values)), np.vstack([terms.T, values]).T
    for step in range(3 * _ROUNDS):
        sums = products(terms * (weight * trust)[:, None], both)
        solution = np.linalg.lstsq(sums[:, :-1], sums[:, -1], rcond=1e-13)[0]
        miss = np.abs(values - terms @ solution) / size
        if step < 2 * _ROUNDS:
            trust = 1 / np.maximum(miss, _LEAST_SCATTER)
        else:
            scatter = max(MAD_TO_SIGMA * float(np.median(miss)), _LEAST_SCATTER)
            trust = (1 - (miss / (_BIWEIGHT_SIGMAS * scatter)) ** 2).clip(0) ** 2
    return np.asarray(solution, dtype=np.float64)


def _curve(points: pl.DataFrame, quantity: str) -> Floats:
    """Coefficients in ascending powers of flow."""
    flow, values, weight = (points[name].to_numpy() for name in ("flow_m3h", quantity, "weight"))
    top, degree = flow.max() or 1.0, _degree(flow)
    found = _robust_solution(polynomial.polyvander(flow / top, degree), values, weight)
    # Against a fixed valve a weak pump gives less flow and less head. That line is no pump curve, and would hide it.
    if quantity == "head_m" and degree == 1 and found[1] > 0:
        found = _robust_solution(np.ones((len(flow), 1)), values, weight)
    return np.asarray(found / top ** np.arange(len(found)), dtype=np.float64)


def _trim_exponents(plain: pl.DataFrame) -> dict[str, float]:
    """Gauss-Newton steps on H·dᵇ = f(Q·dᵃ), which is H ≈ f(Q) + δa·Q·f′(Q)·ln d − δb·f(Q)·ln d.

    Tests at one duty point cannot tell a from b, so there a stays 1.
    """
    flow, head, log_trim, weight = (plain[name].to_numpy() for name in ("flow_m3h", "head_m", "log_trim", "weight"))
    flow = flow / (np.quantile(flow, 0.99) or 1.0)
    is_near = flow <= 1.05
    flow, head, log_trim, weight = (each[is_near] for each in (flow, head, log_trim, weight))
    degree, start = _degree(flow), np.array(list(PLAIN_EXPONENTS.values()))
    exponents = start
    for _ in range(3):
        q, h = (each * np.exp(more * log_trim) for each, more in zip((flow, head), exponents - start, strict=True))
        powers = polynomial.polyvander(q, degree)
        curve = _robust_solution(powers, h, weight)
        by_flow = q * polynomial.polyval(q, polynomial.polyder(curve)) * log_trim
        if degree < 2:
            by_flow = np.zeros_like(by_flow)
        steps = _robust_solution(np.column_stack([powers, by_flow, -(powers @ curve) * log_trim]), h, weight)[-2:]
        exponents = np.clip(exponents + steps, _LOWEST_EXPONENTS, _HIGHEST_EXPONENTS)
    return dict(zip(PLAIN_EXPONENTS, exponents.round(3).tolist(), strict=True))
