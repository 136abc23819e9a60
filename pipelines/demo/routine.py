"""A line that tests each pump at its duty point only, and saves one file a day."""

from collections import defaultdict
from datetime import date

import numpy as np

from pipelines.demo.files import Record, Row, day_before, many_test_rows
from pipelines.demo.plan import ROUTINE
from pipelines.demo.production import runs_of
from pipelines.demo.pumps import centrifugal_record

_SHARED_BY_DAY = ("Test type", "Model", "Rig")
_VALVE_SCATTER = 0.015  # how closely the tester hits the rated flow


def routine_files(rng: np.random.Generator, last_day: date, size: float) -> dict[str, list[Row]]:
    days: dict[int, list[Record]] = defaultdict(list)
    for run in runs_of(ROUTINE, rng, size):
        share = rng.normal(1, _VALVE_SCATTER, 1)
        days[run.days_ago].append(centrifugal_record(ROUTINE, run, rng, last_day, share))
    files = {}
    for days_ago, records in days.items():
        path = f"{ROUTINE.rigs[0]}/synthetic_routine_{day_before(last_day, days_ago)}.csv"
        files[path] = many_test_rows(records, _SHARED_BY_DAY)
    return files
