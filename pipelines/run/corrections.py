"""Corrections of cells are deeds in the log. So none is ever erased, and a backup and a rebuild have them all."""

from collections import defaultdict
from collections.abc import Sequence

from pipelines.readers.parsing.corrections import Correction
from warehouse.home import Home
from warehouse.storage.log import Deed, add_deeds, read_deeds
from warehouse.storage.run_log import utc_now

CORRECT, UNDO_CORRECTION = "correct cell", "undo correction"


def save_corrections(home: Home, path: str, corrections: Sequence[Correction]) -> None:
    """They count from the next run on. `path` is the file's, as the warehouse has it."""
    deeds = []
    for each in corrections:
        sheet = each.sheet and f'sheet "{each.sheet}"'
        test = each.test_name and f"of {each.test_name}"
        subject = ", ".join(filter(None, (path, sheet, f"row {each.row}", test)))
        action, what = CORRECT, each.change
        if each.is_undo:
            action, what = UNDO_CORRECTION, f'{each.heading} is "{each.old}" again'
        details = {"path": path, **each._asdict()}
        deeds.append(Deed(utc_now(), each.by, action, subject, f"{what}: {each.reason}", details))
    add_deeds(home, *deeds)


def read_corrections(home: Home) -> dict[str, tuple[Correction, ...]]:
    """By the path of their file, in the order of time."""
    by_path = defaultdict(list)
    for deed in read_deeds(home):
        if deed.action in (CORRECT, UNDO_CORRECTION) and deed.details:
            correction = Correction(*(deed.details[name] for name in Correction._fields))
            by_path[deed.details["path"]].append(correction._replace(cells=tuple(correction.cells)))
    return {path: tuple(corrections) for path, corrections in by_path.items()}
