"""Which models suit a duty, by what their built units were measured to do."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.comparison.bands import LEAST_UNITS_FOR_BAND, npsh3_band
from transforms.comparison.fleet import Fleet
from transforms.comparison.pumps import Pumps
from transforms.errors import Refusal
from transforms.fields import Field
from transforms.fitting.fits import Curves, Function, crossing, nullable, numbers
from transforms.fitting.lookup import look_up
from transforms.fitting.polynomials import Floats
from transforms.frames import finite
from transforms.physics.hydraulics import water_power_kw
from transforms.physics.npsh3 import SAME_FLOW_SHARE
from transforms.units.systems import HEAD

c = pl.col
HOURS_IN_YEAR = 8760
PREFERRED_FLOW_PCT = (70, 120)  # of best-efficiency flow
_IS_OVERSIZED = ((c("bep_flow_pct") < 50) & ~c("is_jet")).fill_null(False)
DUTY_FIELDS = {
    "flow": Field("flow", "", "flow", "sheet", "m3/h"),
    **{name: HEAD.field(name) for name in ("head", "depth", "static_head", "npsh_available")},
}
_SLACK = 1e-6  # of the duty: a curve through the duty point meets it
_CANDIDATE = ("model_key", "variant")
_AT_POINT = ("head_m", "dlwl_m", "power_kw", "efficiency_pct", "npshr_m")


@dataclass(frozen=True)
class Duty:
    """With a static head, the system curve is the parabola from it through the duty point."""

    flow_m3h: float
    head_m: float | None = None
    depth_m: float | None = None
    static_head_m: float | None = None
    npsh_available_m: float | None = None
    hours: float = HOURS_IN_YEAR

    def __post_init__(self) -> None:
        if not self.needs:
            raise Refusal("A duty needs a head or a depth beside its flow.")
        for name, value in (("flow", self.flow_m3h), ("head", self.head_m), ("depth", self.depth_m)):
            if value is not None and not value > 0:
                raise Refusal(f"The {name} must be more than zero.")
        if self.static_head_m is not None and (self.head_m is None or self.static_head_m > self.head_m):
            raise Refusal("The static head is a part of the duty's head. Give a head that is at least as high.")
        if self.head_m and self.depth_m and self.depth_m > self.head_m:
            raise Refusal("The depth is a part of the total head. Give a head that is at least as high.")
        if (self.npsh_available_m or 0) < 0:
            raise Refusal("The NPSH available cannot be negative.")
        if not 0 < self.hours <= HOURS_IN_YEAR + 24:
            raise Refusal(f"The running hours must be more than zero, and a year has {HOURS_IN_YEAR}.")

    @property
    def needs(self) -> dict[str, float]:
        wanted = {"head_m": self.head_m, "dlwl_m": self.depth_m}
        return {quantity: value for quantity, value in wanted.items() if value is not None}

    def system_head_m(self, flow_m3h: Floats) -> Floats:
        assert self.head_m is not None and self.static_head_m is not None
        return self.static_head_m + (self.head_m - self.static_head_m) * (flow_m3h / self.flow_m3h) ** 2


def read_hours(text: str) -> float:
    try:
        return float(text.strip().removesuffix("h") or HOURS_IN_YEAR)
    except ValueError:
        raise Refusal(f'The running hours "{text}" are not a number. Write them as in 4000.') from None


def search(fleet: Fleet, duty: Duty) -> pl.DataFrame:
    """One row for each model, best first. Those that do not suit have a `reason` and no `rank`.

    First come models whose median unit meets the duty, then those known from the catalogue alone, then
    those of which a minority does, and last those far too large. Within each the least energy for the volume
    wins.
    """
    measured = _candidates(fleet.production, duty).with_columns(source=pl.lit("production"))
    promised = _candidates(fleet.catalogue, duty).with_columns(source=pl.lit("catalogue"))
    found = pl.concat([measured, promised.join(measured, on="model_key", how="anti")])
    models = fleet.models.select(
        "model_key",
        "model",
        "family",
        "is_jet",
        "has_catalogue_curve",
        "rated_flow_m3h",
        "rated_head_m",
        "rated_npshr_m",
        built="units",
    )
    rows = models.join(found, on="model_key", how="left").with_columns(
        pl.when(c("model_key").is_duplicated()).then("variant"),
        pl.when(c("source") == "production").then(c("units", "meeting_pct")),
        share_pct="meeting_pct",
        bep_flow_pct=100 * c("flow_m3h") / c("bep_flow_m3h"),
        energy_kwh=c("power_kw") * duty.hours,
        energy_kwh_m3=c("power_kw") / c("flow_m3h"),
    )
    rows = _with_npsh(rows, fleet, duty).with_columns(reason=_reason(duty))
    later_groups = (_IS_OVERSIZED, c("share_pct") < 50, c("source") == "catalogue")
    ranked = (
        rows.filter(c("reason").is_null())
        .sort(*later_groups, "energy_kwh_m3", "nearness", "model_key", nulls_last=True)
        .with_columns(rank=pl.int_range(1, pl.len() + 1), remarks=_remarks(duty))
    )
    is_other_kind = ~c("is_jet") & (duty.depth_m is not None)
    unsuited = rows.drop_nulls("reason").sort(is_other_kind, -c("nearness"), "model_key", nulls_last=True)
    return pl.concat([ranked, unsuited], how="diagonal")


def _flow_limit(curve: Curves, wanted: Function) -> Floats:
    """The most flow at which the curve gives what is wanted; infinite where that lies outside its flows."""
    flow = crossing(lambda x: curve.at(x) - wanted(x), curve.low, curve.high)
    outside = np.where(curve.exists, -np.inf, np.nan)
    return np.where(curve.at(curve.high) > wanted(curve.high), np.inf, np.where(np.isnan(flow), outside, flow))


def _each_pump(pumps: Pumps, duty: Duty) -> pl.DataFrame:
    """Whether each pump meets the duty (null if its curves do not say), and the flows that it would reach."""
    flow = np.full(pumps.table.height, duty.flow_m3h)
    verdicts, reach, nearness = [], {}, []
    for quantity, need in duty.needs.items():
        curve = pumps.curves[quantity]
        # A test that ended early and already too low has shown a miss; leaving it out would flatter.
        has_run_out = (curve.high < flow) & (curve.at(curve.high) < need)
        nearness.append(curve.at(flow) / need)
        verdicts.append(pl.when(pl.Series(~has_run_out)).then(nullable(nearness[-1]) >= 1 - _SLACK).otherwise(False))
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
    """The median pump of each model and variant, of which at least half the pumps give an answer."""

    def middle(name: str) -> pl.Expr:
        return finite(c(name).median().over(_CANDIDATE))

    rows = _each_pump(pumps, duty).with_columns(
        flow_m3h=middle("free_flow_m3h").fill_null(duty.flow_m3h),
        is_off_curve=middle("free_flow_m3h").is_null(),
        most_flow_m3h=middle("most_flow_m3h"),
    )
    flow = numbers(rows, "flow_m3h")
    water_kw = water_power_kw(c("flow_m3h"), c("head_m"), c("density_kg_m3"))
    return (
        rows.with_columns(nullable(pumps.at(quantity, flow)).alias(quantity) for quantity in _AT_POINT)
        .with_columns(c("power_kw").fill_null(finite(100 * water_kw / c("efficiency_pct"))))
        .group_by(_CANDIDATE, maintain_order=True)
        .agg(
            c("flow_m3h", "most_flow_m3h", "is_off_curve", "power_basis", "speed_rpm").first(),
            c(*_AT_POINT, "bep_flow_m3h", "nearness").median(),
            units=c("meets").count().cast(pl.Int64),
            meeting_pct=100 * c("meets").mean(),
            pumps=pl.len(),
        )
        .filter(2 * c("units") >= c("pumps"))
        .with_columns(pl.when(c("power_kw").is_not_null() | c("efficiency_pct").is_not_null()).then("power_basis"))
    )


def _with_npsh(rows: pl.DataFrame, fleet: Fleet, duty: Duty) -> pl.DataFrame:
    """NPSHr at the operating point: the catalogue's, or what does for 95 % of tested units if higher."""
    band = npsh3_band(fleet).select("model_key", "flow_m3h", measured_m="high")
    edges = (
        band.filter(c("flow_m3h") == end.over("model_key")).with_columns(c("flow_m3h") * (1 + sign * SAME_FLOW_SHARE))
        for end, sign in ((c("flow_m3h").min(), -1), (c("flow_m3h").max(), 1))
    )
    rows = look_up(rows, pl.concat([band, *edges]), ["model_key"], ["flow_m3h"], ["measured_m"])
    catalogue = fleet.catalogue.table.filter(c("model_key").is_unique()).select("model_key", "pump")
    own = rows.select("model_key", "flow_m3h").with_row_index("row").join(catalogue, on="model_key")
    curve_m = np.full(rows.height, np.nan)
    curve_m[own["row"].to_numpy()] = fleet.catalogue.curves["npshr_m"].at(
        numbers(own, "flow_m3h"), own["pump"].to_numpy().astype(np.intp)
    )
    is_at_rating = (c("flow_m3h") / c("rated_flow_m3h") - 1).abs() <= SAME_FLOW_SHARE
    promised_m = pl.coalesce("npshr_m", nullable(curve_m), pl.when(is_at_rating).then("rated_npshr_m"))
    return rows.with_columns(npshr_m=pl.max_horizontal("measured_m", promised_m)).with_columns(
        npsh_margin_m=pl.lit(duty.npsh_available_m, pl.Float64) - c("npshr_m"),
        npshr_source=pl.when(c("npshr_m") == c("measured_m"))
        .then(pl.lit("production"))
        .when(c("npshr_m").is_not_null())
        .then(pl.lit("catalogue")),
    )


