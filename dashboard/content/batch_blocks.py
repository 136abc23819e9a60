"""What is said and drawn of one batch, apart from any page."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from dashboard.charts.batch_curves import batch_curves_chart
from dashboard.content.blocks import Block, Notice, Paragraph, Tone
from dashboard.content.pump_test.results import duty_window, quantities
from dashboard.content.units import Units
from transforms.judging.rules import Rules
from transforms.judging.sweep_series import catalogue_marks, limit_marks, marks
from transforms.kinds import Plot
from transforms.statistics.diagnosis.wording import counted, moves
from transforms.statistics.tolerance_band import tolerance_band
from warehouse.queries.pump_test import Dossier

c = pl.col
_DECISIONS: dict[str, tuple[str, Tone, str]] = {
    "accept": ("✓ Lot accepted", "success", ""),
    "reject": ("✗ Lot rejected", "error", ""),
    "incomplete": ("? Lot not decided", "warning", " The sample is not complete yet."),
    "no lot size": (
        "? Lot not decided",
        "warning",
        'Its tests give no lot size. Add a line "Lot size" to one.',
    ),
    "outside plan": ("? Lot not decided", "warning", "The lot is larger than any in the sampling plan."),
}


def yield_text(counts: Mapping[str, Any], name: str) -> str | None:
    """Never rounded up to 100 %."""
    share = counts[f"{name}_pct"]
    return None if share is None else f"{share if share == 100 else min(share, 99.9):.1f} %"


def lot_notice(batch: Mapping[str, Any]) -> list[Block]:
    """How sure the yields are, and the lot decision if the lab has a plan. From a row of `batches`."""
    sentences = []
    if batch["decided_units"]:
        first, final = (
            f"{batch[f'{name}_yield_low_pct']:.0f} to {batch[f'{name}_yield_high_pct']:.0f} %"
            for name in ("first_pass", "final")
        )
        sentences += [
            f"{batch['first_passes']:,} of {counted(batch['decided_units'], 'unit')} passed at first, and "
            f"{batch['final_passes']:,} in the end (95 % intervals: {first}, and {final}).",
            f"If they are a random sample, at most {batch['lot_defective_max_pct']:.1f} % of the lot "
            "would fail "
            "a first test (exact, 95 % confidence).",
        ]
    for name in ("inconclusive", "unrated"):
        if count := batch[f"{name}_units"]:
            sentences.append(f"Outside the yield: {count:,} {name}.")
    blocks: list[Block] = [Paragraph(" ".join(sentences), is_small=True)]
    if batch["lot_decision"]:
        title, tone, words = _DECISIONS[batch["lot_decision"]]
        if batch["acceptance_number"] is not None:
            words = (
                f"For a lot of {batch['lot_size']:,} the plan takes the first "
                f"{counted(batch['sample_size'], 'unit')} "
                f"and allows {counted(batch['acceptance_number'], 'failure')}.{words}"
            )
        blocks.append(Notice(words, tone, title))
    return blocks


def signal_notice(signals: pl.DataFrame) -> list[Block]:
    """From the rows of `batch_signals`."""
    if signals.is_empty():
        return []
    causes = "; ".join(signals["cause"].drop_nulls().unique(maintain_order=True))
    words = f"Against the model's control limits, {moves(signals.select('metric', 'direction').rows())}."
    return [Notice(words + f" Cause: {causes}." * bool(causes), "warning", "◆ This batch alarmed")]


def curve_charts(curves: pl.DataFrame, others: pl.DataFrame, dossier: Dossier, rules: Rules, units: Units) -> list[Any]:
    """A chart for each quantity of `batch_curves`. The limits are those of the dossier's test."""
    test, rating = dossier.test, dossier.rating
    drawn_too = [
        *limit_marks(test, rating, dossier.criteria, rules),
        *catalogue_marks(test, rating, dossier.catalogue_points),
    ]
    guides = pl.concat([marks("", "", "", [], []), *drawn_too])
    charts = []
    for quantity, (name, unit) in quantities(test["power_basis"]).items():
        own, compared = (rows.filter(quantity=quantity) if rows.height else rows for rows in (curves, others))
        if own.is_empty():
            continue
        limits, catalogue = (guides.filter(quantity=quantity, mark=mark) for mark in ("bound", "guide"))
        parts = own, compared, limits, tolerance_band(limits, catalogue), units
        charts.append(batch_curves_chart(Plot(name, "Flow", "m3/h", name, unit), *parts))
        if quantity == "head_m" and rating.get("rated_head_m") and rating["rated_flow_m3h"]:
            close = Plot("Around the duty point", "Flow", "m3/h", name, unit)
            charts.append(batch_curves_chart(close, *parts, duty_window(dossier)))
    return charts
