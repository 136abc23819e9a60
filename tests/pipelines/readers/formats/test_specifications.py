"""Formats as their own specifications and programs have them."""

import io
import subprocess
import sys
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import psutil
import pytest
import xlsxwriter

from pipelines.readers import read_sources
from pipelines.readers.formats.excel.workbook import stop_if_greedy
from pipelines.readers.parsing.dates import read_dates
from pipelines.readers.profiles import Profiles
from pipelines.readers.readout import Source
from tests.pipelines.readers.reader_tools import column, curve, messages, read, status
from transforms.catalogue.curves import fit_catalogue

CASES = Path(__file__).parents[3] / "cases" / "formats"


def case(name, *profiles):
    return read((CASES / name).read_bytes(), name, *profiles)


@pytest.mark.slow
def test_the_verdicts_of_the_cases(lab):
    lab.configure('[schedule]\ntimezone = "Asia/Kolkata"')
    for path in CASES.iterdir():
        lab.drop(path.name, path.read_bytes())
    lab.ingest()
    verdicts = dict(lab.rows("SELECT coalesce(serial, test_id), verdict FROM tests"))
    passes = ("A100", "A101", "lvm_special_block", "T1", "T2", "xtime", "berr_top")
    assert verdicts == {**dict.fromkeys(passes, "pass"), "A102": "fail"}
    times = "SELECT DISTINCT tested_at FROM tests WHERE serial IN ('T1', 'T2')"
    assert lab.rows(times) == [(datetime(2026, 3, 4, 2),)]
    lab.configure('[schedule]\ntimezone = "Europe/Berlin"')
    lab.ingest()
    assert lab.rows(times) == [(datetime(2026, 3, 3, 21, 30),)]


def test_segments_of_two_pumps_are_two_tests():
    readout = case("lvm_two_pumps.lvm")
    assert readout.tests.select("serial", "model", "tested_at").rows() == [
        ("A101", "M1", datetime(2026, 3, 4, 14, 20, 5)),
        ("A102", "M1", datetime(2026, 3, 5, 14, 20, 5)),
    ]
    assert column(readout, "stated_head_m")[::11] == [41.2, 35.2]


def test_a_later_segment_of_the_same_pump_is_a_retest_only_on_another_day():
    text = (CASES / "lvm_two_pumps.lvm").read_text().replace("A102", "A101").replace("W-2", "W-1")
    assert read(text).tests["sheet"].to_list() == ["test 1", "test 2"]
    assert set(read(text.replace("2026/03/05", "2026/03/04")).tests["sheet"]) == {None}


def test_the_unit_under_test_names_model_and_serial_with_escapes_undone():
    assert case("lvm_uut_fields.lvm").tests.select("model", "serial").row(0) == ("M1", "A100")
    text = (CASES / "lvm_uut_fields.lvm").read_text().replace("\t", ",").replace("Tab", "Comma")
    assert read(text.replace("A100", r"A\2C100")).tests["serial"].item() == "A,100"


def test_special_blocks_are_skipped():
    readout = case("lvm_special_block.lvm")
    assert (column(readout, "stated_flow_m3h"), messages(readout, "warning")) == (list(range(0, 131, 13)), "")


@pytest.mark.parametrize("name", ["tdms_utc_time.tdms", "tdms_waveform_start.tdms"])
def test_tdms_times_are_utc(name):
    source = Source(0, name, (CASES / name).read_bytes())
    assert read_sources([source], Profiles([], "Asia/Kolkata")).tests["tested_at"].item() == datetime(2026, 3, 4, 2)
    assert case(name, 'timezone = "America/New_York"').tests["tested_at"].item() == datetime(2026, 3, 3, 15, 30)


def test_a_formula_that_was_never_calculated_is_no_zero():
    readout = case("formula_placeholder_zero.xlsx")
    assert status(readout) == "quarantined"
    assert "B5" in messages(readout)