def _reason(duty: Duty) -> pl.Expr:
    what = " and ".join({"head_m": "head", "dlwl_m": "depth"}[quantity] for quantity in duty.needs)
    who = c("source").replace({"production": "No tested unit gives", "catalogue": "Its curve does not give"})
    shortfall = pl.format("; the shortfall is {} %", (100 - 100 * c("nearness")).round(1)).fill_null("")
    return (
        pl.when(~c("is_jet") & (duty.depth_m is not None))
        .then(pl.lit("Not a jet pump, so it has no depth curve."))
        .when((c("built") == 0) & ~c("has_catalogue_curve"))
        .then(pl.lit("Has neither a performance test nor a catalogue curve."))
        .when(c("source").is_null())
        .then(pl.lit(f"Its {what} is not known at this flow, and curves are never extended."))
        .when(c("share_pct") == 0)
        .then(pl.format(f"{{}} this {what} at this flow{{}}.", who, shortfall))
        .when(c("npsh_margin_m") < 0)
        .then(pl.lit("Needs more NPSH than is available, and would cavitate."))
    )


def _remarks(duty: Duty) -> pl.Expr:
    cases = (
        (c("source") == "catalogue", "From the catalogue curve; not confirmed by tests at this flow."),
        (
            (c("power_basis") == "input") & (c("power_basis") == "shaft").any(),
            "Wire-to-water: its energy includes the motor's losses, which the shaft figures leave out.",
        ),
        (c("meeting_pct") < 50, "Most units fall short."),
        (c("units") < LEAST_UNITS_FOR_BAND, "Few units, so the share is uncertain."),
        (
            c("is_off_curve"),
            "Meets the system curve outside its known flows; shown throttled to the duty flow.",
        ),
        (_IS_OVERSIZED, "Far too large: runs at under half its best-efficiency flow."),
        (
            ~c("bep_flow_pct").is_between(*PREFERRED_FLOW_PCT) & ~c("is_jet") & ~_IS_OVERSIZED,
            "Runs outside {} to {} % of best-efficiency flow.".format(*PREFERRED_FLOW_PCT),
        ),
        (c("npshr_m").is_null() & (duty.npsh_available_m is not None), "NPSHr is not known at this flow."),
    )
    texts = (pl.when(applies).then(pl.lit(text)) for applies, text in cases)
    return pl.concat_str(texts, separator=" ", ignore_nulls=True).replace("", None)
