"""Models and families ranked by yield, with their capability, efficiency and trend."""

from typing import NamedTuple

import polars as pl

from transforms.comparison.bands import best_points
from transforms.comparison.fleet import Fleet
from transforms.frames import Schema, conform, finite
from transforms.statistics.metrics import WITH_YIELD
from transforms.statistics.yields import with_yields, yield_columns

c = pl.col
LEAST_UNITS_FOR_PPK = 20
_COUNTS = ("units", "decided_units", "undecided_units", "first_passes", "final_passes")
_EFFICIENCIES = {"pump_efficiency_pct": "shaft", "overall_efficiency_pct": "input"}
_NOUN = c("metric").replace({name: metric.noun for name, metric in WITH_YIELD.items()})

MODEL_COUNTS: Schema = {"model_key": pl.String, **dict.fromkeys(_COUNTS, pl.Int64)}
PERIOD_FIGURES: Schema = {**MODEL_COUNTS, "head_dev_pct": pl.Float64, "efficiency_dev_pct": pl.Float64}
MODEL_CAPABILITY: Schema = {"model_key": pl.String, "metric": pl.String, "units": pl.Int64, "ppk": pl.Float64}
MODEL_STATES: Schema = {
    **dict.fromkeys(("model_key", "state", "summary", "metric"), pl.String),
    "is_changing": pl.Boolean,  # false where a fault, such as a low yield, has always been there
}


def _yield_schema(*names: str) -> Schema:
    return {f"{name}_{part}": pl.Float64 for name in names for part in ("pct", "low_pct", "high_pct")}


_LEAGUE: Schema = {
    "family": pl.String,
    **dict.fromkeys(_COUNTS, pl.Int64),
    **dict.fromkeys(("ppk", *_EFFICIENCIES), pl.Float64),
    **_yield_schema("first_pass_yield", "final_yield"),
}
MODEL_LEAGUE: Schema = {**MODEL_STATES, "model": pl.String, **_LEAGUE, "weakest": pl.String}
FAMILY_LEAGUE: Schema = {**_LEAGUE, "models": pl.UInt32, "changing": pl.String}
PERIOD_CHANGES: Schema = {
    "name": pl.String,
    **dict.fromkeys(_COUNTS, pl.Int64),
    **{f"{name}_before": pl.Int64 for name in _COUNTS},
    **_yield_schema("now", "before"),
    **dict.fromkeys(("change_pct", "head_change_pct", "efficiency_change_pct"), pl.Float64),
    "movement": pl.String,  # better, worse or no clear change
}


class Standings(NamedTuple):
    """Stored statistics, by model_key."""

    counts: pl.DataFrame  # MODEL_COUNTS
    capability: pl.DataFrame  # MODEL_CAPABILITY
    states: pl.DataFrame  # MODEL_STATES


def model_league(fleet: Fleet, standings: Standings) -> pl.DataFrame:
    """Rows of `MODEL_LEAGUE`. Capability is that of the model's weakest metric."""
    weakest = (
        standings.capability.filter(c("ppk").is_not_null(), c("units") >= LEAST_UNITS_FOR_PPK)
        .sort("ppk", "metric")
        .unique("model_key", keep="first")
        .select("model_key", "ppk", weakest=_NOUN)
    )
    efficiencies = (
        best_points(fleet)
        .filter(source="production")
        .select(
            "model_key",
            **{
                name: pl.when(c("power_basis") == basis).then("bep_efficiency_pct")
                for name, basis in _EFFICIENCIES.items()
            },
        )
    )
    rows = fleet.models.filter(c("competitor").is_null()).select("model_key", "model", "family")
    for figures in (standings.counts, weakest, efficiencies, standings.states):
        rows = rows.join(figures, on="model_key", how="left", maintain_order="left")
    return _ranked(rows.with_columns(c(_COUNTS).fill_null(0)), MODEL_LEAGUE)


def family_league(models: pl.DataFrame) -> pl.DataFrame:
    """Rows of `FAMILY_LEAGUE`, from `MODEL_LEAGUE`: pooled counts, the weakest capability and the median efficiency."""
    return _ranked(
        models.group_by("family", maintain_order=True).agg(
            c(_COUNTS).sum(),
            c("ppk").min(),
            c(*_EFFICIENCIES).median(),
            models=pl.len(),
            changing=c("model").filter(c("state") == "act").str.join(", ").replace("", None),
        ),
        FAMILY_LEAGUE,
    )


def _ranked(counts: pl.DataFrame, schema: Schema) -> pl.DataFrame:
    """By the low end of the yield's interval, so that one pass out of one does not top the table."""
    rows = conform(with_yields(counts), schema)
    return rows.sort("first_pass_yield_low_pct", descending=True, nulls_last=True, maintain_order=True)


def against_period_before(now: pl.DataFrame, before: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    """Rows of `PERIOD_CHANGES`, from two frames of `PERIOD_FIGURES`. Models with the same `name` are pooled.

    A yield is only called better or worse where the two 95 % intervals do not overlap.
    """
    models = now.join(before, on="model_key", how="full", coalesce=True, suffix="_before").join(names, on="model_key")

    def change(name: str) -> pl.Expr:
        """Model by model, so that another mix of models is not taken for a change."""
        step = c(name) - c(f"{name}_before")
        return finite((step * c("units")).sum() / c("units").filter(step.is_not_null()).sum())

    pooled = models.group_by("name").agg(
        c(_COUNTS).sum(),
        c([f"{name}_before" for name in _COUNTS]).sum(),
        head_change_pct=change("head_dev_pct"),
        efficiency_change_pct=change("efficiency_dev_pct"),
    )
    rows = pooled.with_columns(
        *yield_columns("now", c("first_passes"), c("decided_units")),
        *yield_columns("before", c("first_passes_before"), c("decided_units_before")),
    )
    rows = rows.with_columns(
        change_pct=c("now_pct") - c("before_pct"),
        movement=pl.when(c("now_low_pct") > c("before_high_pct"))
        .then(pl.lit("better"))
        .when(c("now_high_pct") < c("before_low_pct"))
        .then(pl.lit("worse"))
        .when((c("now_pct") + c("before_pct")).is_not_null())
        .then(pl.lit("no clear change")),
    )
    return conform(rows, PERIOD_CHANGES).sort("change_pct", "name", nulls_last=True)