def with_formulas(heading, results):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Flow [l/s]", "Head [m]", "Speed [rpm]", heading])
        for row, result in enumerate(results, 1):
            sheet.write_row(row, 0, [row, 30 - row, 2900])
            sheet.write_formula(row, 3, f"=A{row + 1}-1", value=result)
    return read(out.getvalue())


def test_formulas_in_a_table():
    assert "D2, D3, D4" in messages(with_formulas("Torque [N m]", [0, 0, 0]))
    assert column(with_formulas("Torque [N m]", [0, 1, 2]), "torque_nm") == [0, 1, 2]
    results = with_formulas("Efficiency [%]", [0, 0, 0])  # the lab's own, which no verdict needs
    assert (status(results), "D2" in messages(results, "warning")) == ("loaded", True)


@pytest.mark.slow
def test_an_error_cell_of_an_xls_file_is_reported():
    assert "read as empty: B4." in messages(case("error_cell_above_table.xls"), "warning")


def test_a_time_cell_is_a_duration():
    assert set(column(case("stopwatch_time_cell.xlsx"), "collection_time_s")) == {60}


@pytest.mark.parametrize("heading", ["Time [s]", "Collection time [min]", "Collection time"])
@pytest.mark.parametrize("cell", [time(0, 1, 30, 500_000), timedelta(seconds=90.5), "01:30.5"])
def test_a_duration_under_any_unit(heading, cell):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in (["Collected volume [l]", heading, "Head [m]"], [100, cell, 30], [200, cell, 25]):
        book.active.append(row)
    book.save(out)
    assert column(read(out.getvalue()), "collection_time_s") == pytest.approx([90.5, 90.5])


@pytest.mark.parametrize(
    ("cell", "order", "stamp"),
    [
        ("26年03月14日", None, "2026-03-14 00:00:00"),
        ("26年3月4日 10时30分", "dmy", "2026-03-04 10:30:00"),
        ("2026년 3월 14일", None, "2026-03-14 00:00:00"),
        ("26/03/14", "ymd", "2026-03-14 00:00:00"),
        ("26.03.04", "ymd", "2026-03-04 00:00:00"),
        ("26-03-14", "dmy", "2014-03-26 00:00:00"),
        ("26-03-14", None, None),
    ],
)
def test_dates_with_the_year_first(cell, order, stamp):
    assert read_dates([cell], order).stamps.get(cell) == stamp


@pytest.mark.parametrize("name", ["unit_short", "unit_si", "effic_in_comment", "longcomment"])
def test_epanet_keywords_and_comments(name):
    assert curve(case(f"epanet_{name}.inp"), "head_m") == [(0, 40), (36, 38), (72, 33), (108, 24)]


# Flows against 30 m from the EPANET 2.2 engine.
@pytest.mark.parametrize(("name", "flow_m3h"), [("threept", 115.1), ("threenoshut", 94.4), ("onept", 90)])
def test_epanet_curves_of_few_points_have_the_shape_that_epanet_gives_them(name, flow_m3h):
    points = case(f"epanet_{name}.inp").sheets["catalogue_points"]
    _, fitted = fit_catalogue(points.with_columns(model_key="model"))
    assert fitted.at(np.array([flow_m3h])).item() == pytest.approx(30, abs=0.15)


def test_our_own_epanet_export_is_one_model():
    points = case("epanet_own_export.inp").sheets["catalogue_points"]
    assert set(points.select("model", "quantity").rows()) == {("RT-50", "head_m"), ("RT-50", "efficiency_pct")}


@pytest.mark.slow
def test_the_memory_guard_sees_an_interpreter_behind_a_launcher():
    interpreter = "import sys; held = b'x' * 80_000_000; print(flush=True); sys.stdin.read()"
    launcher = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {interpreter!r}])"
    with psutil.Popen([sys.executable, "-c", launcher], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        stop_if_greedy(process, 500_000_000)
        assert process.poll() is None
        assert process.memory_info().rss < 60_000_000
        stop_if_greedy(process, 60_000_000)
        assert process.stdout.read() == b""  # the pipe closes only when both have ended
