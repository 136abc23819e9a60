"""Which models suit a duty, by what their built pumps were measured to do."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from transforms.comparison.adjusting import SLACK, adjusted
from transforms.comparison.bands import CURVES, LEAST_UNITS_FOR_BAND, band_of, npsh3_band
from transforms.comparison.builds import in_builds
from transforms.comparison.duty import Duty
from transforms.comparison.fleet import Fleet
from transforms.comparison.motors import motor_sizes
from transforms.comparison.pumps import AnyCurves, Pumps
from transforms.fitting.fits import Function, crossing, nullable, numbers
from transforms.fitting.lookup import look_up
from transforms.fitting.polynomials import Floats
from transforms.frames import Schema, conform, finite, shown, stack
from transforms.physics.hydraulics import water_power_kw
from transforms.physics.npsh3 import SAME_FLOW_SHARE

c = pl.col
PREFERRED_FLOW_PCT = (70, 120)  # of best-efficiency flow: the preferred region of API 610
MOST_EXCESS_HEAD_PCT = 25  # a valve then wastes a fifth of the energy
MOST_SHORTFALL_PCT = 5  # of the median pump: the head tolerance of grade 2B
SAME_ENERGY_PCT = 5  # about what a test can tell apart; only within this does better evidence win
_AT_POINT = ("head_m", "dlwl_m", "power_kw", "efficiency_pct", "npshr_m")
_OF_BUILD = ("model_key", "variant", "stages", "impeller_mm", "speed_rpm", "trim_pct", "speed_pct", "sure_pct")
_RATED = ("rated_flow_m3h", "rated_head_m", "rated_npshr_m", "dlwl_min_m")
_OF_MODEL = ("model_key", "model", "family", "is_jet", "has_catalogue_curve", *_RATED)
_IS_SHORT = c("nearness") < 1 - SLACK

SELECTION: Schema = {
    "rank": pl.Int64,  # null where the model does not fit
    "reason": pl.String,  # why it does not fit
    "remarks": pl.String,
    **dict.fromkeys(("model_key", "model", "family", "variant"), pl.String),
    **dict.fromkeys(("is_jet", "has_catalogue_curve"), pl.Boolean),
    **dict.fromkeys(_RATED, pl.Float64),
    "source": pl.String,  # production or catalogue
    "build": pl.UInt32,
    **dict.fromkeys(("stages", "impeller_mm", "speed_rpm", "trim_pct", "speed_pct", "sure_pct"), pl.Float64),
    **dict.fromkeys(("flow_m3h", *_AT_POINT), pl.Float64),  # the operating point of the median pump
    "power_basis": pl.String,
    "most_flow_m3h": pl.Float64,  # at which it still gives the head and depth
    "nearness": pl.Float64,  # the head or depth that it gives, divided by what is needed
    "excess_head_pct": pl.Float64,
    "is_short": pl.Boolean,  # the median pump gives less than is needed
    "is_off_curve": pl.Boolean,  # it meets the system curve outside its known flows
    "units": pl.Int64,
    "meeting_pct": pl.Float64,  # of those pumps
    **dict.fromkeys(
        ("bep_flow_m3h", "bep_flow_pct", "motor_kw", "motor_hp", "energy_kwh", "energy_kwh_m3"), pl.Float64
    ),
    "npsh_margin_m": pl.Float64,
    "npshr_source": pl.String,
}


class Found(NamedTuple):
    rows: pl.DataFrame  # SELECTION
    pumps: Mapping[str, Pumps]  # by source; a row's pumps are those with the same `build`

    def curves(self, rows: pl.DataFrame, duty: Duty, also: Sequence[str] = ()) -> pl.DataFrame:
        """Head and depth of these rows, and `also` other quantities, each in its own build, as rows of `CURVES`."""
        parts = []
        for source, pumps in self.pumps.items():
            own = rows.filter(source=source).select("build", "model", "variant", "source", "power_basis")
            chosen = pumps.rebuilt(pumps.table.join(own, on="build", how="semi"))
            parts += [band_of(chosen, quantity, "build").join(own, on="build") for quantity in (*duty.needs, *also)]
        return stack(parts, CURVES).with_columns(
            pl.when(c("source") == "production").then(c("low", "high")),
            pl.when(c("quantity").is_in(["power_kw", "efficiency_pct"])).then("power_basis"),
        )


def search(fleet: Fleet, duty: Duty, adjustment: str | None = None) -> pl.DataFrame:
    """Rows of `SELECTION`: each of the lab's own models in its best build.

    Those that fit have a `rank`, by energy for the volume. The others follow with a `reason`, the nearest first.
    `adjustment` is trim, speed or stages.
    """
    return found_for(fleet, duty, adjustment).rows


def found_for(fleet: Fleet, duty: Duty, adjustment: str | None) -> Found:
    models = fleet.models.filter(c("competitor").is_null())
    full = models.select("model_key", "full_impeller_mm")
    builds = fleet.builds.join(full, on="model_key").with_columns(stages=c("stage_counts").list.max())
    listed = fleet.catalogue.table.join(full, on="model_key").with_columns(
        build="pump", stage_counts=pl.concat_list("stages"), full_impeller_mm=pl.lit(None, pl.Float64)
    )
    pumps = {
        "production": adjusted(in_builds(fleet.tested, builds), duty, adjustment),
        "catalogue": adjusted(fleet.catalogue.rebuilt(listed), duty, adjustment),
    }
    measured, promised = (_candidates(own, duty).with_columns(source=pl.lit(source)) for source, own in pumps.items())
    found = pl.concat([measured, promised.join(measured, on="model_key", how="anti")])
    best_flow = pl.coalesce("bep_flow_m3h", c("rated_flow_m3h") * (c("speed_rpm") / c("model_rpm")).fill_null(1.0))
    rows = (
        models.select(*_OF_MODEL, built="loaded", model_rpm="speed_rpm")
        .join(found, on="model_key", how="left")
        .with_columns(
            pl.when(c("source") == "production").then(c("units", "meeting_pct")),
            **motor_sizes(pl.when(c("power_basis") == "shaft").then("power_kw")),
            bep_flow_pct=pl.when(~c("is_jet")).then(100 * c("flow_m3h") / best_flow),
            excess_head_pct=(100 * (c("nearness") - 1)).round(6),
            energy_kwh=c("power_kw") * duty.hours,
            energy_kwh_m3=c("power_kw") / c("flow_m3h"),
        )
    )
    rows = _with_npsh(rows, fleet, duty).with_columns(reason=_reason(duty), remarks=_remarks(duty), is_short=_IS_SHORT)
    rows = _ranked(rows, duty, one_of_a_model=adjustment is not None)
    return Found(conform(rows, SELECTION), pumps)


def _ranked(rows: pl.DataFrame, duty: Duty, *, one_of_a_model: bool) -> pl.DataFrame:
    """Sorts the models and adds `rank`.

    A model whose median pump is a little short ranks after those that meet the duty. If that would put it after a
    model that uses much more energy, it gets a `reason` and no rank.
    """
    energy, margin = c("energy_kwh_m3"), 1 + SAME_ENERGY_PCT / 100
    is_clear = c("reason").is_null() & ~_IS_SHORT
    is_ranked_too_low = _IS_SHORT & (energy * margin < energy.filter(is_clear).max())
    rows = rows.with_columns(c("reason").fill_null(pl.when(is_ranked_too_low).then(_shortfall(duty))))
    # A model that is known only from the catalogue must use clearly less energy to beat a tested one.
    ranking_energy = energy * pl.when(c("source") == "catalogue").then(margin).otherwise(1.0)
    fitting = rows.filter(c("reason").is_null()).sort(
        _IS_SHORT, ranking_energy, "nearness", "model_key", nulls_last=True
    )
    flow = c("bep_flow_pct")
    off_flow = (flow / flow.clip(*PREFERRED_FLOW_PCT)).log().abs()
    distance = finite(c("nearness").log().abs() + off_flow.fill_null(0))  # not known beyond the end of a curve
    is_other_kind = ~c("is_jet") & (duty.depth_m is not None)
    others = rows.drop_nulls("reason").sort(is_other_kind, distance, off_flow, "model_key", nulls_last=True)
    return (
        pl.concat([fitting, others.with_columns(remarks=pl.lit(None, pl.String))])
        .unique(["model_key"] if one_of_a_model else ["model_key", "variant"], keep="first", maintain_order=True)
        .with_columns(rank=pl.when(c("reason").is_null()).then(pl.int_range(1, pl.len() + 1)))
    )


def _flow_limit(curve: AnyCurves, wanted: Function) -> Floats:
    """The most flow at which the curve gives what is wanted; infinite where that lies outside its flows."""
    flow = crossing(lambda x: curve.at(x) - wanted(x), curve.low, curve.high)
    outside = np.where(curve.exists, -np.inf, np.nan)
    return np.where(curve.at(curve.high) > wanted(curve.high), np.inf, np.where(np.isnan(flow), outside, flow))


def _each_pump(pumps: Pumps, duty: Duty) -> pl.DataFrame:
    """Whether each pump meets the duty (null if its curves do not say), and the flows that it would reach."""
    flow = np.full(pumps.table.height, float(duty.flow_m3h))
    verdicts, reach, nearness = [], {}, []
    for quantity, need in duty.needs.items():
        curve = pumps.curves[quantity]
        # A curve that is already too low before the duty flow misses the duty. Leaving it out would bias the share.
        has_run_out = (curve.high < flow) & (curve.at(curve.high) < need)
        nearness.append(curve.at(flow) / need)
        verdicts.append(pl.when(pl.Series(~has_run_out)).then(nullable(nearness[-1]) >= 1 - SLACK).otherwise(False))
        reach[quantity] = _flow_limit(curve, lambda x, need=need: need + 0 * x)  # type: ignore[misc]
    if duty.static_head_m is not None:
        on_system = _flow_limit(pumps.curves["head_m"], duty.system_head_m)
        flow = np.minimum(on_system, reach.get("dlwl_m", np.inf))
    return pumps.table.with_columns(
        meets=pl.all_horizontal(verdicts),
        nearness=nullable(np.minimum.reduce(nearness)),
        free_flow_m3h=pl.Series(flow, nan_to_null=True),
        most_flow_m3h=pl.Series(np.minimum.reduce(list(reach.values())), nan_to_null=True),
    )


def _candidates(pumps: Pumps, duty: Duty) -> pl.DataFrame:
    """The median pump of each build. A build is left out unless the curves of half its pumps decide the duty."""

    def middle(name: str) -> pl.Expr:
        return finite(c(name).median().over("build"))

    unadjusted = (pl.lit(None, pl.Float64).alias(name) for name in _OF_BUILD if name not in pumps.table)
    rows = _each_pump(replace(pumps, table=pumps.table.with_columns(unadjusted)), duty).with_columns(
        flow_m3h=middle("free_flow_m3h").fill_null(duty.flow_m3h),
        is_off_curve=middle("free_flow_m3h").is_null(),
        most_flow_m3h=middle("most_flow_m3h"),
    )
    flow = numbers(rows, "flow_m3h")
    water_kw = water_power_kw(c("flow_m3h"), c("head_m"), c("density_kg_m3"))
    return (
        rows.with_columns(nullable(pumps.at(quantity, flow)).alias(quantity) for quantity in _AT_POINT)
        .with_columns(c("power_kw").fill_null(finite(100 * water_kw / c("efficiency_pct"))))
        .group_by("build", maintain_order=True)
        .agg(
            c(*_OF_BUILD, "flow_m3h", "most_flow_m3h", "is_off_curve", "power_basis").first(),
            c(*_AT_POINT, "bep_flow_m3h", "nearness").median(),
            units=c("meets").count().cast(pl.Int64),
            meeting_pct=100 * c("meets").mean(),
            pumps=pl.len(),
        )
        .filter(2 * c("units") >= c("pumps"))
        .with_columns(pl.when(c("power_kw").is_not_null() | c("efficiency_pct").is_not_null()).then("power_basis"))
    )


def _with_npsh(rows: pl.DataFrame, fleet: Fleet, duty: Duty) -> pl.DataFrame:
    """NPSHr at the operating point: the catalogue's, or the value that is enough for 95 % of tested pumps if higher."""
    speed = (c("speed_rpm") / c("model_rpm")).fill_null(1.0)
    rows = rows.with_columns(like_flow_m3h=c("flow_m3h") / speed)  # at the speed of the model's NPSH figures
    band = npsh3_band(fleet).select("model_key", like_flow_m3h="flow_m3h", measured_m="high")
    flow = c("like_flow_m3h")
    # The first and the last measured value also hold for flows just beyond them.
    edges = (
        band.filter(flow == end.over("model_key")).with_columns(flow * (1 + sign * SAME_FLOW_SHARE))
        for end, sign in ((flow.min(), -1), (flow.max(), 1))
    )
    rows = look_up(rows, pl.concat([band, *edges]), ["model_key"], ["like_flow_m3h"], ["measured_m"])
    catalogue = fleet.catalogue.table.filter(c("model_key").is_unique()).select("model_key", "pump")
    own = rows.select("model_key", flow).with_row_index("row").join(catalogue, on="model_key")
    curve_m = np.full(rows.height, np.nan)
    curve_m[own["row"].to_numpy()] = fleet.catalogue.curves["npshr_m"].at(
        numbers(own, flow), own["pump"].to_numpy().astype(np.intp)
    )
    scale = speed**fleet.rules.npsh_exponent
    rated_m = pl.when((flow / c("rated_flow_m3h") - 1).abs() <= SAME_FLOW_SHARE).then("rated_npshr_m")
    promised_m = pl.coalesce("npshr_m", pl.coalesce(nullable(curve_m), rated_m) * scale)
    return rows.with_columns(npshr_m=pl.max_horizontal(c("measured_m") * scale, promised_m)).with_columns(
        npsh_margin_m=pl.lit(duty.npsh_available_m, pl.Float64) - c("npshr_m"),
        npshr_source=pl.when(c("npshr_m") == c("measured_m") * scale)
        .then(pl.lit("production"))
        .when(c("npshr_m").is_not_null())
        .then(pl.lit("catalogue")),
    )


