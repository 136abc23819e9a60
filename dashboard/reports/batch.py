"""The conformance report of one batch."""

import polars as pl

from dashboard.content.batch_blocks import curve_charts, lot_notice, signal_notice, yield_text
from dashboard.content.blocks import Block, Charts, Facts, Heading, Notice, Paragraph, Table, Tone, known, section
from dashboard.content.columns import Column, filled
from dashboard.content.pump_test import record
from dashboard.content.pump_test.verdict import criterion_name
from dashboard.content.units import Units
from dashboard.reports.printing import Report
from transforms.errors import Refusal
from transforms.fields import name_key
from transforms.judging.rules import Rules
from transforms.statistics.metrics import METRICS
from warehouse.queries import batch as queries
from warehouse.queries.conformance import Conformance, batches_named, conformance
from warehouse.queries.pump_test import Record, rating_of, read_dossier
from warehouse.storage.snapshot import Snapshot

c = pl.col


def _find(snapshot: Snapshot, model: str | None, name: str) -> Record:
    found = batches_named(snapshot, pl.select(name_key(pl.lit(model, pl.String))).item(), name)
    if found.is_empty():
        whose = f' of model "{model}"' if model else ""
        raise Refusal(f'There is no batch "{name}"{whose}. To list them: pumplab export batches')
    if found.height > 1:
        choices = "; ".join(f"--model {m} --batch {b}" for m, b in found.select("model", "batch").head(20).rows())
        raise Refusal(f'There are several batches "{name}". Choose one: {choices}')
    return found.row(0, named=True)


def batch_report(snapshot: Snapshot, model: str | None, name: str, rules: Rules, units: Units) -> Report:
    batch = _find(snapshot, model, name)
    found = conformance(snapshot, batch["model_key"], batch["batch"])
    units = units.for_kind("jet" if "jet" in found.tests["test_type"] else "centrifugal")
    ratings = [rating_of(snapshot, key) for key in found.tests["rating_id"].drop_nulls().unique().sort()]
    named = batch["model"], batch["batch"]
    blocks = [
        _statement(batch, found),
        *_particulars(batch, found),
        *section("Yield and lot acceptance", _yields(batch)),
        *section("Process control", signal_notice(queries.batch_signals(snapshot, *named))),
        *section("Criteria", _criteria(queries.batch_criteria(snapshot, *named))),
        *section("Measured figures", _figures(found, units)),
        *section("Curves", _curves(snapshot, batch, rules, units)),
        *section("Rating", [part for each in ratings or [{}] for part in record.rating_facts(each, units)]),
        *section("Units and their tests", _tests(found)),
        Heading("Signatures"),
    ]
    signatories = [("Quality manager", ""), ("Approved by", "")]
    subject = " ".join(named)
    return Report("Batch conformance report", subject, blocks, units, signatories, found.is_synthetic)


def _statement(batch: Record, found: Conformance) -> Notice:
    """Of the units that were tested. Only the sampling plan speaks for the rest of a lot."""
    count, passes = batch["units"], batch["final_passes"]
    failures = batch["decided_units"] - passes
    lines = [f"At their last test, {passes:,} of {count:,} tested units pass, and {failures:,} fail."]
    for kind, why in (
        ("inconclusive", "could not be decided"),
        ("unrated", "have no rating to be judged by"),
    ):
        if batch[f"{kind}_units"]:
            lines.append(f"Units that {why}: {batch[f'{kind}_units']:,}.")
    passing = found.tests.filter(c("final_verdict") == "pass")
    for words, is_meant in (
        ("Units that pass only on a retest", c("is_lead") & (c("first_verdict") == "fail")),
        ("Passing tests nearer a limit than their uncertainty", c("is_marginal") & (c("verdict") == "pass")),
        ("Inconclusive tests of units that otherwise pass", c("verdict") == "inconclusive"),
    ):
        if doubtful := passing.filter(is_meant).height:
            lines.append(f"{words}: {doubtful:,}.")
    tone: Tone = "error" if failures else "success" if passes == count else "warning"
    title = {"error": "✗ Not all units conform", "success": "✓ All tested units conform"}
    if batch["lot_decision"] == "reject":
        return Notice("\n".join(lines), "error", "✗ The sampling plan rejects the lot")
    return Notice("\n".join(lines), tone, title.get(tone, "? Conformance is not shown for all units"))


