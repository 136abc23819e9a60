"""Catalogue curves: fitted, matched to tests, and compared with them."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from transforms.catalogue.ratings import EVER, day_of_test
from transforms.core.judgement import Evidence
from transforms.fitting.bounds import Shape
from transforms.fitting.fits import Curves, nullable, numbers
from transforms.fitting.polynomials import PointSets

c = pl.col
CURVE_KEY = ["model_key", "valid_from", "variant", "quantity"]
_DESCRIPTION = ["model", "family", "impeller_diameter_mm", "speed_rpm", "voltage_v", "stages", "maker"]
# As a share of the curve's highest value. A catalogue's points are promised, so a polynomial must keep close to them.
_ALLOWED_MISS = 0.01
SPEED_EXPONENTS = {"head_m": 2, "dlwl_m": 2, "npshr_m": 2, "power_kw": 3, "motor_input_kw": 3}


def fit_catalogue(points: pl.DataFrame) -> tuple[pl.DataFrame, Curves]:
    """One row for each curve of the `catalogue_points`, numbered by `set`, and the curves themselves."""
    table = points.group_by(CURVE_KEY, maintain_order=True).agg(c(_DESCRIPTION).first(), point_count=pl.len())
    table = table.with_row_index("set")
    rows = points.join(table.select("set", *CURVE_KEY), on=CURVE_KEY, nulls_equal=True)
    owner = rows["set"].to_numpy().astype(np.intp)
    curves = Curves(PointSets.of(table.height, owner, numbers(rows, "flow_m3h"), numbers(rows, "value")))
    highest = curves.points.largest(np.abs(curves.points.y))
    curves.interpolate_where(curves.worst_miss() > _ALLOWED_MISS * highest)
    return table.hstack(curves.table().fill_nan(None)), curves


def curves_of_tests(tests: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """For each test and quantity, the curve of its day: test_key, quantity, set, speed_ratio.

    Of several variants, the one with the rating's impeller and voltage counts, at the nearest speed and stages;
    where that leaves a choice, none does. `speed_ratio` takes the curve to the speed of the corrected test.
    """

    def agrees(rated: str, own: str) -> pl.Expr:
        return ((c(rated) / c(own) - 1).abs() < 0.005).fill_null(True)

    curves = table.drop_nulls("method").select(
        "set", *CURVE_KEY, "speed_rpm", "voltage_v", curve_impeller_mm="impeller_diameter_mm", curve_stages="stages"
    )
    wanted = (
        "test_key",
        "model_key",
        "reference_speed_rpm",
        "impeller_diameter_mm",
        "rated_voltage_v",
    )
    since, group = c("valid_from").fill_null(EVER), ("test_key", "quantity")
    distance = (c("speed_ratio") - 1).abs()
    other_stages = (c("wanted_stages") / c("curve_stages")).log().abs().fill_null(0.0)
    return (
        tests.select(
            *wanted,
            day=day_of_test(),
            wanted_stages=pl.coalesce(pl.lit(None, pl.Float64), "^stages$", "^rated_stages$"),
        )
        .join(curves, on="model_key")
        .filter(since <= c("day"))
        .filter(since == since.max().over(group))
        .filter(agrees("impeller_diameter_mm", "curve_impeller_mm"), agrees("rated_voltage_v", "voltage_v"))
        .with_columns(speed_ratio=(c("reference_speed_rpm") / c("speed_rpm")).fill_null(1.0))
        .filter(distance == distance.min().over(group))
        .filter(other_stages == other_stages.min().over(group))
        .filter(pl.len().over(group) == 1)
        .select(*group, "set", "speed_ratio")
    )


class Shapes:
    """The catalogue's curves for many tests, each at the speed that its test was corrected to."""

    def __init__(self, evidence: Evidence) -> None:
        self._tests = tests = evidence.tests
        points = evidence.sheets["catalogue_points"].join(tests, on="model_key", how="semi", maintain_order="left")
        self._chosen = pl.DataFrame()
        if points.height:
            table, self._curves = fit_catalogue(points)
            self._chosen = curves_of_tests(tests, table).join(table.select("set", curve_stages="stages"), on="set")

    def of(self, quantity: str) -> Shape | None:
        """A function of flows and, for each flow, the row of its test.

        It gives NaN for a test without such a curve, and beyond the curve's ends.
        """
        if self._chosen.is_empty():
            return None
        wanted = pl.lit(quantity)
        if quantity == "power_kw":
            wanted = pl.when(c("power_basis") == "input").then(pl.lit("motor_input_kw")).otherwise(wanted)
        rows = self._tests.with_columns(quantity=wanted).join(
            self._chosen, on=["test_key", "quantity"], how="left", maintain_order="left"
        )
        sets, ratio = rows["set"].fill_null(0).to_numpy().astype(np.intp), numbers(rows, "speed_ratio")
        scale = ratio ** SPEED_EXPONENTS.get(quantity, 0) * numbers(rows, stage_ratio(quantity, c("curve_stages")))
        return lambda flow, tests: scale[tests] * self._curves.at(flow / ratio[tests], sets[tests])

    def deviation_pct(self, measured: Mapping[str, Curves]) -> pl.Series:
        """For each test, its mean head (or else depth) over the catalogue curve's at the same flows, less 100 %."""
        result = np.full(self._tests.height, np.nan)
        for quantity in ("head_m", "dlwl_m"):
            shape = self.of(quantity) if quantity in measured else None
            if shape:
                points = measured[quantity].points
                promised = shape(points.x, points.owner)
                measured_sum = points.total(np.where(np.isnan(promised), 0, points.y))
                promised_sum = points.total(np.where(np.isnan(promised), 0, promised))
                with np.errstate(all="ignore"):
                    result = np.where(np.isnan(result), 100 * (measured_sum / promised_sum - 1), result)
        return nullable(result)


def stage_ratio(quantity: str, curve_stages: pl.Expr) -> pl.Expr:
    """Takes a curve to a test's number of stages. A curve that states none has those of the rating."""
    ratio = (c("stages") / pl.coalesce(curve_stages, "rated_stages")).fill_null(1.0)
    return ratio if quantity in ("head_m", "power_kw", "motor_input_kw") else pl.lit(1.0)
