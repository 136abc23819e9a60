"""A lab to test with: a home folder, and synthetic files backed out of exact curves."""

import math
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pipelines.ingestion import ingest
from warehouse.home import Home
from warehouse.storage.snapshot import open_snapshot

REPOSITORY = Path(__file__).parent.parent
SAMPLES = REPOSITORY / "tests" / "samples"
OUTSIDE = REPOSITORY.parent / "shared" / "outside"
needs_outside = pytest.mark.skipif(not OUTSIDE.is_dir(), reason="other people's files (../shared/outside) are absent")
PUMPLAB = [sys.executable, "-P", "-m", "pumplab"]

G = 9.80665
WATER_20C = 998.207  # kg/m³, IAPWS-95


class Lab:
    def __init__(self, root):
        self.home = Home(Path(root).resolve()).create()
        if not self.home.settings_file.exists():
            self.configure("")

    def configure(self, settings):
        """Settings as TOML. Keys before the first table header belong to [ingest]."""
        self.home.settings_file.write_text(f"[ingest]\nsettle_s = 0\n{settings}", encoding="utf-8")

    def drop(self, name, content):
        path = self.home.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def drop_samples(self, pattern="drop/*"):
        for path in sorted(SAMPLES.glob(pattern)):
            shutil.copyfile(path, self.home.inbox / path.name)

    def profile(self, name, text):
        (self.home.profiles / name).write_text(text, encoding="utf-8")

    def ingest(self, *paths, **options):
        return ingest(self.home, paths, **options)

    def frame(self, sql, *parameters):
        return open_snapshot(self.home).frame(sql, parameters)

    def rows(self, sql, *parameters):
        return open_snapshot(self.home).rows(sql, parameters)

    def value(self, sql, *parameters):
        return open_snapshot(self.home).value(sql, parameters)

    def command(self, *arguments, **options):
        """Runs `pumplab` as a process of its own."""
        line = [*PUMPLAB, *map(str, arguments), "--home", str(self.home.root)]
        return subprocess.run(line, capture_output=True, text=True, timeout=300, **options)

    def start(self, *arguments, **options):
        return subprocess.Popen([*PUMPLAB, *map(str, arguments), "--home", str(self.home.root)], **options)


def copy_of(lab, folder):
    """A lab that may be changed, without the cost of its ingest."""
    return Lab(shutil.copytree(lab.home.root, folder))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, patience_s=180):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def csv_text(above, header, rows):
    lines = [f"{name},{value}" for name, value in above.items() if value is not None]
    body = [",".join("" if cell is None else str(cell) for cell in row) for row in (header, *rows)]
    return "\n".join([*lines, *([""] if lines else []), *body, ""])


def catalogue(model="P-1", grade="2B", head_m=30, valid_from=None):
    """Guarantees 100 m³/h at 2900 rpm, and 75 % at the shaft power that goes with it."""
    power_kw = WATER_20C * G * 100 * head_m / 3.6e6 / 0.75
    header = [
        "Model",
        "Family",
        "Grade",
        "Valid from",
        "Rated speed [rpm]",
        "Rated flow [m3/h]",
        "Rated head [m]",
    ]
    header += ["Rated power [kW]", "Rated efficiency [%]"]
    return csv_text({}, header, [[model, "P", grade, valid_from, 2900, 100, head_m, round(power_kw, 4), 75]])


def pump_rows(head_factor=1.0, speed_rpm=2900, flows_m3h=range(0, 131, 13)):
    """H = 40 − 0.001·Q² and a straight power line, through the guarantee of `catalogue`; both times the factor."""
    r = speed_rpm / 2900
    rated_kw = WATER_20C * G * 100 * 30 / 3.6e6 / 0.75
    for flow in flows_m3h:
        head_m = (40 - 0.001 * flow**2) * head_factor * r**2
        power_kw = rated_kw * (0.5 + 0.005 * flow) * head_factor * r**3
        discharge_kpa = head_m * WATER_20C * G / 1000 - 10
        torque_nm = power_kw * 30_000 / math.pi / speed_rpm
        yield [f"{flow * r:.3f}", "-10.000", f"{discharge_kpa:.3f}", speed_rpm, f"{torque_nm:.4f}"]


PUMP_HEADER = [
    "Flow [m3/h]",
    "Suction pressure [kPa]",
    "Discharge pressure [kPa]",
    "Speed [rpm]",
    "Torque [N m]",
]
PUMP_RIG = {
    "Water temperature [°C]": 20,
    "Suction diameter [mm]": 80,
    "Discharge diameter [mm]": 80,
    "Gauge height difference [m]": 0,
}


def pump_file(test_id="T-1", head_factor=1.0, *, serial=None, model="P-1", batch="B1", above=None, rows=None):
    """A native file. Against `catalogue`, a factor of 1 passes and 0.9 fails. Its first reading is on row 14."""
    identity = {
        "Test type": "centrifugal",
        "Test ID": test_id,
        "Serial": serial or f"S-{test_id}",
        "Model": model,
    }
    identity |= {"Batch": batch, "Tested at": "2026-03-03 10:00", "Rig": "R1"}
    return csv_text(identity | PUMP_RIG | (above or {}), PUMP_HEADER, rows or pump_rows(head_factor))


def many_pumps_file(head_factors):
    """One table of several tests, from a mapping of test id to head factor."""
    rows = [[name, f"S-{name}", *row] for name, factor in head_factors.items() for row in pump_rows(factor)]
    return csv_text({"Model": "P-1", "Batch": "B1", **PUMP_RIG}, ["Test ID", "Serial", *PUMP_HEADER], rows)
