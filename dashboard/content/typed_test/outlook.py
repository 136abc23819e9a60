"""What the readings typed so far show. The reader, the checks and the judge are those of the ingest."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace

import polars as pl

from dashboard.content.typed_test import rig_form
from dashboard.content.typed_test.draft import Draft
from pipelines.preview import Preview, preview
from pipelines.readers import read_sources
from pipelines.readers.profiles import load_profiles
from pipelines.readers.readout import Readout, Source
from transforms.core.rules import Rules
from transforms.fields import FIELDS
from transforms.fitting.stored_curves import CURVE_NAMES
from transforms.judging.all_kinds import Judged
from transforms.judging.slips import possible_slips
from transforms.units.convert import conversion
from transforms.units.systems import number_text
from warehouse.queries.pump_test import Dossier, Record, rating_used
from warehouse.settings import Settings
from warehouse.storage.snapshot import Snapshot

c = pl.col
_READ_FOR = {
    "head_m": rig_form.HEAD_READINGS,
    "dlwl_m": rig_form.DEPTH_READINGS,
    "power_kw": rig_form.POWER_READINGS,
    "current_a": ("current",),
}
# Per cent of the guaranteed flow, the most useful first: the duty, both ends of the curve, then the gaps.
# They are ten, as DRS 249 (5.2.3) asks of a type test.
_PLANNED_FLOWS_PCT = (100, 0, 120, 80, 50, 110, 90, 65, 35, 20)
_SAME_FLOW_PCT = 5
_FEW_ROWS = 7  # with more, the curve of the others shows which reading is off
# Mixed-flow and axial pumps draw most power at shut-off, so the tester is never sent far below the duty.
_LEAST_AXIAL_FLOW_PCT = 80


@dataclass(frozen=True)
class Outlook:
    """Rows are numbered as in the grid, from 1."""

    dossier: Dossier | None  # None if the test would be set aside
    errors: list[str]
    marks: dict[tuple[int, str], str]  # by row and field


def look_ahead(
    snapshot: Snapshot,
    settings: Settings,
    sheets: Mapping[str, pl.DataFrame],
    draft: Draft,
    file: bytes,
    row_numbers: Sequence[int],
) -> Outlook:
    """`file` is the draft's native file, and `row_numbers` are the rows of the grid that it holds."""
    profiles = load_profiles(snapshot.home.profiles, settings.schedule.zone_name)
    readout = read_sources([Source(0, draft.path, file)], profiles, settings.date_order)
    first_line = file.count(b"\n") - len(row_numbers) + 1
    readout = _renumbered(readout, dict(enumerate(row_numbers, first_line)))
    known_sheets: Future[Mapping[str, pl.DataFrame]] = Future()
    known_sheets.set_result(sheets)
    seen = preview(snapshot.home, readout, known_sheets)
    errors = seen.findings.filter(severity="error").select("source_row", words=pl.coalesce("cause", "message"))
    lines = [f"Row {row}: {words}" if row else words[:1].upper() + words[1:] for row, words in errors.iter_rows()]
    marks = _marks(draft, seen, settings.judging)
    if seen.judged is None:
        return Outlook(None, lines or ["These readings do not make a test."], marks)
    return Outlook(_dossier(snapshot, sheets, seen, seen.judged), lines, marks)


def _renumbered(readout: Readout, rows_by_line: Mapping[int, int]) -> Readout:
    """So that every message names the row that the tester sees."""
    row = c("source_row").replace_strict(rows_by_line, default=None, return_dtype=pl.Int64)
    frames = {name: getattr(readout, name).with_columns(row) for name in ("tests", "readings", "findings")}
    return replace(readout, **frames)


def _marks(draft: Draft, seen: Preview, rules: Rules) -> dict[tuple[int, str], str]:
    wild = seen.judged.wild_readings.to_dicts() if seen.judged else []
    marks: dict[tuple[int, str], str] = {}
    is_doubt = c("code").is_in(["outlier", "out_of_range", "efficiency_over_100"])
    for row in seen.findings.filter(is_doubt)["source_row"].drop_nulls():
        if all(reading["source_row"] != row for reading in wild):
            marks |= {(row, name): "Check these readings." for name in draft.columns}
    for reading in wild:
        quantity, rows = reading["quantity"], _rows_to_check(seen, reading, rules)
        words = f"The {CURVE_NAMES[quantity]} lies off the curve of the other rows. Check it, the flow and the speed."
        if len(rows) > 1:
            words = f"The {CURVE_NAMES[quantity]} in row {' or '.join(map(str, rows))} lies off the curve. Check each."
        elif rows != [reading["source_row"]]:
            words += f" It also puts row {reading['source_row']} in doubt."
        names = [name for name in draft.columns if name in _READ_FOR.get(quantity, ())] or draft.columns
        marks |= {(row, name): words for row in rows for name in names}
    return marks


