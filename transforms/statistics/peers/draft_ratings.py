"""A first ratings sheet, from what production does."""

import numpy as np
import polars as pl

from transforms.physics.hydraulics import water_power_kw
from transforms.standards.grades import GRADES
from transforms.statistics.peers.builds import to_reference_build
from transforms.statistics.peers.reference import curve_at
from transforms.units.water import RATED_DENSITY_KG_M3

c = pl.col
_FLOW = c("duty_flow_m3h")


def _with_duties(references: pl.DataFrame) -> pl.DataFrame:
    """The flow of best efficiency, kept off the ends of the tested flows so that most tests cover it.

    Without power readings it is two thirds along the tested flows. For tests at one duty point it is their middle.
    """
    shares = pl.DataFrame({"share": np.linspace(0.3, 0.8, 51)})
    is_sweep = c("head_c2") != 0
    efficiency_pct = 100 * water_power_kw(_FLOW, c("duty_head_m"), pl.lit(RATED_DENSITY_KG_M3)) / c("duty_power_kw")
    usual_share = pl.when(is_sweep).then(2 / 3).otherwise(0.5)
    return (
        references.join(shares, how="cross")
        .with_columns(duty_flow_m3h=c("flow_min_m3h") + c("share") * (c("flow_max_m3h") - c("flow_min_m3h")))
        .with_columns(duty_head_m=curve_at("head", _FLOW), duty_power_kw=curve_at("power", _FLOW))
        .with_columns(efficiency_pct=efficiency_pct)
        .sort(pl.when(is_sweep).then(-c("efficiency_pct")), (c("share") - usual_share).abs())
        .unique("model_key", keep="first")
    )


def draft_ratings(builds: pl.DataFrame, references: pl.DataFrame) -> pl.DataFrame:
    """A row for each of the builds (model_key, stages, impeller_mm, speed_rpm), under a catalogue's headings.

    The grade is 2B where three sigmas of production fit inside it, and else 3B.
    """
    scales = to_reference_build(c("speed_rpm"), c("impeller_mm"), c("stages"))
    power_kw, is_input = c("duty_power_kw") / scales.power, c("power_basis") == "input"
    is_even = 3 * c("head_scatter_pct") <= GRADES["2B"].head_pct[1]
    figures = {
        "Rated flow [m3/h]": _FLOW / scales.flow,
        "Rated head [m]": c("duty_head_m") / scales.head,
        "Rated power [kW]": pl.when(~is_input).then(power_kw),
        "Rated motor input [kW]": pl.when(is_input).then(power_kw),
    }
    sheet = (
        builds.join(_with_duties(references), on="model_key")
        .sort("model", "speed_rpm", "impeller_mm", "stages")
        .select(
            c("model").alias("Model"),
            pl.lit("ISO 9906").alias("Standard"),
            pl.when(is_even).then(pl.lit("2B")).otherwise(pl.lit("3B")).alias("Grade"),
            c("stages").cast(pl.Int64).alias("Stages"),
            c("impeller_mm").alias("Impeller diameter [mm]"),
            c("speed_rpm").alias("Rated speed [rpm]"),
            *(value.round_sig_figs(4).alias(heading) for heading, value in figures.items()),
        )
        .filter(c("Rated flow [m3/h]") > 0, c("Rated head [m]") > 0)
    )
    return sheet.select(column.name for column in sheet if column.count())
