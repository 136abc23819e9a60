"""Models and families ranked by yield, with their capability, efficiency and trend."""

from typing import NamedTuple

import polars as pl

from transforms.comparison.bands import best_points
from transforms.comparison.fleet import Fleet
from transforms.frames import finite
from transforms.statistics.metrics import WITH_YIELD
from transforms.statistics.yields import with_yields, yield_columns

c = pl.col
LEAST_UNITS_FOR_PPK = 20
_COUNTS = ("units", "decided_units", "undecided_units", "first_passes", "final_passes")
_EFFICIENCIES = {"pump_efficiency_pct": "shaft", "overall_efficiency_pct": "input"}
_NOUN = c("metric").replace({name: metric.noun for name, metric in WITH_YIELD.items()})


class Standings(NamedTuple):
    """Stored statistics, by model_key."""

    counts: pl.DataFrame  # units, decided_units, undecided_units, first_passes, final_passes
    capability: pl.DataFrame  # metric, units, ppk
    states: pl.DataFrame  # state, summary and metric, as on the trend page


def model_league(fleet: Fleet, standings: Standings) -> pl.DataFrame:
    """Capability is that of the model's weakest metric. The two kinds of efficiency have a column each."""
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
    return _ranked(rows.with_columns(c(_COUNTS).fill_null(0)))


def family_league(models: pl.DataFrame) -> pl.DataFrame:
    """From `model_league`: units pooled, the weakest capability, and the middle model's efficiency."""
    return _ranked(
        models.group_by("family", maintain_order=True).agg(
            c(_COUNTS).sum(),
            c("ppk").min(),
            c(*_EFFICIENCIES).median(),
            models=pl.len(),
            changing=c("model").filter(c("state") == "act").str.join(", ").replace("", None),
        )
    )


def _ranked(counts: pl.DataFrame) -> pl.DataFrame:
    """By the low end of the yield's interval, so that one pass out of one does not top the table."""
    return with_yields(counts).sort("first_pass_yield_low_pct", descending=True, nulls_last=True, maintain_order=True)


def against_period_before(now: pl.DataFrame, before: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    """Two periods' figures side by side, pooled by the `name` of each model_key; the earlier end in `_before`.

    A yield is only called better or worse where the two 95 % intervals do not overlap.
    """
    models = now.join(before, on="model_key", how="full", coalesce=True, suffix="_before").join(names, on="model_key")

    def change(name: str) -> pl.Expr:
        """Model by model, so that another mix of models is not taken for a change."""
        step = c(name) - c(f"{name}_before")
        return finite((step * c("units")).sum() / c("units").filter(step.is_not_null()).sum())

    pooled = models.group_by("name").agg(
        c(*_COUNTS, "^.*(units|passes)_before$").sum(),
        head_change_pct=change("head_dev_pct"),
        efficiency_change_pct=change("efficiency_dev_pct"),
    )
    rows = pooled.with_columns(
        *yield_columns("now", c("first_passes"), c("decided_units")),
        *yield_columns("before", c("first_passes_before"), c("decided_units_before")),
    )
    return rows.with_columns(
        change_pct=c("now_pct") - c("before_pct"),
        movement=pl.when(c("now_low_pct") > c("before_high_pct"))
        .then(pl.lit("better"))
        .when(c("now_high_pct") < c("before_low_pct"))
        .then(pl.lit("worse"))
        .when((c("now_pct") + c("before_pct")).is_not_null())
        .then(pl.lit("no clear change")),
    ).sort("change_pct", "name", nulls_last=True)
