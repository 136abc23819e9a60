"""In words: the build that a model is shown in, the pumps behind its figures, and whether it is drifting."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from transforms.comparison.drift import drifts_pct
from transforms.comparison.fleet import Fleet
from transforms.statistics.diagnosis.wording import counted
from transforms.statistics.metrics import METRICS
from transforms.units.systems import Units

Model = Mapping[str, Any]


def build_text(build: Model, units: Units) -> str:
    """As far as it is known, such as "5 stages, 212 mm impeller, 2900 rpm"."""
    stages, impeller_mm, speed_rpm = build["stages"], build["impeller_mm"], build["speed_rpm"]
    parts = []
    if stages:
        parts.append(f"{stages:.0f} {'stages' if stages > 1 else 'stage'}")
    if impeller_mm:
        diameter = round(units.shown(impeller_mm, "mm"), 2 if units.is_us else 1)
        parts.append(f"{diameter:g} {units.label('mm')} impeller")
    if speed_rpm:
        parts.append(f"{speed_rpm:.0f} rpm")
    return ", ".join(parts)


def units_text(model: Model) -> str:
    """Such as "40 production units, tested from 2026-01-05 to 2026-06-30"."""
    words = counted(model["units"], "production pump")
    if not model["first_tested_at"]:
        return f"{words}, whose tests have no dates"
    return f"{words}, tested from {model['first_tested_at']:%Y-%m-%d} to {model['last_tested_at']:%Y-%m-%d}"


def drift_warning(states: pl.DataFrame, fleet: Fleet, *, for_customer: bool = False) -> str | None:
    """For a fleet of one model, from `model_states` or else from its own pumps. A customer is told no cause."""
    words = "Recent tests show a drift or change in {}, so new pumps may differ from these figures."
    changing = states.filter("is_changing", ~pl.col("state").is_in(["stable", "too few"]))
    changing = changing.filter(model_key=fleet.models["model_key"][0])
    if changing.height:
        state = changing.row(0, named=True)
        words = words.format(METRICS[state["metric"]].noun if state["metric"] in METRICS else "performance")
        return words if for_customer else f"{words} {state['summary'].removesuffix('.')}."
    if drifts := drifts_pct(fleet.production):
        sizes = " and ".join(f"{name} {change_pct:+.1f} %" for name, change_pct in drifts.items())
        return f"{words.format(' and '.join(drifts))} The change within this period: {sizes}."
    return None
