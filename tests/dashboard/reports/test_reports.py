"""Reports as `pumplab report` writes them, read back and matched with the warehouse."""

import hashlib
import re
from importlib.metadata import version

import pytest

from pumplab.cli import main
from tests.dashboard.awkward import MARKUP
from tests.dashboard.driving import pdf_text
from tests.lab import SAMPLES, catalogue, pump_file, pump_rows
from transforms.kinds import kinds


@pytest.fixture
def report(tmp_path):
    def run(lab, *arguments):
        path = tmp_path / "report.pdf"
        assert main(["report", *map(str, arguments), "-o", str(path), "--home", str(lab.home.root)]) == 0
        return pdf_text(path)

    return run


def has_row(text, values, tolerance=6e-4):
    """Whether the numbers stand next to each other, as exactly as four figures allow."""
    numbers = [
        float(word) if re.fullmatch(r"[+-]?[\d.]*\d", word) and word.count(".") < 2 else None for word in text.split()
    ]
    wanted = pytest.approx(list(values), rel=tolerance, abs=0.0051)
    return any(numbers[start : start + len(values)] == wanted for start in range(len(numbers)))


def test_a_centrifugal_report_has_the_twelve_parts_in_order(report, sample_lab):
    text = report(sample_lab, "T-C1")
    parts = (
        *("Name of testing agency", "Test report number", "Title", "Purpose and scope", "Methods of test"),
        *("Description of the pump", "Table 1", "Table 2", "Table 3", "Results of priming", "Observations"),
        "Name and signature",
    )
    places = [text.index(f"{letter}) {part}") for letter, part in zip("abcdefghijkl", parts, strict=True)]
    assert places == sorted(places)
    for curve in ("Total head", "Shaft power", "Efficiency", "Speed", "NPSH"):
        assert f"{curve} against flow" in text
    assert "No data: no cavitation test" in text
    assert "No data: no priming test" in text
    assert hashlib.sha256((SAMPLES / "drop" / "centrifugal_1.csv").read_bytes()).hexdigest() in text
    assert f"pumplab {version('pumplab')}" in text
    assert "Synthetic" not in text


@pytest.mark.parametrize(("units", "factors"), [("metric", (1, 1, 1)), ("us", (4.402868, 3.280840, 1.341022))])
def test_its_figures_are_the_warehouses(report, sample_lab, units, factors):
    text = report(sample_lab, "--test", "T-C3", "--units", units)
    for prefix in ("", "corrected_"):
        columns = ", ".join(f"{prefix}{name}" for name in ("flow_m3h", "head_m", "power_kw"))
        for row in sample_lab.rows(f"SELECT {columns} FROM points WHERE test_id = 'T-C3'"):
            assert has_row(text, [value * factor for value, factor in zip(row, factors, strict=True)])
    value = sample_lab.value("SELECT value FROM criteria WHERE test_id = 'T-C3' AND criterion = 'power'")
    said = re.search(r"Fail .* Power is ([\d.]+) \w+, over its limit of ([\d.]+)", text).groups()
    assert list(map(float, said)) == pytest.approx([value * factors[2], 11.45 * 1.08 * factors[2]], rel=6e-4)


def test_a_jet_report_has_table_3_and_four_curves(report, sample_lab):
    text = report(sample_lab, "test", "T-J1")
    # The file's first reading, at 49.1 Hz: 2796 rpm, G1 34.36, G2 53.18, 98 l/h, 230 V, 4.88 A, 0.983 kW.
    r = 50 / 49.1
    raw = [1, 2796, 34.36, 0.6, 34.96, 53.18, 0.9, 54.08, 98, 230, 4.88, 0.983]
    assert has_row(text, [*raw, 34.96 * r**2, 54.08 * r**2, round(98 * r), 0.983 * r**3])
    rated = "corrected_dlwl_m, corrected_head_m, round(1000 * corrected_flow_m3h), corrected_power_kw"
    for row in sample_lab.rows(f"SELECT {rated} FROM points WHERE test_id = 'T-J1'"):
        assert has_row(text, row)
    for curve in ("Total head", "Depth to low water level", "Motor input", "Current"):
        assert f"{curve} against flow" in text


def test_the_units_cavitation_and_priming_tests_are_taken_in(report, demo_lab):
    serial = demo_lab.value("SELECT min(serial) FROM tests WHERE test_type = 'priming'")
    ids = dict(demo_lab.rows("SELECT test_type, test_id FROM tests WHERE serial = ?", serial))
    text = report(demo_lab, ids["centrifugal"])
    cavitation, priming = text.split("i) Table 3")[1].split("j) Results of priming")
    for part, kind in ((cavitation, "cavitation"), (priming, "priming")):
        assert ids[kind] in part
        for (value,) in demo_lab.rows("SELECT value FROM figures WHERE test_id = ?", ids[kind]):
            assert has_row(part, [value])
    assert "Synthetic data" in text


