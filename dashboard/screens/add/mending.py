"""Taking a file off the list of files to mend: by a corrected copy, or by a decision."""

from collections import Counter
from pathlib import Path

from dashboard.content.pump_test.source_text import original
from dashboard.screens import Visit
from dashboard.screens.add.arrivals import Arrival
from dashboard.widgets.decisions import decision_form, save_decisions
from dashboard.widgets.elements import caption, folded, links
from pipelines.inspection.examine import examine
from warehouse.queries.adding import faulty_files
from warehouse.queries.corrections import errors_of_file, newest_version
from warehouse.storage.archive import content_hash

_MOST_LINKS = 10


def _figures(data: bytes, name: str) -> Counter[str]:
    rows = (row for sheet in examine(data, name).sheets for row in sheet.rows)
    return Counter(cell for row in rows for cell in row if cell and any(map(str.isdigit, cell)))


def is_corrected_copy(new: bytes, old: bytes, name: str, errors: int) -> bool:
    """Whether no more numbers changed than the old file had errors. The name proves nothing: rigs reuse names."""
    before = _figures(old, name)
    changed = (before - _figures(new, name)).total()
    return changed <= errors and 2 * changed < before.total()


def close_corrected(visit: Visit, arrival: Arrival, by: str) -> list[Path]:
    """Saves a decision on each faulty file of which this upload is a corrected copy. Returns its sheet, if any."""
    if not arrival.is_upload:
        return []
    uploads = {path.rpartition("/")[2]: data for path, data in arrival.contents.items()}
    decisions = []
    for file in visit.ask(faulty_files).iter_rows(named=True):
        name = file["path"].rpartition("/")[2]
        new = uploads.get(name)
        if new is None or file["is_dealt_with"] or file["preset_status"] or content_hash(new) == file["sha256"]:
            continue
        if is_corrected_copy(new, original(visit.home, file), name, file["error_count"]):
            note = f"A corrected copy of {file['path']} is in {arrival.place}"
            decisions.append({"Decision": "dealt with", "Alarm": file["alarm"], "Note": note})
    return [save_decisions(visit, decisions, by)] if decisions else []


def _cells_to_correct(visit: Visit, path: str) -> dict[str, str]:
    """Links to the first rows whose errors set a test aside."""
    addresses = {}
    for file_id in visit.ask(newest_version, path)["file_id"]:
        for sheet, row, *_ in visit.ask(errors_of_file, file_id).head(_MOST_LINKS).rows():
            label = f"Correct row {row} of {sheet}" if sheet else f"Correct row {row}"
            addresses[label] = visit.url("test", file=path, sheet=sheet, row=row)
    return addresses


def show_ways_out(visit: Visit, path: str) -> None:
    """For a stored file whose fault no drop-down mends."""
    for file in visit.ask(faulty_files).filter(path=path).iter_rows(named=True):
        if file["is_dealt_with"]:
            title, choices = "This file was taken off the list", {"undo dealt with": "Put it back on the list"}
        else:
            links({**_cells_to_correct(visit, path), "Upload a corrected copy": visit.url("add")})
            title, choices = "Take this file off the list", {"dealt with": "Take it off the list"}
        with folded(title):
            caption("What is wrong in it is still not counted. It stays on record, under Problems.")
            decision_form(visit, choices, {"Alarm": file["alarm"]}, key="file")
