"""What is said and drawn of one batch, apart from any page."""

import math
from collections.abc import Mapping
from typing import Any

import polars as pl

from dashboard.charts.batch_curves import batch_curves_chart
from dashboard.content.blocks import Block, Notice, Paragraph, Tone
from dashboard.content.pump_test.results import duty_window, quantities
from transforms.core.rules import Rules
from transforms.kinds import Plot
from transforms.statistics.diagnosis.wording import counted, moves
from transforms.statistics.lot_plans import accepted_pct
from transforms.statistics.tolerance_band import tolerance_band
from transforms.sweeps.series import catalogue_marks, limit_marks, marks
from transforms.units.systems import Units
from warehouse.queries.pump_test import Dossier

c = pl.col
_NOT_DECIDED = "? Batch not decided"
_DECISIONS: dict[str, tuple[str, Tone, str]] = {
    "accept": ("✓ Batch accepted", "success", ""),
    "reject": ("✗ Batch rejected", "error", ""),
    "incomplete": (_NOT_DECIDED, "warning", "The sample is not complete yet."),
    "no lot size": (_NOT_DECIDED, "warning", "The size of the batch is not known. Enter it on the batch's page."),
    "outside plan": (_NOT_DECIDED, "warning", "The batch is larger than any in the sampling plan."),
}
_WITHOUT_VERDICT = {"undecided_units": "undecided", "suspect_units": "suspect", "unrated_units": "unrated"}
# A lot that a customer would clearly refuse; the plan's risk is stated at this share of failing pumps.
_BAD_LOT_PCT = 10


def yield_text(counts: Mapping[str, Any], name: str) -> str | None:
    """Never rounded up to 100 %, and never without its undecided pumps."""
    share, undecided = counts[f"{name}_pct"], counts.get("undecided_units")
    figure = None
    if share is not None:
        shown = share if share == 100 else min(share, 99.9)
        figure = f"{shown:.1f} %"
    return f"{figure or 'none yet'} ({undecided:,} undecided)" if undecided else figure


def _not_conforming(batch: Mapping[str, Any], names: Mapping[str, str]) -> str:
    return ", ".join(f"{batch[name]:,} {word}" for name, word in names.items() if batch.get(name))


def batch_answer(batch: Mapping[str, Any]) -> Notice:
    """How many pumps conform, and what was decided. `batch` is a row of the view `batches`."""
    names = {"failed_units": "failed", **_WITHOUT_VERDICT}
    others = sum(batch[name] for name in names)
    words = f"{batch['units'] - others:,} of {counted(batch['units'], 'tested pump')} conform"
    words += f": {_not_conforming(batch, names)}." if others else "."
    if batch["unrated_units"] == batch["units"]:
        words = "Its pumps have no guarantee to be judged against."
    if batch["undecided_units"]:
        words += " An undecided pump needs a retest or an answer."
    if batch["suspect_units"]:
        words += " A suspect pump passed on a faulty rig: test it again on a good one."
    if aside := batch["set_aside_tests"]:
        words += (
            f" Set aside for an error, and not counted here: {counted(aside, 'test')}. "
            "Correct the file (see Problems on the Data page), or test the pump again."
        )
    is_in_doubt = others or aside
    tone: Tone = "success"
    if batch["failed_units"]:
        tone = "error"
    elif is_in_doubt:
        tone = "warning"
    if batch["grouped_by"] != "batch":
        how = {"day": "the day of their test", "stated order": "the order that the settings give"}.get(
            batch["grouped_by"], "their order in the files"
        )
        words += f" These tests name no batch, so the pumps are grouped by {how}. No batch is decided on such a group."
        return Notice(words, "info" if batch["unrated_units"] == batch["units"] else tone, "A group, not a batch")
    if batch["disposition"] == "reopened":
        why = f"After its release, {batch['reopened_by']}. Release or hold it again."
        return Notice(f"{why} {words}", "error", "! Reopened")
    if batch["disposition"] == "held":
        return Notice(words, "error", "✗ On hold")
    if batch["disposition"] == "released":
        if others > batch["unrated_units"]:
            words += " A pump that does not conform stays held back, unless it has a concession."
        return Notice(words, "warning" if is_in_doubt else "success", "✓ Released")
    return Notice(words, tone, "Not released yet")


