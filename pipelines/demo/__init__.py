"""A seeded synthetic lab, written as the files that a real one would drop in its inbox."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from itertools import chain
from pathlib import Path

import numpy as np

from pipelines.demo.eductors import BULLETIN_SHEETS, eductor_tests
from pipelines.demo.files import Record, many_test_rows, single_test_rows, write_rows
from pipelines.demo.mistakes import MISTAKES
from pipelines.demo.plan import BAD_LOT, DEAD_STAGE, DRIFT, LAPSE, MODELS, RERATING, RIG_BIAS, ROUTINE, Model
from pipelines.demo.production import Run, runs_of
from pipelines.demo.pumps import performance_record
from pipelines.demo.routine import routine_files
from pipelines.demo.setups import other_setups
from pipelines.demo.sheets import reference_sheets
from pipelines.demo.to_order import to_order_files
from pipelines.demo.type_tests import type_tests

__all__ = [
    "BAD_FILES",
    "BAD_LOT",
    "DEAD_STAGE",
    "DRIFT",
    "LAPSE",
    "MODELS",
    "RERATING",
    "RIG_BIAS",
    "ROUTINE",
    "write_lab",
]

BAD_FILES = tuple(MISTAKES)
_RIG_WITH_SINGLE_FILES = "R3"
_WORKBOOK_DAYS = 10  # in its last days, that rig saves workbooks instead of CSV files
_SHARED_BY_BATCH = ("Test type", "Model", "Batch", "Rig")


def write_lab(inbox: Path, seed: int = 0, last_day: date | None = None, size: float = 1.0) -> None:
    """Write about 3,500 × `size` tests of the two years up to `last_day` (yesterday), and their sheets.

    The readings depend only on seed and size. The statistics find the planted faults only at a size of 1 or more.
    """
    last_day = last_day or date.today() - timedelta(days=1)
    for name, rows in reference_sheets(last_day).items():
        write_rows(inbox / "sheets" / f"synthetic_{name}.csv", rows)
    for name, rows in BULLETIN_SHEETS.items():
        write_rows(inbox / "sheets" / name, rows)
    rng = np.random.default_rng(seed)
    runs = {model: runs_of(model, rng, size) for model in MODELS}
    for model in MODELS:
        _write_performance_tests(inbox, model, runs[model], rng, last_day)
    occasional = (
        type_tests(runs, rng, last_day),
        eductor_tests(rng, last_day),
        other_setups(runs, rng, last_day),
    )
    for record in chain(*occasional):
        name = f"synthetic_{record.head['Test type']}_{record.head['Test ID']}.csv"
        write_rows(inbox / "type tests" / name, single_test_rows(record))
    # Each production line has its own random numbers, so a change to one leaves the others as they are.
    for line, files_of in enumerate((routine_files, to_order_files), start=1):
        for name, rows in files_of(np.random.default_rng([seed, line]), last_day, size).items():
            write_rows(inbox / name, rows)
    model = MODELS[0]
    for number, (name, spoil) in enumerate(MISTAKES.items(), start=1):
        run = replace(runs[model][0], test_id=f"T-X{number}", serial=f"X{number}", days_ago=3 * number)
        record = spoil(performance_record(model, run, rng, last_day))
        write_rows(inbox / run.rig / name, single_test_rows(record))


def _write_performance_tests(
    inbox: Path, model: Model, runs: list[Run], rng: np.random.Generator, last_day: date
) -> None:
    """One rig saves a file for each test, the others one for each batch."""
    batch_files: dict[Path, list[Record]] = defaultdict(list)
    for run in runs:
        record = performance_record(model, run, rng, last_day)
        folder = inbox / run.rig / model.name
        if run.rig == _RIG_WITH_SINGLE_FILES:
            suffix = "xlsx" if run.days_ago <= _WORKBOOK_DAYS else "csv"
            write_rows(folder / f"synthetic_{run.test_id}.{suffix}", single_test_rows(record))
        else:
            batch_files[folder / f"synthetic_{model.name}_{run.batch}_{run.rig}.csv"].append(record)
    for path, records in batch_files.items():
        write_rows(path, many_test_rows(records, _SHARED_BY_BATCH))
