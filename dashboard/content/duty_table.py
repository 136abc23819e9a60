"""The result of a duty search as a table with its explanation, for the page and the terminal."""

import polars as pl

from dashboard.content.columns import Column, filled
from dashboard.content.units import Units
from transforms.comparison.fleet import MOST_UNITS
from transforms.comparison.selection import Duty

c = pl.col
_WORDS = {
    "power_basis": {"shaft": "pump shaft", "input": "wire-to-water"},
    "source": {"production": "tested units", "catalogue": "catalogue curve", "rating": "rated point"},
}


def in_words(frame: pl.DataFrame) -> pl.DataFrame:
    """With `power_basis` and `source` as a reader would say them."""
    return frame.with_columns(c(name).replace(words) for name, words in _WORDS.items() if name in frame)


def ranking_table(ranked: pl.DataFrame, duty: Duty, units: Units) -> tuple[pl.DataFrame, list[Column]]:
    volume, per_m3 = ("1000 gal", 1000 / units.scale("m3")) if units.is_us else ("m³", 1.0)
    rows = in_words(ranked).with_columns(c("energy_kwh_m3") * per_m3)
    columns = [
        Column("rank", "Rank"),
        Column("model", "Model"),
        Column("variant", "Variant"),
        *([Column("source", "From")] if "catalogue" in ranked["source"] else []),
        Column("units", "Units"),
        Column("meeting_pct", "Meet duty", "%", digits=1),
        Column("flow_m3h", "Flow", "m3/h"),
        Column("head_m", "Head", "m"),
        Column("dlwl_m", "Depth", "m"),
        *([Column("most_flow_m3h", "Most flow", "m3/h")] if duty.static_head_m is None else []),
        Column("npshr_m", "NPSHr", "m", digits=2),
        Column("npsh_margin_m", "NPSH margin", "m", digits=2),
        Column("efficiency_pct", "Efficiency", "%", digits=1),
        Column("energy_kwh", "kWh a year", digits=0),
        Column("energy_kwh_m3", f"kWh per {volume}"),
        Column("power_basis", "Measured as"),
    ]
    return rows, filled(rows, columns)


def notes(rows: pl.DataFrame, column: str) -> list[str]:
    """Each model's `remarks` or `reason`, after its name."""
    name = pl.concat_str("model", "variant", separator=" ", ignore_nulls=True)
    return rows.select(pl.format("{}: {}", name, column)).to_series().drop_nulls().to_list()


def ranking_method(duty: Duty) -> str:
    running = (
        "With no system curve, each pump is throttled to the duty flow. Most flow is what it gives "
        "unthrottled, where that was tested."
        if duty.static_head_m is None
        else "Each pump runs where it meets the system curve."
    )
    return (
        f"{running} Figures are the median unit's, from at most the newest {MOST_UNITS} units of a model. "
        "Models whose median unit meets the duty, with no tolerance, come first, by energy for the volume "
        "pumped. Shaft figures leave out the motor's losses, and so look better than wire-to-water ones. "
        f"A year has {duty.hours:g} running hours."
    )
