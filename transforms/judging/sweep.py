"""What centrifugal and jet tests share: from corrected points to curves, best point and criteria."""

from dataclasses import replace

import numpy as np
import polars as pl

from transforms.catalogue.curves import deviation_from_catalogue
from transforms.fitting.fits import Curves, nullable, numbers, peak
from transforms.fitting.polynomials import Floats, PointSets
from transforms.fitting.stored_curves import POINT_COLUMNS
from transforms.frames import shown
from transforms.judging.judgement import Evidence, Judgement, combined, findings_of
from transforms.physics.correction import rated_density_kg_m3
from transforms.physics.hydraulics import water_power_kw
from transforms.standards import Standard, Sweeps, standard_named, standards

c = pl.col
# Of the highest head: a third of the widest grade. Beyond it a polynomial does not describe the points.
_POOR_FIT_SHARE = 0.07 / 3
# Per cent of rated. Metres for feet give 30 and feet for metres 328; a pump that runs at all does neither.
_CREDIBLE_PCT = (36, 280)
_NAMES = {"head_m": "head", "dlwl_m": "depth", "power_kw": "power", "current_a": "current"}


def judge_sweeps(evidence: Evidence, test_type: str, quantities: tuple[str, ...]) -> Judgement:
    """`evidence` holds tests from `with_basis`, and readings from `corrected`."""
    own_standard = next(s for s in standards().values() if s.test_type == test_type)
    tests = evidence.tests.with_columns(judged_by=pl.when("is_rated").then(_standard_of_rating(own_standard)))
    parts = [Judgement(points=evidence.readings)]
    for (name,), group in tests.partition_by("judged_by", as_dict=True).items():
        standard = standards().get(name)
        if standard is None or standard.test_type != test_type:
            standard = None
            parts.append(_unjudged(group.filter("is_rated"), own_standard))
        parts.append(_judge_group(evidence.only(group), standard, quantities))
    return combined(parts)


def _standard_of_rating(fallback: Standard) -> pl.Expr:
    by_pump_type = (
        pl.when(c("pump_type").str.contains("(?i)jet") | c("rated_dlwl_m").is_not_null())
        .then(pl.lit("IS 12225"))
        .when(c("grade").is_not_null())
        .then(pl.lit("ISO 9906"))
    )
    return pl.coalesce(standard_named(c("standard")), "standard", by_pump_type, pl.lit(fallback.name))


def _unjudged(tests: pl.DataFrame, own_standard: Standard) -> Judgement:
    note = pl.format(
        f'The catalogue rates this model by "{{}}", but a {own_standard.test_type} test is judged by '
        f"{own_standard.name}. Correct the test type or the catalogue.",
        "judged_by",
    )
    criteria = tests.select(
        "test_key", criterion=pl.lit(own_standard.main_criterion), outcome=pl.lit("inconclusive"), note=note
    )
    return Judgement(criteria=criteria, findings=findings_of(tests, "warning", "other_standard", note))


def _judge_group(evidence: Evidence, standard: Standard | None, quantities: tuple[str, ...]) -> Judgement:
    tests, points = evidence.tests, evidence.readings
    owner = np.searchsorted(tests["test_key"].to_numpy(), points["test_key"].to_numpy())
    flow = numbers(points, "corrected_flow_m3h")
    curves = {
        quantity: Curves(PointSets.of(tests.height, owner, flow, numbers(points, POINT_COLUMNS[quantity])))
        for quantity in quantities
    }
    judged = Judgement(results=tests.select("test_key"))
    if standard is not None:
        judged = _withhold_doubtful(standard.judge(Sweeps(tests, curves, evidence.rules)), tests)
    fit_findings = [_review_fit(tests, name, curve, has_duty=standard is not None) for name, curve in curves.items()]
    best_point, efficiency_curves = _efficiency(tests, curves["head_m"], curves["power_kw"])
    own = tests.select(
        "test_key",
        "reference_speed_rpm",
        "correction",
        "power_basis",
        "assumptions",
        "judged_by",
        *best_point,
        catalogue_curve_dev_pct=deviation_from_catalogue(evidence, owner),
    )
    deviations = judged.results.drop(own.columns[1:], strict=False)
    tables = [
        curve.table().with_columns(tests["test_key"], quantity=pl.lit(name)).drop_nulls("method")
        for name, curve in curves.items()
    ]
    return combined(
        [
            replace(judged, results=own.join(deviations, on="test_key", how="left")),
            *(Judgement(curves=table) for table in (*tables, efficiency_curves)),
            *(Judgement(findings=findings) for findings in fit_findings),
        ]
    )