@pytest.mark.parametrize("kind", [name for name, kind in kinds().items() if not kind.is_flow_sweep])
def test_every_other_kind_has_a_report(report, demo_lab, kind):
    key = demo_lab.value("SELECT min(test_key) FROM tests WHERE test_type = ?", kind)
    text = report(demo_lab, "--key", key)
    for (value,) in demo_lab.rows("SELECT value FROM figures WHERE test_key = ? AND value IS NOT NULL", key):
        assert has_row(text, [value])
    assert kinds()[kind].label in text


def test_awkward_names_and_missing_data(report, awkward_lab, capsys):
    text = report(awkward_lab, "T-1")
    assert f"a) Name of testing agency 泵实验室 {MARKUP}" in text
    assert "Иванов Αντλία" in text
    assert "Priming time 47.00 s" in text
    assert "Shaft power against flow: no data" in report(awkward_lab, "unnamed")
    assert "[U+0F40]" in report(awkward_lab, "=1+1")
    assert "[U+0F40]" in capsys.readouterr().err


def test_a_batch_report_counts_the_samples(report, sample_lab):
    text = report(sample_lab, "--model", "jt-75", "--batch", "B001")
    assert "Not all pumps conform" in text
    assert "2 of 5 tested pumps conform: 3 failed" in text
    # Wilson's interval for 2 of 5, and Clopper and Pearson's bound for 3 of 5.
    assert "First-pass yield 40.0 %" in text
    assert "12 to 77 %" in text
    assert "at most 92.4 % of the batch" in text
    for serial, verdict, test_id in sample_lab.rows("SELECT serial, verdict, test_id FROM tests WHERE model = 'JT-75'"):
        status = {"pass": "conforms", "fail": "failed"}[verdict]
        assert re.search(f"{serial} . ?{status} {test_id}", text)
    # Head deviations of 0, 0, −3, 0 and −10 %.
    assert has_row(text, [5, -2.6, 4.34, -10, 0], tolerance=5e-3)


@pytest.mark.slow
def test_a_batch_is_not_declared_conforming_while_a_unit_is_undecided(report, lab):
    lab.drop("catalogue.csv", catalogue())
    lab.drop("a.csv", pump_file("T-1", 0.9, serial="A"))
    lab.drop("b.csv", pump_file("T-2", serial="A", above={"Tested at": "2026-03-04 10:00"}))
    lab.drop("c.csv", pump_file("T-3", batch="B2", rows=pump_rows(flows_m3h=range(0, 60, 10))))
    lab.drop("d.csv", pump_file("T-4", batch="B3"))
    lab.drop("e.csv", pump_file("T-5", 0.8, batch="B3"))
    lab.drop("voids.csv", "Test ID,Void reason\nT-5,Gauge stuck\n")
    lab.ingest()
    voided = report(lab, "--batch", "B3")
    assert "Conformance is not shown" in voided
    assert "Void: Gauge stuck." in voided and "was voided. Test the pump again. Held back" in voided
    retested = report(lab, "--batch", "B1")
    assert "All tested pumps conform" in retested
    assert re.search(r"Retests 1 First-pass yield 0.0 % Final yield 100.0 %", retested)
    assert "Conformance is not shown" in report(lab, "batch", "P-1", "B2")


def test_a_datasheet_gives_the_median_unit(report, awkward_lab):
    text = report(awkward_lab, "--model", "p-1")
    # The units give 0.935, 1, 1.01 and 1.02 times H = 40 − 0.001·Q². Two more are copies, and one stops short.
    assert "Measured on 4 production pumps" in text and "2 because the readings repeat" in text
    assert has_row(text, [100, 1.005 * 30, 75], tolerance=2e-3)
    assert "So few pumps" in text


def test_a_jet_datasheet_has_table_1_or_2(report, sample_lab, demo_lab):
    text = report(sample_lab, "--model", "JT-75")
    assert "twin type centrifugal jet pump (IS 12225, Table 1)" in text
    # The median sample pump is on its rating: 1000 l/h from 25 m, at a total head of 44 m.
    assert has_row(text, [25, 1000], tolerance=3e-3)
    assert "Table 2" in report(demo_lab, "model", "JD-150")
    assert "No pump of this model has been tested" in report(sample_lab, "--model", "JT-110")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Name one test"),
        (["T-1", "--model", "P-1"], "Name one test"),
        (["T-1", "T-2"], "Name one test"),
        (["nothing"], 'There is no test "nothing"'),
        (["TWIN"], "--key"),
        (["T-5"], "is voided"),
        (["--model", "X"], "The models are: "),
        (["--model", "P-1", "--batch", "X"], 'no batch "X"'),
        (["T-1", "-o", "report.txt"], ".pdf"),
        (["T-1", "--stages", "3"], "for a datasheet"),
        (["--order", "X"], 'No test belongs to order "X"'),
        (["--review", "November"], "like 2026-11"),
        (["--review", "2026-03", "--customer"], "own use"),
    ],
)
def test_refusals_write_nothing(awkward_lab, tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert main(["report", *arguments, "--home", str(awkward_lab.home.root)]) == 1
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_without_a_name_the_file_is_named_after_the_report(sample_lab, tmp_path):
    assert sample_lab.command("report", "T-J2", cwd=tmp_path).returncode == 0
    assert "over its limit of 1.320 kW" in pdf_text(tmp_path / "Test_report_T-J2.pdf")
