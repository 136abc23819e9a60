"""The test certificate of a pump."""

from collections.abc import Sequence

import polars as pl

from dashboard.content.blocks import Block, Charts, Notice, Paragraph, Table, known, section
from dashboard.content.columns import Column, filled, time_text
from dashboard.content.pump_test import guarantee, record, results, verdict
from dashboard.reports.certificates import method
from dashboard.reports.certificates.standing import (
    CONFORMS,
    NOT_JUDGED,
    NOT_RELEASED,
    REPLACED,
    WAITING,
    Standing,
    is_held,
    standing_of,
    waiting_caution,
)
from dashboard.reports.printing import Report
from dashboard.reports.single_test import signatories
from pipelines.waiting import Waiting, waiting_files
from transforms.core.criteria import criterion_name
from transforms.core.rules import Rules
from transforms.errors import Refusal
from transforms.units.systems import Units
from warehouse.queries.certificates import pump_of_test
from warehouse.queries.pump_test import Dossier, Record
from warehouse.storage.snapshot import Snapshot

c = pl.col
_CURVES = ("head_m", "dlwl_m", "power_kw", "efficiency_pct")
_RATING_TITLES = {
    "rated_dlwl_m": ("Depth to low water level", "m"),
    "max_current_a": ("Maximum current", "A"),
    "rated_frequency_hz": ("Frequency", "Hz"),
}
# Declared figures, and the criterion that judges each.
_CRITERIA = {
    "rated_power_kw": "power",
    "rated_efficiency_pct": "efficiency",
    "max_current_a": "current",
    "rated_npshr_m": "npsh3",
}


def pump_certificate(
    snapshot: Snapshot,
    dossier: Dossier,
    rules: Rules,
    units: Units,
    *,
    waiting: Waiting | None = None,
    approval: Sequence[Block] = (),
) -> Report:
    """With an `approval` it is printed at full size. Without, it is one page with lines to sign on."""
    test = dossier.test
    pumps = pump_of_test(snapshot, test["test_key"])
    if pumps.is_empty():
        raise Refusal(f'Test "{test["test_id"]}" is of another maker\'s pump, so it has no certificate.')
    pump, name = pumps.row(0, named=True), test["serial"] or test["test_id"]
    units = units.for_kind(dossier.kind.name)
    standing = standing_of_test(dossier, pump)
    caution = _caution(dossier, standing)
    if standing.certifies and (path := (waiting or waiting_files(snapshot)).file_about(pumps)):
        standing, caution = WAITING, waiting_caution(name, path)
    blocks = [
        *_particulars(dossier, pump, units),
        _statement(dossier, standing),
        *section("Guarantee", _guarantee(dossier, units)),
        *section("Result", _criteria(dossier, units)),
        *section("Readings", [*_readings(dossier, units), *record.corrections(dossier)]),
        *_curves(dossier, rules, units, is_large=bool(approval)),
        *section("Method", _method(dossier)),
        *approval,
    ]
    engineer, approver = signatories(dossier, with_operator=False)
    return Report(
        "Test certificate" if standing.certifies else "Test record",
        name,
        blocks,
        units,
        signatories=[engineer, ("Witnessed by", "")] if approval else [engineer, approver, ("Witnessed by", "")],
        is_synthetic=dossier.is_synthetic,
        is_for_customer=True,
        is_one_page=not approval,
        caution=caution,
        certifies=standing.certifies,
    )


def standing_of_test(dossier: Dossier, pump: Record) -> Standing:
    """The pump's own, unless its batch is held or it does not rest on this test."""
    standing = standing_of(pump)
    if not standing.certifies:
        return standing
    if is_held(pump):
        return NOT_RELEASED
    if standing == CONFORMS and dossier.test["verdict"] == "unrated":  # it passed another kind of test
        return NOT_JUDGED
    is_counted = dossier.test["test_key"] in (*(pump["last_tests"] or ()), pump["test_key"])
    return standing if is_counted and (standing != CONFORMS or dossier.test["verdict"] == "pass") else REPLACED


def _caution(dossier: Dossier, standing: Standing) -> str | None:
    name = dossier.test["serial"] or dossier.test["test_id"]
    if standing != CONFORMS:
        return f'The document of {name} is marked "{standing.title}".'
    if verdict.warnings(dossier) or dossier.corrected_failure:
        return f"The test of {name} has warnings that a certificate leaves out. Read its test report before you sign."
    return None