def _rows_to_check(seen: Preview, wild: Record, rules: Rules) -> list[int]:
    rated_m3h = seen.tests["rated_flow_m3h"][0]
    if wild["is_sure"] or not rated_m3h or seen.points.height > _FEW_ROWS:
        return [wild["source_row"]]
    return possible_slips(seen.points, wild["quantity"], rated_m3h, rules) or [wild["source_row"]]


def _dossier(snapshot: Snapshot, sheets: Mapping[str, pl.DataFrame], seen: Preview, judged: Judged) -> Dossier:
    """As of a stored test, without what only the stored tests can tell."""
    test, details = seen.tests.row(0, named=True), judged.details
    guarantees = details.guarantees.sort("duty_point")
    return Dossier(
        test=test,
        file={},
        rating=rating_used(snapshot, test, guarantees.row(0, named=True) if guarantees.height else {}),
        guarantees=guarantees,
        attributes={},
        readings=judged.readings,
        free_readings=pl.DataFrame(),
        points=details.points,
        curves=details.curves,
        criteria=details.criteria,
        figures=details.figures,
        series=details.series,
        findings=seen.findings,
        verdict_changes=pl.DataFrame(),
        catalogue_points=sheets["catalogue_points"].filter(c("model_key") == pl.lit(test["model_key"], pl.String)),
        instruments=sheets["instruments"].filter(c("rig_key") == pl.lit(test["rig_key"], pl.String)),
        unit_tests=seen.tests.clear(),
        unit_status=None,
        suspect_reason=None,
        corrected_failure=None,
    )


def next_flow_pct(dossier: Dossier) -> float | None:
    """Of the guaranteed flow: where the judge asks for a reading, or else the most useful flow that is missing."""
    rated_m3h = dossier.test["rated_flow_m3h"]
    if not rated_m3h:
        return None
    asked = dossier.criteria["next_flow_m3h"].drop_nulls()
    if asked.len():
        return float(100 * asked[0] / rated_m3h)
    measured_pct = 100 * dossier.points["corrected_flow_m3h"].drop_nulls() / rated_m3h
    pump_type = (dossier.rating.get("pump_type") or "").lower()
    least_pct = _LEAST_AXIAL_FLOW_PCT if "axial" in pump_type or "mixed" in pump_type else 0
    for planned_pct in _PLANNED_FLOWS_PCT:
        if planned_pct >= least_pct and not ((measured_pct - planned_pct).abs() <= _SAME_FLOW_PCT).any():
            return planned_pct
    return None


def next_flow_text(dossier: Dossier, draft: Draft) -> str:
    """As the rig's flow meter will show it: in its unit, and at the speed of this test."""
    share_pct = next_flow_pct(dossier)
    if share_pct is None:
        return "The readings cover the whole curve." if dossier.test["rated_flow_m3h"] else ""
    lead = "For a fuller curve, measure" if dossier.test["verdict"] in ("pass", "fail") else "Measure"
    if share_pct == 0:
        return f"{lead} next at shut-off, with the valve closed."
    flowing = dossier.points.filter(c("corrected_flow_m3h") > 0)
    speed_ratio = flowing.select((c("flow_m3h") / c("corrected_flow_m3h")).median()).item() or 1
    flow_m3h = share_pct / 100 * dossier.test["rated_flow_m3h"] * speed_ratio
    unit = draft.columns.get("flow", "m3/h")
    to_stored = conversion(FIELDS["flow"], unit)
    if to_stored is None or to_stored.needs_liquid:
        unit, flow = "m3/h", flow_m3h
    else:
        flow = flow_m3h / to_stored.scale
    return f"{lead} next at {number_text(flow)} {unit} ({share_pct:.0f} % of the guaranteed flow)."
