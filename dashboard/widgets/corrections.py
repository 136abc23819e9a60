"""The form in which cells of a lab's file are corrected. The file itself is never changed."""

import datetime as dt
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import polars as pl
import streamlit as st

from dashboard.content.pump_test.cells import Cell, Part, corrections_of, edits, excerpt, fault, mistyped
from dashboard.visit import Visit
from dashboard.widgets.elements import caption, heading, notice, text
from dashboard.widgets.grid import GridColumn, grid, typed_rows
from dashboard.widgets.saving import load, may_write, signature, signer, tell
from pipelines.readers.parsing.corrections import Correction, filled_part
from pipelines.run.corrections import save_corrections
from transforms.errors import Refusal
from warehouse.queries.corrections import errors_of_file, nearest_test, points_of_test
from warehouse.queries.pump_test import Record
from warehouse.storage.snapshot import open_snapshot


def correction_form(visit: Visit, file: Record, sheet: str | None, row: int, own_rows: Sequence[int] = ()) -> None:
    """For the test with these `own_rows`, or else for the rows around `row`."""
    if not may_write(visit):
        return
    test = visit.ask(nearest_test, file["file_id"], sheet, row)
    names = [name for name in (*test["serial"], *test["test_id"]) if name]
    try:
        found = visit.ask(excerpt, file, sheet, row, own_rows, names)
    except Refusal as refusal:
        notice(str(refusal), "error")
        return
    errors = visit.ask(errors_of_file, file["file_id"]).filter(pl.col("sheet").eq_missing(sheet))
    shown = [number for part in found.parts for number in part.row_numbers]
    for number, cause in errors.filter(pl.col("source_row").is_in(shown)).select("source_row", "cause").rows():
        notice(f"Row {number}: {cause}", "error")
    text(
        "Type over a wrong cell, in the file's own units and with its decimal mark. If the file has worked out "
        "other cells from it, such as a total head, correct those too."
    )
    # With other cells to show, the grids must start anew.
    key = f"cells_{file['file_id']}_{row}_{len(visit.ask(corrections_of, file['path']))}"
    changes: list[Correction] = []
    faults: list[str] = []
    for number, part in enumerate(found.parts):
        typed = edits(part, typed_rows(f"{key}_{number}", part.rows))
        heading(part.title, 3)
        _show_grid(part, typed, errors["source_row"].to_list(), f"{key}_{number}")
        faults += filter(None, (fault(part, *edit) for edit in typed.items()))
        for (index, column), new in typed.items():
            place = (sheet, part.row_numbers[index], column, part.heading((index, column)))
            changes.append(Correction(*place, filled_part(part.in_file[index]), found.test_name, new, "", "", ""))
    with st.form(f"{key}_form", enter_to_submit=False):
        left, right = st.columns([1, 2])
        with left:
            typed_name = signature(visit, "correction")
        reason = right.text_input("Reason", max_chars=1000, placeholder="How do you know the right value?")
        is_pressed = st.form_submit_button("Save the correction", type="primary")
        for number, each in enumerate([*found.in_force, *found.lapsed]):
            with st.container(horizontal=True, vertical_alignment="center"):
                text(f"Row {each.row}: {each.change}." + (" It is no longer used." if each in found.lapsed else ""))
                if st.form_submit_button("Undo", key=f"{key}_undo_{number}"):
                    is_pressed, changes, faults = True, [each._replace(new=each.old)], []
        caption("The lab's file stays as it is. The old value, your name and the reason are kept on record.")
        if not is_pressed:
            return
        if faults:
            notice(f"Nothing was saved. {faults[0]}", "error")
        elif not changes:
            notice("Nothing was saved, because no cell was changed.", "warning")
        elif not reason.strip() or not typed_name.strip():
            notice("Nothing was saved. Give your name and a short reason, then press the button again.", "error")
        elif _save(visit, file, changes, typed_name, " ".join(reason.split())):
            _show_result(visit, file, sheet, row)


def _show_grid(part: Part, typed: dict[Cell, str], faulty_rows: Sequence[int], key: str) -> None:
    marks = dict.fromkeys(mistyped(part, faulty_rows), "This is not a number.")
    for (row, column), new in (edits(part, part.in_file) | typed).items():
        problem = fault(part, (row, column), new) if (row, column) in typed else None
        marks[row, column] = problem or f'The file has "{part.in_file[row][column]}".'
    names = part.headings or [""] * len(part.rows[0])
    columns = [GridColumn(name or f"Column {number}") for number, name in enumerate(names, start=1)]
    grid(part.title, columns, part.rows, key=key, marks=marks, row_names=list(map(str, part.row_numbers)))


def _save(visit: Visit, file: Record, changes: Sequence[Correction], typed_name: str, reason: str) -> bool:
    day = f"{dt.datetime.now(ZoneInfo(visit.settings.schedule.zone_name)):%Y-%m-%d}"
    try:
        by = signer(visit, typed_name)
        save_corrections(visit.home, file["path"], [each._replace(by=by, day=day, reason=reason) for each in changes])
    except Refusal as refusal:
        notice(str(refusal), "error")
        return False
    return True


def _show_result(visit: Visit, file: Record, sheet: str | None, row: int) -> None:
    """Goes to the test, whose key may be another now that its file has been read again."""
    if load(visit):
        after = open_snapshot(visit.home)
        keys = nearest_test(after, file["file_id"], sheet, row)["test_key"].drop_nulls()
        if keys.len():
            if points_of_test(after, keys[0]).equals(points_of_test(visit.snapshot, keys[0])):
                tell("Saved. No flow, head or power of this test has changed by it.", "info")
            else:
                tell("Saved. The test has been judged again.")
            st.query_params.from_dict({"key": str(keys[0]), "units": visit.units.system})
        else:
            tell("Saved, but this test does not count yet.", "warning")
            place = {"file": file["path"], "sheet": sheet or "", "row": str(row)}
            st.query_params.from_dict({**place, "units": visit.units.system})
    st.rerun()