def _particulars(dossier: Dossier, pump: Record, units: Units) -> list[Block]:
    test = dossier.test
    return known(
        [
            ("Customer", test["customer"] or pump["customer"]),
            ("Order", test["order_no"] or pump["order_no"]),
            ("Model", test["model"]),
            ("Serial", test["serial"]),
            ("Batch", pump["batch"] if pump["grouped_by"] == "batch" else None),
            ("Stages", record.stated(test["stages"], "", units)),
            ("Impeller", record.stated(test["impeller_mm"], "mm", units)),
            ("Test", test["test_id"]),
            ("Kind of test", dossier.kind.label),
            ("Tested on", test["tested_at"] and time_text(test["tested_at"])),
            ("Rig", test["rig"]),
        ]
    )


def _statement(dossier: Dossier, standing: Standing) -> Notice:
    test, notice = dossier.test, standing.notice
    lines = [notice.text]
    if standing == CONFORMS and not dossier.kind.is_flow_sweep:
        lines = [f"The pump passed this {dossier.kind.label.lower()} test. No other quality is certified here."]
    if test["verdict"] != "unrated":
        lines.append(f"Judged by {verdict.standard_text(dossier, method.edition_of(test['judged_by']))}.")
    judged = dossier.criteria["criterion"]
    if unjudged := [name for column, name in _CRITERIA.items() if dossier.rating.get(column) and name not in judged]:
        lines.append(f"Not judged in this test: {', '.join(map(criterion_name, unjudged))}.")
    if (flow_pct := guarantee.nearest_flow_pct(dossier)) is not None:
        lines.append(f"The result is estimated: the nearest reading is at {flow_pct:.0f} % of the guaranteed flow.")
    elif test["is_duty_only"]:
        lines.append("The test covers the duty point only.")
    if method.departures_of_test(dossier):
        lines.append("The test departs from the method, as stated below.")
    if test["is_marginal"]:
        lines.append("A result is nearer its limit than the uncertainty of measurement.")
    if dossier.criteria["is_pass_by_rounding"].any():
        lines.append("A result meets its limit after the rounding that the standard prescribes.")
    return notice._replace(text=" ".join(lines))


def _guarantee(dossier: Dossier, units: Units) -> list[Block]:
    if dossier.test["verdict"] == "unrated" or not dossier.kind.is_flow_sweep:
        return []
    rating, points = dossier.rating, dossier.guarantees
    columns = filled(points, guarantee.COLUMNS)
    source = Paragraph(f"From {guarantee.origin(dossier)}.", is_small=True)
    if points.height > 1:
        return [Table("duty points", points, columns), source]
    titles = {each.name: (each.title, each.unit) for each in guarantee.COLUMNS[1:]} | _RATING_TITLES
    return [
        *known([(title, record.stated(rating.get(name), unit, units)) for name, (title, unit) in titles.items()]),
        source,
    ]


def _criteria(dossier: Dossier, units: Units) -> list[Block]:
    """Without the notes, which speak to the lab."""
    tables = (block for block in verdict.criteria_table(dossier, units) if isinstance(block, Table))
    hidden = ("note", "margin_pct")
    shown = [table._replace(columns=[each for each in table.columns if each.name not in hidden]) for table in tables]
    return (
        [*shown, Paragraph(method.EITHER_BAR, is_small=True)]
        if "flow_head" in dossier.criteria["criterion"]
        else [*shown]
    )


def _readings(dossier: Dossier, units: Units) -> list[Block]:
    """A reading that does not count is printed and marked, without the lab's reason."""
    blocks = results.points_table(dossier)
    if not blocks:
        return results.figures(dossier, units)
    (table,) = (block for block in blocks if isinstance(block, Table))
    rows = table.frame.with_columns(left_out=pl.when(c("left_out").is_not_null()).then(pl.lit("yes")))
    # In a performance test the NPSH is what the rig offered, and would be taken for what the pump needs.
    hidden = ("source_row", "npsh_m", "corrected_npsh_m") if dossier.kind.is_flow_sweep else ("source_row",)
    columns = [Column("point_no", "Point"), *(each for each in table.columns if each.name not in hidden)]
    rows = rows.with_columns(point_no=pl.int_range(1, pl.len() + 1))
    return [Table(table.name, rows, columns), Paragraph(results.correction_text(dossier) or "", is_small=True)]


def _curves(dossier: Dossier, rules: Rules, units: Units, *, is_large: bool) -> list[Block]:
    drawn = [block for block in results.charts(dossier, units, rules, only=_CURVES) if isinstance(block, Charts)]
    if is_large:
        return [Charts(block.charts, across=2, height_px=270) for block in drawn]
    return [Charts(block.charts[:3], across=3, height_px=220) for block in drawn]


def _method(dossier: Dossier) -> list[Block]:
    instruments = record.instruments(dossier) or [Paragraph("No instruments are on record for this test.")]
    return [
        *instruments,
        method.departures_paragraph(method.departures_of_test(dossier)),
        Paragraph(f"{method.DECISION_RULE} {method.ONLY_THESE}", is_small=True),
    ]
