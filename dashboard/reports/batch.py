"""The conformance report of one batch."""

import polars as pl

from dashboard.content.batch_blocks import batch_answer, curve_charts, lot_notice, signal_notice, yield_text
from dashboard.content.blocks import Block, Charts, Facts, Heading, Notice, Paragraph, Table, Tone, known, section
from dashboard.content.columns import Column, filled
from dashboard.content.pump_test import record
from dashboard.reports.printing import Report
from transforms.core.criteria import criterion_name
from transforms.core.rules import Rules
from transforms.errors import Refusal
from transforms.fields import name_key
from transforms.statistics.diagnosis.wording import batch_label
from transforms.statistics.metrics import METRICS
from transforms.units.systems import Units
from warehouse.queries import batch as queries
from warehouse.queries.conformance import Conformance, batches_named, conformance
from warehouse.queries.pump_test import Record, rating_of, read_dossier
from warehouse.storage.snapshot import Snapshot

c = pl.col
_DECIDED = {"scrap": "Scrapped", "concession": "Accepted by concession"}


def find_batch(snapshot: Snapshot, model: str | None, name: str) -> Record:
    found = batches_named(snapshot, pl.select(name_key(pl.lit(model, pl.String))).item(), name)
    if found.is_empty():
        whose = f' of model "{model}"' if model else ""
        raise Refusal(f'There is no batch "{name}"{whose}. To list them: {snapshot.home.command("export", "batches")}')
    if found.height > 1:
        choices = "; ".join(f"--model {m} --batch {b}" for m, b in found.select("model", "batch").head(20).rows())
        raise Refusal(f'There are several batches "{name}". Choose one: {choices}')
    return found.row(0, named=True)


def batch_report(snapshot: Snapshot, model: str | None, name: str, rules: Rules, units: Units) -> Report:
    batch = find_batch(snapshot, model, name)
    found = conformance(snapshot, batch["model_key"], batch["batch"])
    units = units.for_kind("jet" if "jet" in found.tests["test_type"] else "centrifugal")
    ratings = [rating_of(snapshot, key) for key in found.tests["rating_id"].drop_nulls().unique().sort()]
    named = batch["model"], batch["batch"]
    blocks = [
        _statement(batch, found),
        *_particulars(batch, found),
        *section("Yield and batch acceptance", _yields(batch)),
        *section("Process control", signal_notice(queries.batch_signals(snapshot, *named))),
        *section("Criteria", _criteria(queries.batch_criteria(snapshot, *named))),
        *section("Measured figures", _figures(found, units)),
        *section("Curves", _curves(snapshot, batch, rules, units)),
        *section("Rating", [part for each in ratings or [{}] for part in record.rating_facts(each, units)]),
        *section("Pumps and their tests", _tests(found)),
        Heading("Signatures"),
    ]
    signatories = [("Quality manager", ""), ("Approved by", "")]
    subject = " ".join(named)
    return Report("Batch conformance report", subject, blocks, units, signatories, found.is_synthetic)


def _statement(batch: Record, found: Conformance) -> Notice:
    """The report's answer. It covers the tested pumps; only the sampling plan says anything about the others."""
    answer = batch_answer(batch)
    lines = [answer.text]
    passing = found.tests.filter(status="conforms")
    for words, is_meant in (
        ("Pumps that pass only on a retest", c("is_lead") & (c("first_verdict") == "fail")),
        ("Passing tests nearer a limit than their uncertainty", c("is_marginal") & (c("verdict") == "pass")),
        ("Inconclusive or void tests of pumps that pass", c("verdict").is_in(["inconclusive", "voided"])),
    ):
        if doubtful := passing.filter(is_meant).height:
            lines.append(f"{words}: {doubtful:,}.")
    if batch["disposition"]:
        lines.append(f"Decision: {batch['disposition']}.")
    tone: Tone = "error"
    if batch["lot_decision"] == "reject":
        title = "✗ The sampling plan rejects the batch"
    elif batch["failed_units"]:
        title = "✗ Not all pumps conform"
    elif batch["disposition"] in ("held", "reopened"):
        title = answer.title
    elif passing.height < found.tests.height or batch["set_aside_tests"]:
        tone, title = "warning", "? Conformance is not shown for all pumps"
    else:
        tone, title = "success", "✓ All tested pumps conform"
    return Notice("\n".join(lines), tone, title)


