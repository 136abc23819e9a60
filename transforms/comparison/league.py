"""Models and families ranked by yield, with their capability, efficiency and trend."""

from typing import NamedTuple

import polars as pl

from transforms.comparison.bands import best_points
from transforms.comparison.fleet import Fleet
from transforms.statistics.metrics import WITH_YIELD
from transforms.statistics.yields import with_yields

c = pl.col
LEAST_BATCHES_FOR_TREND = 5
LEAST_UNITS_FOR_PPK = 20
_COUNTS = ("decided_units", "first_passes", "final_passes")
_EFFICIENCIES = {"pump_efficiency_pct": "shaft", "overall_efficiency_pct": "input"}
_NOUN = c("metric").replace({name: metric.noun for name, metric in WITH_YIELD.items()})


class Standings(NamedTuple):
    """Stored statistics, by model_key."""

    counts: pl.DataFrame  # batches, decided_units, first_passes, final_passes
    capability: pl.DataFrame  # metric, units, ppk
    changes: pl.DataFrame  # the clear ones that still go on: metric, direction, shape, faulty_rig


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
    rows = fleet.models.select("model_key", "model", "family")
    for figures in (standings.counts, weakest, efficiencies, trends(standings.changes)):
        rows = rows.join(figures, on="model_key", how="left", maintain_order="left")
    quiet = pl.when(c("batches") >= LEAST_BATCHES_FOR_TREND).then(pl.lit("→ no change found"))
    return _ranked(
        rows.with_columns(c(_COUNTS).fill_null(0), c("is_changing").fill_null(False), c("trend").fill_null(quiet))
    )


def family_league(models: pl.DataFrame) -> pl.DataFrame:
    """From `model_league`: units pooled, the weakest capability, and the middle model's efficiency."""
    return _ranked(
        models.group_by("family", maintain_order=True).agg(
            c(_COUNTS).sum(),
            c("ppk").min(),
            c(*_EFFICIENCIES).median(),
            models=pl.len(),
            changing=c("model").filter("is_changing").str.join(", ").replace("", None),
        )
    )


def _ranked(counts: pl.DataFrame) -> pl.DataFrame:
    """By the low end of the yield's interval, so that one pass out of one does not top the table."""
    return with_yields(counts).sort("first_pass_yield_low_pct", descending=True, nulls_last=True, maintain_order=True)


def trends(changes: pl.DataFrame) -> pl.DataFrame:
    """The first change of each model in words. One that a rig explains is not the model's."""
    way = c("direction").replace_strict({"high": "up", "low": "down"}, default=None)
    sign = c("direction").replace_strict({"high": "↑", "low": "↓"}, default="↕")
    verb = pl.when(c("shape") == "drift").then(pl.lit("drifting")).otherwise(pl.lit("moved"))
    is_own = c("faulty_rig").is_null()
    words = (
        pl.when(is_own)
        .then(pl.format("{} {} {}", sign, _NOUN, pl.format("{} {}", verb, way).fill_null("unsteady")))
        .otherwise(pl.format("readings moved by rig {}", "faulty_rig"))
    )
    return (
        changes.sort(~is_own, c("metric").cast(pl.Enum(list(WITH_YIELD))), "direction")
        .unique("model_key", keep="first")
        .select("model_key", trend=words, is_changing=is_own)
    )
