"""From a model's tested units to its indices: the median, the value to declare, and the room that is left."""

import numpy as np
import polars as pl

from transforms.comparison.builds import SAME_DIAMETER_SHARE, is_near
from transforms.comparison.drift import clear_trends
from transforms.comparison.fleet import Fleet
from transforms.energy.laws import LAWS, Law, in_scope
from transforms.energy.mei import LOAD_POINTS
from transforms.energy.rules import EnergyRules
from transforms.fitting.fits import nullable, numbers
from transforms.fitting.polynomials import student_t
from transforms.frames import Schema, conform

c = pl.col
DRIFT_DAYS = 730  # a drift is sought this far back, and followed this far ahead
_FLOW_SLACK = 0.02  # a load point may be set this far off its flow
_NO_TESTS = "No test with the full impeller gives power from 75 to 110 % of the best-efficiency flow."


def _of_law(name: str) -> Schema:
    return {
        f"{name}_units": pl.Int64,
        f"{name}_speed_rpm": pl.Float64,  # the law's nominal speed for the model's usual build
        f"declared_{name}": pl.Float64,  # the best value that the tests support
        f"{name}_failing_pct": pl.Float64,  # of units, on the wrong side of the limit
        f"{name}_missing_points": pl.Float64,  # of efficiency, for the median unit to reach the limit
        f"{name}_days_left": pl.Int64,  # after the last test, until a drift takes the average unit to the limit
        f"{name}_note": pl.String,  # why there is no index
    }


ENERGY: Schema = {
    "model": pl.String,
    "units": pl.Int64,
    "mei": pl.Float64,
    "pei": pl.Float64,
    "mei_type": pl.String,
    **_of_law("mei"),
    "pei_class": pl.String,
    **_of_law("pei"),
    "first_tested_at": pl.Datetime("us"),
    "last_tested_at": pl.Datetime("us"),
    "model_key": pl.String,
}


def energy_of(fleet: Fleet, rules: EnergyRules) -> pl.DataFrame:
    """A row of `ENERGY` for each model, from its recent units. Older ones only serve to find a drift."""
    rows, dates = fleet.models.select("model_key", "model", *(law.kind_column for law in LAWS)), []
    for law in LAWS:
        models = in_scope(fleet.models, law, rules)
        units = law.with_index(_at_load_points(fleet, models.filter(c("note").is_null()), law), rules)
        notes = models.select("model_key", "note").join(_beyond_limits(units, law), on="model_key", how="left")
        notes = notes.select("model_key", note=pl.coalesce("note", "limit"))
        units = units.join(notes.drop_nulls("note"), on="model_key", how="anti").drop_nulls("index")
        found = (
            notes.join(summarise(units.filter("is_recent"), law), on="model_key", how="left")
            .join(days_left(units), on="model_key", how="left")
            .join(models.select("model_key", speed_rpm="nominal_rpm"), on="model_key")
            .with_columns(
                c("units").fill_null(0), c("note").fill_null(pl.when(c("units").is_null()).then(pl.lit(_NO_TESTS)))
            )
        )
        names = {name: f"{law.name}_{name}" for name in found.columns[1:]}
        found = found.rename(names | {"index": law.name, "declared": f"declared_{law.name}"})
        rows = rows.join(found, on="model_key", how="left", maintain_order="left")
        dates.append(units.filter("is_recent").select("model_key", "tested_at"))
    spans = pl.concat(dates).group_by("model_key")
    rows = rows.join(
        spans.agg(first_tested_at=c("tested_at").min(), last_tested_at=c("tested_at").max()), on="model_key", how="left"
    )
    return conform(rows.with_columns(units=pl.max_horizontal("mei_units", "pei_units")), ENERGY)


