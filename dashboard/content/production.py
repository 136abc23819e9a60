"""In words: the build that a model is shown in, the units behind its figures, and whether it is drifting."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from dashboard.content.units import Units
from transforms.statistics.metrics import METRICS

Model = Mapping[str, Any]


def build_text(build: Model, units: Units) -> str:
    """As far as it is known, such as "5 stages, 212 mm impeller, 2900 rpm"."""
    stages, impeller_mm, speed_rpm = build["stages"], build["impeller_mm"], build["speed_rpm"]
    parts = (
        stages and f"{stages:.0f} stage{'s' * (stages > 1)}",
        impeller_mm
        and f"{round(units.shown(impeller_mm, 'mm'), 2 if units.is_us else 1):g} {units.label('mm')} impeller",
        speed_rpm and f"{speed_rpm:.0f} rpm",
    )
    return ", ".join(filter(None, parts))


def units_text(model: Model) -> str:
    """Such as "40 production units, tested from 2026-01-05 to 2026-06-30"."""
    words = f"{model['units']:,} production unit{'s' * (model['units'] != 1)}"
    if not model["first_tested_at"]:
        return f"{words}, whose tests have no dates"
    return f"{words}, tested from {model['first_tested_at']:%Y-%m-%d} to {model['last_tested_at']:%Y-%m-%d}"


def drift_warning(states: pl.DataFrame, model: Model, *, for_customer: bool = False) -> str | None:
    """From `model_states`. A customer is told that there is a change, and nothing of its cause."""
    changing = states.filter("is_changing", ~pl.col("state").is_in(["stable", "too few"]))
    for state in changing.filter(model_key=model["model_key"]).iter_rows(named=True):
        noun = METRICS[state["metric"]].noun if state["metric"] in METRICS else "performance"
        words = f"Recent tests show a drift or change in {noun}, so new units may differ from these figures."
        return words if for_customer else f"{words} {state['summary'].removesuffix('.')}."
    return None
