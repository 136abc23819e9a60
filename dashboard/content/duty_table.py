"""The result of a duty search as a table with its explanation, for the page and the terminal."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from dashboard.content.columns import Column, filled
from dashboard.content.production import build_text
from transforms.comparison.adjusting import SPEED_PCT, SURE_PCT
from transforms.comparison.duty import Duty
from transforms.comparison.selection import MOST_EXCESS_HEAD_PCT, PREFERRED_FLOW_PCT
from transforms.physics.trimming import LEAST_TRIM_PCT
from transforms.units.systems import Units

c = pl.col
_WORDS = {
    "power_basis": {"shaft": "pump shaft", "input": "wire-to-water"},
    "source": {"production": "tested pumps", "catalogue": "catalogue curve", "rating": "rated point"},
}
LIMITS = (
    f"A pump fits if it gives the head with at most {MOST_EXCESS_HEAD_PCT} % to spare, and runs at "
    f"{PREFERRED_FLOW_PCT[0]} to {PREFERRED_FLOW_PCT[1]} % of its best-efficiency flow. An impeller is trimmed by "
    f"at most {100 - LEAST_TRIM_PCT} %, speed stays within {SPEED_PCT[0]} to {SPEED_PCT[1]} %, and no more stages "
    "are offered than have been built."
)


def in_words(frame: pl.DataFrame) -> pl.DataFrame:
    """With `power_basis` and `source` as a reader would say them."""
    return frame.with_columns(c(name).replace(words) for name, words in _WORDS.items() if name in frame)


def pump_text(row: Mapping[str, Any], units: Units) -> str:
    """A row's model with its build."""
    name = row["model"]
    if row["variant"] and not row["trim_pct"]:
        name += f" {row['variant']}"
    parts = [build_text(row, units)]
    if row["trim_pct"] and not row["impeller_mm"]:
        parts.append(f"impeller at {row['trim_pct']:.1f} % of its diameter")
    build = ", ".join(part for part in parts if part)
    return f"{name} ({build})" if build else name


def answer_title(best: Mapping[str, Any], units: Units) -> str:
    """A model whose median pump falls short is no match, even where it ranks first."""
    words = "No model meets this duty with most of its pumps. The nearest" if best["is_short"] else "Best match"
    return f"{words}: {pump_text(best, units)}"


def meeting_text(row: Mapping[str, Any]) -> str | None:
    """Such as "37 of 74". None for a row from the catalogue."""
    if row["source"] != "production":
        return None
    return f"{round(row['meeting_pct'] * row['units'] / 100)} of {row['units']}"


def offer_text(row: Mapping[str, Any], units: Units) -> str:
    """What a ranked row gives, needs and uses."""
    sentences = []
    if row["head_m"] is not None:
        sentences.append(f"It gives {units.text(row['head_m'], 'm')} at {units.text(row['flow_m3h'], 'm3/h')}.")
    if motor := row["motor_hp" if units.is_us else "motor_kw"]:
        sentences.append(f"It needs a motor of {motor:g} {units.label('kW')}.")
    if row["energy_kwh"] is not None:
        sentences.append(f"It uses {row['energy_kwh']:,.0f} kWh a year.")
    if meeting := meeting_text(row):
        sentences.append(f"Tested pumps that meet the duty: {meeting}.")
    if (row["sure_pct"] or 0) >= 0.05:  # less would print as 0.0 %
        amount = f"{row['sure_pct']:.1f} %"
        change = f"run it {amount} faster" if row["trim_pct"] is None else f"leave the impeller {amount} larger"
        sentences.append(f"For {SURE_PCT} % of pumps to meet it, {change}.")
    if row["remarks"]:
        sentences.append(row["remarks"])
    return " ".join(sentences)


def ranking_table(ranked: pl.DataFrame, duty: Duty, units: Units) -> tuple[pl.DataFrame, list[Column]]:
    volume, per_m3 = ("1000 gal", 1000 / units.scale("m3")) if units.is_us else ("m³", 1.0)
    rows = in_words(ranked).with_columns(
        c("energy_kwh_m3") * per_m3,
        pl.when(c("trim_pct").is_null()).then("variant"),
        motor=c("motor_hp" if units.is_us else "motor_kw").cast(pl.String).str.strip_suffix(".0"),
    )
    columns = [
        Column("rank", "Rank"),
        Column("model", "Model"),
        Column("variant", "Variant"),
        Column("stages", "Stages", digits=0),
        Column("impeller_mm", "Impeller", "mm", 2 if units.is_us else 1),
        Column("trim_pct", "Of full diameter", "%", digits=1),
        Column("speed_rpm", "Speed", "rpm", digits=0),
    ]
    if duty.static_head_m is not None:
        columns.append(Column("flow_m3h", "Flow", "m3/h"))
    columns += [
        Column("head_m", "Head", "m"),
        Column("dlwl_m", "Depth", "m"),
        Column("efficiency_pct", "Efficiency", "%", digits=1),
        Column("motor", units.title("Motor", "kW")),
        Column("energy_kwh", "kWh a year", digits=0),
        Column("energy_kwh_m3", f"kWh per {volume}"),
        Column("meeting_pct", "Meet duty", "%", digits=1),
        Column("units", "Pumps"),
        Column("bep_flow_pct", "Of best flow", "%", digits=0),
        Column("npshr_m", "NPSHr", "m", digits=2),
        Column("npsh_margin_m", "NPSH margin", "m", digits=2),
    ]
    if "catalogue" in ranked["source"]:
        columns.append(Column("source", "From"))
    if "input" in ranked["power_basis"]:
        columns.append(Column("power_basis", "Measured as"))
    return rows, filled(rows, columns)


def notes(rows: pl.DataFrame, column: str) -> list[str]:
    """Each model's `remarks` or `reason`, after its name."""
    name = pl.concat_str("model", "variant", separator=" ", ignore_nulls=True)
    return rows.select(pl.format("{}: {}", name, column)).to_series().drop_nulls().to_list()


def ranking_method(duty: Duty) -> str:
    running = (
        "With no system curve, a valve holds each pump at the duty flow."
        if duty.static_head_m is None
        else "Each pump runs where it meets the system curve."
    )
    return (
        f"{LIMITS} {running} Figures are those of the median pump of recent production, with no tolerance. "
        "The least energy for the volume comes first. Energy is at the pump shaft, without the motor's losses, "
        f"unless a row says wire-to-water. A year has {duty.hours:g} running hours."
    )