def _particulars(batch: Record, found: Conformance) -> list[Block]:
    def listed(column: str) -> str:
        return ", ".join(found.tests[column].drop_nulls().unique().sort())

    names = ("model", "family", "batch", "first_tested_at", "last_tested_at")
    shown = {**batch, "batch": batch_label(batch["batch"])}
    pairs = [(record.title_of(name), record.stated(shown[name], "", Units())) for name in names]
    return known([*pairs, ("Judged by", listed("judged_by")), ("Rigs", listed("rig"))])


def _yields(batch: Record) -> list[Block]:
    counts = {
        "Pumps tested": "units",
        "Pumps decided": "decided_units",
        "Undecided": "undecided_units",
        "Retests": "retests",
    }
    pairs = [(title, f"{batch[name]:,}") for title, name in counts.items()]
    rates = [
        ("First-pass yield", yield_text(batch, "first_pass_yield")),
        ("Final yield", yield_text(batch, "final_yield")),
    ]
    blocks = [Facts([*pairs, *rates]), *lot_notice(batch)]
    if batch["lot_decision"] is None and batch["grouped_by"] == "batch":
        blocks.append(Paragraph("No sampling plan is set, so the batch is neither accepted nor rejected here."))
    return blocks


def _curves(snapshot: Snapshot, batch: Record, rules: Rules, units: Units) -> list[Block]:
    curves = queries.batch_curves(snapshot, batch["model"], batch["batch"])
    dossier = read_dossier(snapshot, curves["test_key"][0]) if curves.height else None
    if dossier is None:
        return [Paragraph("No data: no test of this batch has curves against flow.")]
    key = "Each pump's first decided test, corrected to the rated speed."
    key += " Any shaded band is a guide: the verdict is given at the duty point."
    if curves["total"][0] > queries.DRAWN_UNITS:
        key += f" The {queries.DRAWN_UNITS} pumps with the least margin are drawn."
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
        Column("units", "Pumps judged"),
        Column("failures", "Failures"),
        Column("mean_margin_pct", "Mean margin", "%", 2, is_signed=True),
        Column("least_margin_pct", "Least margin", "%", 2, is_signed=True),
    ]
    key = "Of each pump's first decided test. Margins are in per cent of the rated value."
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
        Column("units", "Pumps"),
        Column("mean", "Mean", digits=2),
        Column("std_dev", "Standard deviation", digits=2),
        Column("minimum", "Lowest", digits=2),
        Column("maximum", "Highest", digits=2),
    ]
    return [Table("figures", rows, columns)] if rows.height else [Paragraph("No data: no figure has a rating.")]


def _note(test: Record) -> str | None:
    notes = []
    if test["is_void"]:
        notes.append(f"Void: {test['void_reason']}")
    if test["is_retest"]:
        notes.append("Retest")
    if test["is_marginal"]:
        notes.append("Marginal")
    if test["failed_criteria"]:
        notes += [f"{criterion_name(name)} fails" for name in test["failed_criteria"].split(", ")]
    if test["is_lead"]:  # the row that shows the pump's status
        if test["status"] in ("undecided", "suspect"):
            notes.append(test["status_reason"])
        if test["decision"]:
            notes.append(f"{_DECIDED[test['decision']]} by {test['decided_by']}")
        elif test["status"] in ("failed", "undecided", "suspect"):
            notes.append("Held back")
    return ". ".join(note.removesuffix(".") for note in notes if note) or None


def _tests(found: Conformance) -> list[Block]:
    notes = [_note(test) for test in found.tests.iter_rows(named=True)]
    rows = found.tests.with_columns(
        pl.when("is_lead").then("status").otherwise(pl.lit("")).alias("status"),
        c("tested_at").dt.date(),
        note=pl.Series(notes, dtype=pl.String),
    )
    columns = [
        Column("serial", "Serial"),
        Column("status", "Pump's status", is_verdict=True),
        Column("test_id", "Test"),
    ]
    if rows["test_type"].n_unique() > 1:
        columns.append(Column("test_type", "Kind"))
    columns += [
        Column("tested_at", "Date"),
        Column("verdict", "Test's verdict", is_verdict=True),
        Column("head_dev_pct", "Head deviation", "%", 2, is_signed=True),
        Column("margin_pct", "Least margin", "%", 2, is_signed=True),
        Column("note", "Note"),
    ]
    return [Table("units", rows, filled(rows, columns))]