def yield_bounds(batch: Mapping[str, Any]) -> list[Block]:
    """How sure the yields are. A batch that was tested whole has no sampling bound."""
    sentences = []
    if batch["decided_units"]:
        first, final = (
            f"{batch[f'{name}_yield_low_pct']:.0f} to {batch[f'{name}_yield_high_pct']:.0f} %"
            for name in ("first_pass", "final")
        )
        sentences.append(
            f"{batch['first_passes']:,} of {counted(batch['decided_units'], 'pump')} passed at first, and "
            f"{batch['final_passes']:,} in the end (95 % intervals: {first}, and {final})."
        )
        if batch["grouped_by"] == "batch" and batch["decided_units"] < (batch["lot_size"] or math.inf):
            sentences.append(
                f"If they are a random sample, at most {batch['lot_defective_max_pct']:.1f} % of the batch "
                "would fail a first test (exact, 95 % confidence)."
            )
    if outside := _not_conforming(batch, {"inconclusive_units": "undecided", "unrated_units": "unrated"}):
        sentences.append(f"Outside the yield: {outside}.")
    return [Paragraph(" ".join(sentences), is_small=True)]


def lot_decision(batch: Mapping[str, Any]) -> list[Block]:
    """With the plan and its risk; nothing if the lab has no plan."""
    if not batch["lot_decision"]:
        return []
    title, tone, words = _DECISIONS[batch["lot_decision"]]
    in_doubt = _not_conforming(batch, {**_WITHOUT_VERDICT, "set_aside_tests": "with a test set aside"})
    if batch["lot_decision"] == "incomplete" and in_doubt:
        words = f"No batch is accepted while a pump is in doubt: {in_doubt}."
    failures = max(batch["decided_units"] - batch["first_passes"], batch["failed_units"])
    if failures and batch["lot_decision"] in ("accept", "reject"):
        words = f"{failures:,} of {counted(batch['decided_units'], 'tested pump')} failed a test."
    if batch["acceptance_number"] is not None:
        words = f"{words} {plan_text(batch['lot_size'], batch['sample_size'], batch['acceptance_number'])}".strip()
    return [Notice(words, tone, title)]


def plan_text(lot_size: int, sample_size: int, acceptance_number: int) -> str:
    allowed = counted(acceptance_number, "failure")
    if sample_size >= lot_size:
        return f"For a batch of {lot_size:,} the plan tests every pump and allows {allowed}."
    risk = accepted_pct(sample_size, acceptance_number, _BAD_LOT_PCT)
    risk_text = f"{risk:.0f}" if risk >= 1 else "under 1"
    return (
        f"For a batch of {lot_size:,} the plan takes the first {counted(sample_size, 'pump')} and allows {allowed}. "
        f"Risk: of batches in which {_BAD_LOT_PCT} % of the pumps are bad, it accepts "
        f"{risk_text} %. This holds only for a random sample."
    )


def lot_notice(batch: Mapping[str, Any]) -> list[Block]:
    return [*yield_bounds(batch), *lot_decision(batch)]


def signal_notice(signals: pl.DataFrame) -> list[Block]:
    """From the rows of `batch_signals`."""
    if signals.is_empty():
        return []
    causes = "; ".join(signals["cause"].drop_nulls().unique(maintain_order=True))
    words = f"Against the model's control limits, {moves(signals.select('metric', 'direction').rows())}."
    if causes:
        words += f" Cause: {causes}."
    return [Notice(words, "warning", "◆ This batch alarmed")]


def curve_charts(curves: pl.DataFrame, others: pl.DataFrame, dossier: Dossier, rules: Rules, units: Units) -> list[Any]:
    """A chart for each quantity of `batch_curves`. The dossier's limits are drawn, if all pumps have the same duty."""
    test, rating = dossier.test, dossier.rating
    has_one_duty = curves["duties"][0] == 1
    guides = marks("", "", "", [], [])  # no rows, but the columns
    if has_one_duty:
        limit_lines = limit_marks(test, rating, dossier.criteria, rules)
        guides = pl.concat([guides, *limit_lines, *catalogue_marks(test, rating, dossier.catalogue_points)])
    charts = []
    for quantity, (name, unit) in quantities(test["power_basis"]).items():
        own, compared = (rows.filter(quantity=quantity) if rows.height else rows for rows in (curves, others))
        if own.is_empty():
            continue
        limits, catalogue = (guides.filter(quantity=quantity, mark=mark) for mark in ("bound", "guide"))
        parts = own, compared, limits, tolerance_band(limits, catalogue), units
        charts.append(batch_curves_chart(Plot(name, "Flow", "m3/h", name, unit), *parts))
        if quantity == "head_m" and has_one_duty and rating.get("rated_head_m") and rating["rated_flow_m3h"]:
            close = Plot("Around the duty point", "Flow", "m3/h", name, unit)
            charts.append(batch_curves_chart(close, *parts, duty_window(dossier)))
    return charts
