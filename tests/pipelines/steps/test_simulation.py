"""A synthetic factory with loose habits, whose pumps' true heads are known.

H = f·(40 − 0.001·Q²) against 100 m³/h and 30 m at grade 2B. The curve touches the cross from f = 0.95 upwards.
"""

from collections import defaultdict

import numpy as np
import polars as pl
import pytest

from tests.lab import PUMP_HEADER, PUMP_RIG, catalogue, csv_text, pump_rows

pytestmark = pytest.mark.slow
c = pl.col
LEAST_PASSING = 0.95
FACTORS = {"good": (0.98, 1.02), "near": (0.88, 0.93), "bad": (0.70, 0.80)}
SWEEPS = ((100,), (96, 104), (90, 100, 110), (0, 100, 125), range(0, 131, 13))
NIGHTS, PUMPS_A_NIGHT = 3, 16

# For each line: the serial of a pump from its night and number, and the file that its test is saved in.
LINES = {
    "own-file": (lambda night, n: f"SN 26{night}{n:03}", lambda serial, n: f"{serial}.csv"),
    "daily": (lambda night, n: f"D-26{night}{n:03}", lambda serial, n: "today.csv"),
    "counter": (lambda night, n: str(n + 1), lambda serial, n: f"{n:04}.csv"),
    "placeholder": (lambda night, n: ("TBD", "0", "none", "2.60312E+11")[n % 4], lambda serial, n: "today.csv"),
    "nameless": (lambda night, n: None, lambda serial, n: f"export {n}.csv"),
}


def readings(rng, factor):
    """With the scatter of a rig; one full test in five has a misread gauge."""
    flows = np.array(SWEEPS[rng.integers(len(SWEEPS))], float)
    flows *= rng.normal(1, 0.003, len(flows))
    rows = [next(pump_rows(factor * rng.normal(1, 0.003), flows_m3h=[flow])) for flow in flows]
    if len(rows) > 5 and rng.random() < 0.2:
        slip = rows[rng.integers(6, 10)]
        slip[2] = f"{float(slip[2]) * rng.choice([0.75, 1.25]):.3f}"
    return rows


def simulate(rng):
    """The files of each night, and the true factor at each test of each pump."""
    nights, truth, failing = [], defaultdict(list), []
    for night in range(NIGHTS):
        due = [
            (line, f"{line} {night} {n}", LINES[line][0](night, n), n) for line in LINES for n in range(PUMPS_A_NIGHT)
        ]
        # A retest needs a serial that finds its pump. It is often typed another way.
        due += [(line, pump, serial, n) for line, pump, serial, n in failing if line in ("own-file", "daily")]
        files, failing = defaultdict(list), []
        for line, pump, serial, n in due:
            factor = rng.uniform(*FACTORS[rng.choice(list(FACTORS), p=(0.6, 0.1, 0.3))])
            typed = serial.lower().replace(" ", "") if truth[pump] and rng.random() < 0.5 else serial
            truth[pump].append(factor)
            rows = files[line, LINES[line][1](serial, n)]
            test_id = len({row[0] for row in rows}) + 1
            rows += [[test_id, typed, pump, *row] for row in readings(rng, factor)]
            if factor < LEAST_PASSING and rng.random() < 0.7:
                failing.append((line, pump, serial, n))
        above = {"Batch": f"B{night}", "Date": f"2026-03-{13 + night}", **PUMP_RIG}
        header = ["Test ID", "Serial", "Casting", *PUMP_HEADER]
        nights.append(
            {f"{line}/{name}": csv_text({"Model": line, **above}, header, rows) for (line, name), rows in files.items()}
        )
    return nights, pl.DataFrame(
        [(pump, f[0], f[-1]) for pump, f in truth.items()], ["pump", "first", "last"], orient="row"
    )


def test_no_failing_pump_conforms_no_failure_is_lost_and_the_clear_cases_are_decided(lab):
    nights, truth = simulate(np.random.default_rng(11))
    for line in LINES:
        lab.drop(f"{line}.csv", catalogue(line))
    for files in nights:
        for name, text in files.items():
            lab.drop(name, text)
        lab.ingest()
    found = lab.frame(
        """SELECT value AS pump, unit_key, status, first_verdict, arg_min(verdict, tested_at) AS first_test
           FROM store.tests_of_units JOIN attributes USING (test_key) WHERE name = 'casting' GROUP BY ALL"""
    )
    assert found.height == found["unit_key"].n_unique() == truth.height == lab.value("SELECT sum(units) FROM batches")
    pumps = truth.join(found, on="pump", validate="1:1")
    assert pumps.filter(c("last") < LEAST_PASSING, status="conforms").is_empty()
    assert pumps.filter(c("last") >= LEAST_PASSING, status="failed", first_verdict="pass").is_empty()
    # A first test that could not decide is no failure: the yield then counts the retest.
    failed_first = pumps.filter(c("first") < LEAST_PASSING, c("first_test") != "inconclusive")
    assert set(failed_first["first_verdict"]) == {"fail"}
    assert (pumps.filter(c("first") < FACTORS["bad"][1])["first_verdict"] == "fail").mean() >= 0.95
    clear = pumps.filter(~c("last").is_between(*FACTORS["near"]))
    assert clear["status"].is_in(["conforms", "failed"]).mean() >= 0.95