def _at_load_points(fleet: Fleet, models: pl.DataFrame, law: Law) -> pl.DataFrame:
    """Units with the full impeller, taken to the nominal speed and to the stage count that the law tests."""
    asked = c("kind").replace_strict(law.stages, default=None, return_dtype=pl.Float64)
    sold = fleet.builds.select("model_key", sold="stage_counts").explode("sold")
    stage_counts = (
        models.select("model_key", asked=asked)
        .drop_nulls()
        .join(sold, on="model_key")
        .group_by("model_key")
        .agg(to_stages=pl.coalesce(c("sold").filter(c("sold") >= c("asked")).min(), c("sold").max()))
    )
    traits = models.select(
        "model_key",
        "kind",
        "row",
        "is_end_suction",
        "nominal_rpm",
        "full_impeller_mm",
        "motor_size_kw",
        "max_discharge_pressure_kpa",
    )
    is_full = (c("impeller_mm") >= c("full_impeller_mm") * (1 - SAME_DIAMETER_SHARE)).fill_null(True)
    # If some pumps of a model are trimmed, a pump without a stated diameter may be trimmed too.
    is_sure = c("has_diameter") | is_full.all().over("model_key")
    rows = (
        fleet.tested.table.join(traits, on="model_key", maintain_order="left")
        .join(stage_counts, on="model_key", how="left", maintain_order="left")
        .filter(is_full, is_sure, is_near(c("speed_rpm"), c("nominal_rpm"), 0.3))
    )
    # A motor belongs to its own stage count, so a set that was tested whole is not scaled.
    is_scaled = c("to_stages").is_not_null() & c("power_basis").eq_missing("shaft")
    pumps = fleet.tested.rebuilt(
        rows,
        speed=c("nominal_rpm") / c("speed_rpm"),
        stages=pl.when(is_scaled).then(c("to_stages") / c("stages")).otherwise(1.0),
    )
    best_m3h, (low, high) = numbers(pumps.table, "bep_flow_m3h"), pumps.span("efficiency_pct")
    read = {}
    for load in LOAD_POINTS:
        wanted = best_m3h * load / 100
        nearest_tested = wanted.clip(low, high)
        flow = np.where(np.abs(nearest_tested / wanted - 1) <= _FLOW_SLACK, nearest_tested, np.nan)
        for name, quantity in (("head", "head_m"), ("power", "power_kw"), ("efficiency", "efficiency_pct")):
            read[f"{name}_{load}"] = nullable(pumps.at(quantity, flow))
    # Power at 120 % only picks the motor, so a test that stops short of it is continued in a straight line.
    beyond_kw = pl.lit(nullable(pumps.at("power_kw", 1.2 * best_m3h))).fill_null(2 * c("power_110") - c("power_100"))
    return (
        pumps.table.with_columns(c("stages").fill_null(1.0), **read, flow_100="bep_flow_m3h")
        .with_columns(power_120=beyond_kw)
        .drop_nulls(list(read))
    )


def _beyond_limits(units: pl.DataFrame, law: Law) -> pl.DataFrame:
    """For each model, `limit` says which limit of the law's scope its median pump is outside, if any."""
    middle = units.group_by("model_key").agg(
        c("kind", "is_end_suction", "power_basis", "motor_size_kw", "max_discharge_pressure_kpa").first(),
        c("speed_rpm", "stages", "flow_100", "head_100", "power_100", "ns", "index").median(),
    )
    return middle.select("model_key", limit=pl.coalesce(pl.when(out).then(pl.lit(why)) for out, why in law.limits))


def summarise(units: pl.DataFrame, law: Law) -> pl.DataFrame:
    """Each model's median index and the index to declare, from rows of model_key, index and margin_pct.

    The one-sided 95 % limits of the mean are mean ± t·s/√n. A declared PEI may not be under the mean, nor under
    the upper limit divided by 1.05 (10 CFR 429.59). The EU has no such rule, so we declare the lower of the
    median MEI and the lower limit.

    For two pumps t is 6.314, so this is (0.95 + 6.314 · 0.05) / 1.05:

    >>> from transforms.energy.laws import PEI
    >>> pumps = pl.DataFrame({"model_key": "a", "index": [0.9, 1.0], "margin_pct": [8.0, 0.0]})
    >>> round(summarise(pumps, PEI)["declared"].item(), 3)
    1.205
    """
    rows = units.group_by("model_key").agg(
        c("index").median(),
        units=pl.len().cast(pl.Int64),
        failing_pct=100 * (c("margin_pct") < 0).mean(),
        missing_points=(-c("margin_pct").median()).clip(0),
        mean=c("index").mean(),
        std_error=c("index").std().fill_null(0) / pl.len().sqrt(),
    )
    half_interval = pl.Series(student_t(0.95, (rows["units"] - 1).clip(1).to_numpy())) * rows["std_error"]
    if law.sign > 0:
        declared = (pl.min_horizontal("index", c("mean") - half_interval).clip(0) * 100).round(6).floor() / 100
    else:
        declared = pl.max_horizontal("mean", (c("mean") + half_interval) / 1.05)
    return rows.with_columns(declared=declared).drop("mean", "std_error")


def days_left(units: pl.DataFrame) -> pl.DataFrame:
    """The days until a clearly falling margin reaches zero, along a straight line.

    One line goes through all the pumps and one through the recent ones. The earlier end counts.
    """
    windows = pl.concat([units.with_columns(window=0), units.filter("is_recent").with_columns(window=1)])
    left = (-c("end") / c("slope")).clip(0)
    is_falling = c("slope") * DRIFT_DAYS < -0.1  # less than a tenth of a point is rounding
    return (
        clear_trends(windows, "margin_pct", "model_key", "window")
        .filter(is_falling, left <= DRIFT_DAYS)
        .group_by("model_key")
        .agg(days_left=left.min().round().cast(pl.Int64))
    )
