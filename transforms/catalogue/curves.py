"""Catalogue curves: fitted, matched to tests, and compared with them."""

import numpy as np
import polars as pl

from transforms.catalogue.ratings import EVER, day_of_test
from transforms.fitting.fits import Curves, nullable, numbers
from transforms.fitting.polynomials import Indices, PointSets
from transforms.judging.judgement import Evidence

c = pl.col
CURVE_KEY = ["model_key", "valid_from", "variant", "quantity"]
_DESCRIPTION = ["model", "family", "impeller_diameter_mm", "speed_rpm", "voltage_v", "stages"]
# Of the highest value. A catalogue's points are the promise, so a polynomial must keep close to them.
_ALLOWED_MISS = 0.01


def fit_catalogue(points: pl.DataFrame) -> tuple[pl.DataFrame, Curves]:
    """One row for each curve of the `catalogue_points`, numbered by `set`, and the curves themselves."""
    table = points.group_by(CURVE_KEY, maintain_order=True).agg(c(_DESCRIPTION).first(), point_count=pl.len())
    table = table.with_row_index("set")
    rows = points.join(table.select("set", *CURVE_KEY), on=CURVE_KEY, nulls_equal=True)
    owner = rows["set"].to_numpy().astype(np.intp)
    curves = Curves(PointSets.of(table.height, owner, numbers(rows, "flow_m3h"), numbers(rows, "value")))
    highest = curves.points.largest(np.abs(curves.points.y))
    curves.interpolate_where(curves.worst_miss(curves.low, curves.high) > _ALLOWED_MISS * highest)
    return table.hstack(curves.table().fill_nan(None)), curves


def curves_of_tests(tests: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """For each test and quantity, the curve of its day: test_key, quantity, set, speed_ratio.

    Of several variants, the one with the rating's impeller and voltage counts, at the nearest speed; where that
    leaves a choice, none does. `speed_ratio` takes the curve to the speed that the test was corrected to.
    """

    def agrees(rated: str, own: str) -> pl.Expr:
        return ((c(rated) / c(own) - 1).abs() < 0.005).fill_null(True)

    curves = table.drop_nulls("method").select(
        "set", *CURVE_KEY, "speed_rpm", "voltage_v", curve_impeller_mm="impeller_diameter_mm"
    )
    wanted = (
        "test_key",
        "model_key",
        "tested_at",
        "reference_speed_rpm",
        "impeller_diameter_mm",
        "rated_voltage_v",
    )
    since, group = c("valid_from").fill_null(EVER), ("test_key", "quantity")
    distance = (c("speed_ratio") - 1).abs()
    return (
        tests.select(wanted)
        .join(curves, on="model_key")
        .filter(since <= day_of_test())
        .filter(since == since.max().over(group))
        .filter(agrees("impeller_diameter_mm", "curve_impeller_mm"), agrees("rated_voltage_v", "voltage_v"))
        .with_columns(speed_ratio=(c("reference_speed_rpm") / c("speed_rpm")).fill_null(1.0))
        .filter(distance == distance.min().over(group))
        .filter(pl.len().over(group) == 1)
        .select(*group, "set", "speed_ratio")
    )


def deviation_from_catalogue(evidence: Evidence, owner: Indices) -> pl.Series:
    """For each test, its mean head (or depth) over the catalogue curve's at the same flows, less 100 %."""
    tests, points = evidence.tests, evidence.readings
    catalogue = evidence.sheets["catalogue_points"].filter(c("quantity").is_in(["head_m", "dlwl_m"]))
    if catalogue.is_empty():
        return nullable(np.full(tests.height, np.nan))
    table, curves = fit_catalogue(catalogue)
    chosen = curves_of_tests(tests, table).sort("quantity").unique("test_key", keep="last")
    rows = (
        points.select("test_key", "corrected_flow_m3h", "corrected_head_m", "corrected_dlwl_m", owner=owner)
        .join(chosen, on="test_key")
        .with_columns(
            measured=pl.when(c("quantity") == "head_m").then("corrected_head_m").otherwise("corrected_dlwl_m")
        )
    )
    ratio, measured = numbers(rows, "speed_ratio"), numbers(rows, "measured")
    promised = ratio**2 * curves.at(numbers(rows, "corrected_flow_m3h") / ratio, rows["set"].to_numpy().astype(np.intp))
    both = np.isfinite(promised) & np.isfinite(measured)
    sums = [np.bincount(rows["owner"].to_numpy()[both], y[both], tests.height) for y in (measured, promised)]
    with np.errstate(all="ignore"):
        return nullable(100 * (sums[0] / sums[1] - 1))