def _particulars(batch: Record, found: Conformance) -> list[Block]:
    def listed(column: str) -> str:
        return ", ".join(found.tests[column].drop_nulls().unique().sort())

    names = ("model", "family", "batch", "first_tested_at", "last_tested_at")
    pairs = [(record.title_of(name), record.stated(batch[name], "", Units())) for name in names]
    return known([*pairs, ("Judged by", listed("judged_by")), ("Rigs", listed("rig"))])


def _yields(batch: Record) -> list[Block]:
    counts = {"Units tested": "units", "Units decided": "decided_units", "Retests": "retests"}
    pairs = [(title, f"{batch[name]:,}") for title, name in counts.items()]
    rates = [
        ("First-pass yield", yield_text(batch, "first_pass_yield")),
        ("Final yield", yield_text(batch, "final_yield")),
    ]
    blocks = [Facts([*pairs, *rates]), *lot_notice(batch)]
    if batch["lot_decision"] is None:
        blocks.append(Paragraph("No sampling plan is set, so the lot is neither accepted nor rejected here."))
    return blocks


def _curves(snapshot: Snapshot, batch: Record, rules: Rules, units: Units) -> list[Block]:
    curves = queries.batch_curves(snapshot, batch["model"], batch["batch"])
    dossier = read_dossier(snapshot, curves["test_key"][0]) if curves.height else None
    if dossier is None:
        return [Paragraph("No data: no test of this batch has curves against flow.")]
    key = "Each unit's first decided test, corrected to the rated speed."
    key += " Any shaded band is a guide: the verdict is given at the duty point."
    if curves["total"][0] > queries.DRAWN_UNITS:
        key += f" The {queries.DRAWN_UNITS} units with the least margin are drawn."
    return [
        Charts(curve_charts(curves, pl.DataFrame(), dossier, rules, units)),
        Paragraph(key, is_small=True),
    ]


def _criteria(criteria: pl.DataFrame) -> list[Block]:
    if criteria.is_empty():
        return [Paragraph("No data: no test of this batch was judged.")]
    rows = criteria.with_columns(criterion=pl.Series(map(criterion_name, criteria["criterion"])))
    columns = [
        Column("criterion", "Criterion"),
        Column("units", "Units judged"),
        Column("failures", "Failures"),
        Column("mean_margin_pct", "Mean margin", "%", 2, is_signed=True),
        Column("least_margin_pct", "Least margin", "%", 2, is_signed=True),
    ]
    key = "Of each unit's first decided test. Margins are in per cent of the rated value."
    return [Table("criteria", rows, columns), Paragraph(key, is_small=True)]


def _figures(found: Conformance, units: Units) -> list[Block]:
    parts = [
        found.metrics.filter(metric=name).with_columns(
            units.shown(c("mean", "std_dev", "minimum", "maximum"), metric.unit),
            metric=pl.lit(units.title(metric.label, metric.unit)),
        )
        for name, metric in METRICS.items()
    ]
    rows = pl.concat(parts)
    columns = [
        Column("metric", "Figure"),
        Column("units", "Units"),
        Column("mean", "Mean", digits=2),
        Column("std_dev", "Standard deviation", digits=2),
        Column("minimum", "Lowest", digits=2),
        Column("maximum", "Highest", digits=2),
    ]
    return [Table("figures", rows, columns)] if rows.height else [Paragraph("No data: no figure has a rating.")]


def _tests(found: Conformance) -> list[Block]:
    notes = [
        ". ".join(
            [
                *["Retest"] * row["is_retest"],
                *["Marginal"] * bool(row["is_marginal"]),
                *(criterion_name(name) + " fails" for name in (row["failed_criteria"] or "").split(", ") if name),
            ]
        )
        or None
        for row in found.tests.iter_rows(named=True)
    ]
    rows = found.tests.with_columns(
        pl.when("is_lead").then("final_verdict").otherwise(pl.lit("")).alias("final_verdict"),
        c("tested_at").dt.date(),
        note=pl.Series(notes, dtype=pl.String),
    )
    columns = [
        Column("serial", "Serial"),
        Column("final_verdict", "Unit's final verdict", is_verdict=True),
        Column("test_id", "Test"),
        *([Column("test_type", "Kind")] if rows["test_type"].n_unique() > 1 else []),
        Column("tested_at", "Date"),
        Column("verdict", "Test's verdict", is_verdict=True),
        Column("head_dev_pct", "Head deviation", "%", 2, is_signed=True),
        Column("margin_pct", "Least margin", "%", 2, is_signed=True),
        Column("note", "Note"),
    ]
    return [Table("units", rows, filled(rows, columns))]