def _review_fit(tests: pl.DataFrame, quantity: str, curve: Curves, *, has_duty: bool) -> pl.DataFrame:
    """Says where a polynomial will not do. Without a duty point, all of a head curve counts as near it."""
    miss = curve.worst_miss(curve.low, curve.high)
    with np.errstate(all="ignore"):
        share = miss / curve.points.largest(np.abs(curve.points.y))
    is_poor = curve.exists & (share > _POOR_FIT_SHARE) & (quantity in ("head_m", "dlwl_m"))
    if not has_duty:
        curve.interpolate_where(is_poor)
    rows = tests.select(
        "test_key", miss_pct=nullable(100 * share), is_interpolated=pl.Series(curve.is_interpolated)
    ).filter(is_poor | curve.is_interpolated)
    consequence = (
        pl.when("is_interpolated")
        .then(pl.lit("The curve follows the points by monotone interpolation instead."))
        .otherwise(pl.lit("Near the duty point it fits, so it is used."))
    )
    message = pl.format(
        f"A polynomial fits the {_NAMES[quantity]} points poorly: it misses by up to {{}} % of the highest value. "
        "{} Check the readings.",
        shown(c("miss_pct"), 2),
        consequence,
    )
    return findings_of(rows, "warning", "poor_fit", message)


def _efficiency(tests: pl.DataFrame, head: Curves, power: Curves) -> tuple[list[pl.Series], pl.DataFrame]:
    """The best-efficiency point, where the test passed through it, and the efficiency curves' rows."""
    pct_per_unit = numbers(tests, 100 * water_power_kw(pl.lit(1.0), pl.lit(1.0), rated_density_kg_m3()))

    def efficiency_pct(flow_m3h: Floats) -> Floats:
        power_kw = power.at(flow_m3h)
        return pct_per_unit * flow_m3h * head.at(flow_m3h) / np.where(power_kw > 0, power_kw, np.nan)

    low, high = np.maximum(head.low, power.low), np.minimum(head.high, power.high)
    flow = peak(efficiency_pct, low, high)
    edge = 1e-3 * (high - low)
    flow = np.where((flow > low + edge) & (flow < high - edge) & (efficiency_pct(flow) <= 100), flow, np.nan)
    best_point = [
        nullable(flow).alias("bep_flow_m3h"),
        nullable(head.at(flow)).alias("bep_head_m"),
        nullable(efficiency_pct(flow)).alias("bep_efficiency_pct"),
    ]
    rows = tests.select(
        "test_key",
        quantity=pl.lit("efficiency_pct"),
        method=pl.lit("derived"),
        flow_min_m3h=nullable(low),
        flow_max_m3h=nullable(high),
        density_kg_m3=rated_density_kg_m3(),
    )
    return best_point, rows.filter(c("flow_min_m3h") < c("flow_max_m3h"))


def _withhold_doubtful(judged: Judgement, tests: pl.DataFrame) -> Judgement:
    """No pass or fail for a test that cannot be corrected, or whose figures point to a wrong unit."""
    is_uncorrected = c("correction").is_in(["none", "own speed"]) & (
        c("rated_speed_rpm").is_not_null() | (c("rated_frequency_hz").is_not_null() & (c("correction") == "none"))
    )
    uncorrected = findings_of(
        tests.filter(is_uncorrected),
        "warning",
        "no_speed",
        "The test records no speed or frequency, so it cannot be corrected to the rating and gets no verdict. "
        'Add the speed to the file, or a line such as speed = "2900 rpm" under [test] in a profile.',
    )
    incredible = findings_of(
        judged.criteria.filter(~c("pct_of_rated").is_between(*_CREDIBLE_PCT) & (c("criterion") != "current")).unique(
            "test_key", keep="first", maintain_order=True
        ),
        "warning",
        "unit_suspect",
        pl.format(
            "Criterion {} comes to {} % of its rating, which points to a wrong unit or model, so the test gets no "
            "verdict. Check the units of the file and of the catalogue.",
            "criterion",
            shown(c("pct_of_rated"), 3),
        ),
    )
    doubts = pl.concat([uncorrected, incredible])
    if doubts.is_empty():
        return judged
    first_doubt = doubts.unique("test_key", keep="first").select("test_key", doubt="message")
    is_sound = c("doubt").is_null()
    criteria = judged.criteria.join(first_doubt, on="test_key", how="left", maintain_order="left").with_columns(
        pl.when(is_sound).then(c("margin_pct", "is_pass_by_rounding")),
        outcome=pl.when(is_sound).then("outcome").otherwise(pl.lit("inconclusive")),
        note=pl.coalesce("doubt", "note"),
    )
    # Their deviations would mislead the batch statistics just as much.
    results = judged.results.join(first_doubt, on="test_key", how="anti")
    return Judgement(criteria=criteria, results=results, findings=doubts)