def _wanted(duty: Duty) -> str:
    return " and ".join({"head_m": "head", "dlwl_m": "depth"}[quantity] for quantity in duty.needs)


def _shortfall(duty: Duty) -> pl.Expr:
    who = (
        pl.when(c("source") == "catalogue")
        .then(pl.lit("Its curve does not give"))
        .when(c("meeting_pct") == 0)
        .then(pl.lit("No tested pump gives"))
        .otherwise(pl.format("Only {} % of pumps give", shown(c("meeting_pct"), 2)))
    )
    amount = pl.format("; the shortfall is {} %", (-c("excess_head_pct")).round(1)).fill_null("")
    return pl.format(f"{{}} this {_wanted(duty)} at this flow{{}}.", who, amount)


def _reason(duty: Duty) -> pl.Expr:
    is_in_depth_range = (c("dlwl_min_m") <= pl.lit(duty.depth_m, pl.Float64)).fill_null(False)
    falls_short = (_IS_SHORT & (c("meeting_pct").fill_null(0) == 0)) | (c("excess_head_pct") < -MOST_SHORTFALL_PCT)
    low, high = PREFERRED_FLOW_PCT
    faults = (
        pl.when(falls_short.fill_null(True)).then(_shortfall(duty)),
        pl.when(c("excess_head_pct") > MOST_EXCESS_HEAD_PCT, ~is_in_depth_range).then(
            pl.format(f"Gives {{}} % more {_wanted(duty)} than needed.", c("excess_head_pct").ceil().cast(pl.Int64))
        ),
        pl.when(~c("bep_flow_pct").round().is_between(low, high)).then(
            pl.format(
                "Too {}: it would run at {} % of its best-efficiency flow.",
                pl.when(c("bep_flow_pct") < low).then(pl.lit("large")).otherwise(pl.lit("small")),
                c("bep_flow_pct").round().cast(pl.Int64),
            )
        ),
        pl.when(c("npsh_margin_m") < 0).then(pl.lit("Needs more NPSH than is available, and would cavitate.")),
    )
    return (
        pl.when(~c("is_jet") & (duty.depth_m is not None))
        .then(pl.lit("Not a jet pump, so it has no depth curve."))
        .when((c("built") == 0) & ~c("has_catalogue_curve"))
        .then(pl.lit("Has neither a tested curve nor a catalogue curve."))
        .when(c("source").is_null())
        .then(pl.lit(f"Its {_wanted(duty)} is not known at this flow, and curves are never extended."))
        .otherwise(pl.concat_str(faults, separator=" ", ignore_nulls=True).replace("", None))
    )


def _remarks(duty: Duty) -> pl.Expr:
    cases = (
        (c("source") == "catalogue", "From the catalogue curve; not confirmed by tests at this flow."),
        (
            (c("power_basis") == "input") & (c("power_basis") == "shaft").any(),
            "Wire-to-water: its energy includes the motor's losses, which the shaft figures leave out.",
        ),
        (_IS_SHORT, "Most pumps fall short."),
        (c("units") < LEAST_UNITS_FOR_BAND, "Few pumps, so the share is uncertain."),
        (c("is_off_curve"), "Meets the system curve outside its known flows; shown throttled to the duty flow."),
        (c("bep_flow_pct").is_null() & ~c("is_jet"), "Its best-efficiency flow is not known."),
        (c("speed_pct") > 100 + SLACK, "Faster than it is built for: check its motor, bearings and casing."),
        (c("npshr_m").is_null() & (duty.npsh_available_m is not None), "NPSHr is not known at this flow."),
    )
    texts = (pl.when(applies).then(pl.lit(text)) for applies, text in cases)
    return pl.concat_str(texts, separator=" ", ignore_nulls=True).replace("", None)
