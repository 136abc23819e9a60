"""The same test saved in every container gives the same result."""

import io
import json
import zipfile
from datetime import datetime

import numpy as np
import pytest
import typst
import xlwt
from nptdms import ChannelObject, RootObject, TdmsWriter
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from tests.pipelines.readers.reader_tools import (
    assert_same_tests,
    column,
    curve,
    messages,
    read,
    rows_of,
    sample,
    status,
    text_of,
    typed,
    workbook,
)

TEXT = sample("centrifugal_1.csv")
ROWS = rows_of(TEXT)
PAIRS, HEADER, BODY = ROWS[:12], ROWS[13], ROWS[14:]
CLEAN = read(TEXT)


def with_commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def aligned(gap):
    widths = [max(len(row[i]) for row in (HEADER, *BODY)) for i in range(len(HEADER))]
    table = [gap.join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in (HEADER, *BODY)]
    return "\n".join([*(f"{name}: {value}" for name, value in PAIRS), "", *table, ""])


def xls():
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Run")
    for index, row in enumerate(ROWS):
        for at, cell in enumerate(row):
            sheet.write(index, at, typed(cell))
    book.save(out)
    return out.getvalue()


def xls_with_a_loop():
    """The allocation table says that the first sector is followed by itself."""
    data = bytearray(xls())
    table = 512 + 512 * int.from_bytes(data[76:80], "little")
    directory = int.from_bytes(data[48:52], "little")
    data[table + 4 * directory : table + 4 * directory + 4] = data[48:52]
    return bytes(data)


def ods(rows=ROWS, repeats=1):
    document, table, out = OpenDocumentSpreadsheet(), Table(name="Run"), io.BytesIO()
    for row in rows:
        line = TableRow(numberrowsrepeated=repeats)
        for cell in row or [""]:
            is_number = isinstance(typed(cell), float)
            element = TableCell(valuetype="float", value=cell) if is_number else TableCell(valuetype="string")
            element.addElement(P(text=cell))
            line.addElement(element)
        table.addElement(line)
    document.spreadsheet.addElement(table)
    document.write(out)
    return out.getvalue()


def html():
    tables = [
        "".join("<tr>" + "".join(f"<td>{c}</td>" for c in row) + "</tr>" for row in part) for part in (PAIRS, ROWS[13:])
    ]
    return "<html><h1>Pump&nbsp;report</h1>" + "".join(f"<table>{table}</table>" for table in tables) + "</html>"


def excel_xml():
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    kinds = {float: "Number", str: "String"}
    rows = "".join(
        "<Row>" + "".join(f'<Cell><Data ss:Type="{kinds[type(typed(c))]}">{c}</Data></Cell>' for c in row) + "</Row>"
        for row in ROWS
    )
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}"><Worksheet '
        f'ss:Name="Run"><Table>{rows}</Table></Worksheet></Workbook>'
    )


def lvm():
    names, units = zip(*(cell.rstrip("]").split(" [") for cell in HEADER), strict=True)
    top = [["LabVIEW Measurement", ""], ["Separator", "Tab"], ["Decimal_Separator", ","], *with_commas(PAIRS)]
    end = ["***End_of_Header***", ""]
    segment = [["Channels", "5"], ["Samples", *["11"] * 5], ["Y_Unit_Label", *units], ["X0", *["0"] * 5], end]
    data = [[str(second), *row] for second, row in enumerate(with_commas(BODY))]
    return text_of([*top, end, [], *segment, ["X_Value", *names, "Comment"], *data], "\t")


def tdms():
    out = io.BytesIO()
    channels = [
        ChannelObject("Run", name, np.array([float(row[i]) for row in BODY]), {"unit_string": unit})
        for i, (name, unit) in enumerate(cell.rstrip("]").split(" [") for cell in HEADER)
    ]
    properties = {name: typed(value) for name, value in PAIRS} | {"Tested at": datetime(2026, 3, 3, 10)}
    with TdmsWriter(out) as writer:
        writer.write_segment([RootObject(properties), *channels])
    return out.getvalue()


ABOVE = {name: typed(value) for name, value in PAIRS}
RECORDS = [dict(zip(HEADER, map(float, row), strict=True)) for row in BODY]
FORMS = {
    "bom": lambda: TEXT.encode("utf-8-sig"),
    "utf-16": lambda: text_of(ROWS, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda: TEXT.encode("utf-16-be"),
    "windows": lambda: TEXT.replace("\n", "\r\n").encode("cp1252"),
    "dos": lambda: TEXT.encode("cp850"),
    "old mac": lambda: TEXT.replace("\n", "\r").encode("mac_roman"),
    "twice encoded": lambda: TEXT.encode().decode("cp1252").encode(),
    "lost characters": lambda: TEXT.replace("°", "?").replace("m3/h", "m?/h"),
    "no last line end": lambda: TEXT.rstrip(),
    "upper case": lambda: text_of(
        [[name.upper(), value] for name, value in PAIRS] + [[c.upper() for c in HEADER], *BODY]
    ),
    "padded by excel": lambda: text_of([row + [""] * (7 - len(row)) for row in [*ROWS, [], []]]),
    "semicolons": lambda: text_of(with_commas(ROWS), ";"),
    "quoted decimal commas": lambda: text_of(with_commas(ROWS)),
    "declared separator": lambda: "sep=;\n" + text_of(ROWS, ";"),
    "whole lines quoted": lambda: "".join(f'"{line}"\n' for line in TEXT.splitlines()),
    "pipes": lambda: text_of(ROWS, "|"),
    "markdown": lambda: "".join(f"| {' | '.join(row)} |\n" for row in [*ROWS[:14], ["---"] * 5, *BODY]),
    "aligned": lambda: aligned("   "),
    "closely aligned": lambda: aligned(" "),
    "commented": lambda: "".join(f"# {name} = {value}\n" for name, value in PAIRS) + text_of(ROWS[13:]),
    "xlsx": lambda: workbook(Run=ROWS),
    "xlsx with a real date": lambda: workbook(Run=[*ROWS[:5], ["Tested at", datetime(2026, 3, 3, 10)], *ROWS[6:]]),
    "xlsx with the text in column A": lambda: workbook(Run=[[line] for line in TEXT.splitlines()]),
    "xls": xls,
    "ods": ods,
    "html": html,
    "excel xml": excel_xml,
    "json": lambda: json.dumps(ABOVE | {"points": RECORDS}, indent=1),
    "json with nested pairs": lambda: json.dumps({"test": ABOVE, "data": RECORDS}),
    "json of columns": lambda: json.dumps(ABOVE | {name: [r[name] for r in RECORDS] for name in HEADER}),
    "json of rows": lambda: json.dumps(ABOVE | {"columns": HEADER, "data": [list(r.values()) for r in RECORDS]}),
    "json lines": lambda: "".join(json.dumps(ABOVE | record) + "\n" for record in RECORDS),
    "tdms": tdms,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(form):
    readout = read(FORMS[form](), "no_extension")
    assert_same_tests(readout, CLEAN)
    assert messages(readout, "warning") == ""


def test_the_clean_file_is_read_as_written():
    assert CLEAN.tests.row(0, named=True).items() >= {"serial": "SNC1", "tested_at": datetime(2026, 3, 3, 10)}.items()
    assert column(CLEAN, "stated_flow_m3h") == [float(row[0]) for row in BODY]
    assert column(CLEAN, "source_row") == list(range(15, 15 + len(BODY)))
    assert CLEAN.findings.is_empty()


def test_lvm():
    readout = read(lvm(), "run.lvm")
    assert_same_tests(readout, CLEAN)
    assert readout.readings["source_row"][0] == 24


def test_json_rows_are_the_lines_of_its_records():
    text = json.dumps(RECORDS, indent=1)
    assert column(read(text), "source_row")[:2] == [2, 9]


def test_a_quoted_line_break_does_not_shift_row_numbers():
    assert column(read('Flow [l/s],Head [m],Note\n1,9,"two\nlines"\n2,8,\n'), "source_row") == [2, 4]


def test_a_stray_quote_costs_only_its_test():
    rows = [f"T{test},{flow},{30 - flow}" for test in (1, 2, 3) for flow in (1, 2, 3)]
    rows[1] = 'T1,"2,28'
    readout = read("Test ID,Flow [l/s],Head [m]\n" + "\n".join(rows) + "\n")
    assert readout.tests["test_id"].to_list() == ["T2", "T3"]


@pytest.mark.parametrize(
    ("header", "code_page"),
    [
        ("Подача [м3/ч];Напор [м]", "cp1251"),
        ("Подача, м3/ч;Напор, м", "cp866"),
        ("流量(m3/h);扬程(m)", "gbk"),
        ("Förderstrom [m³/h];Förderhöhe [m]", "cp1252"),
        ("Vazão (m³/h);Altura manométrica (mca)", "cp1252"),
        ("Caudal [m³/h];Altura [m]", "cp850"),
    ],
)
def test_languages_in_their_code_pages(header, code_page):
    readout = read(f"{header}\n0;30,5\n10;28\n20;22\n".encode(code_page))
    assert column(readout, "stated_flow_m3h") == [0, 10, 20]
    assert column(readout, "stated_head_m") == [30.5, 28, 22]


def test_aligned_text_keeps_a_blank_under_its_heading():
    text = (
        "Flow [l/s]   Speed [rpm]   Head [m]\n       1.0          2900       30.0\n"
        "       2.0                     28.0\n       3.0          2880       25.0\n"
    )
    readout = read(text)
    assert column(readout, "speed_rpm") == [2900, None, 2880]
    assert column(readout, "stated_head_m") == [30, 28, 25]


def test_tabs_that_only_line_columns_up():
    assert column(read("Flow [l/s]\tHead [m]\n1\t\t30\n2\t\t28\n"), "stated_head_m") == [30, 28]


def test_ruled_table_in_a_pdf():
    cells = ", ".join(f'"{cell}"' for row in rows_of(sample("catalogue_centrifugal.csv")) for cell in row)
    document = f"#set page(flipped: true)\n= Price list 2026\n#table(columns: 10, {cells})"
    ratings = read(typst.compile(document.encode()), "list.pdf").sheets["ratings"]
    assert ratings.select("model", "rated_flow_m3h", "rated_power_kw").row(1) == ("CP-80", 160, 27.54)
    assert ratings.height == 4


def test_a_pdf_table_runs_on_over_pages():
    cells = ", ".join(f'"M-{n}", "{n}", "{n + 1}"' for n in range(1, 61))
    document = f'#table(columns: 3, "Model", "Flow (m³/h)", "Head (m)", {cells})'
    assert read(typst.compile(document.encode())).sheets["ratings"]["rated_head_m"].to_list() == list(range(2, 62))


def test_epanet_curves():
    readout = read(
        "[PUMPS]\nP1 A B HEAD 7\n[CURVES]\n7 0 40\n7 10 30\n;EFFICIENCY:\nE 10 70\n;VOLUME:\nT 1 5\n"
        "[ENERGY]\nPump P1 Efficiency E\n[OPTIONS]\nUnits LPS\n",
        "town.inp",
    )
    assert curve(readout, "head_m", model="town 7") == [(0, 40), (36, 30)]
    assert curve(readout, "efficiency_pct", model="town 7") == [(36, 70)]
    assert "T" in messages(readout, "info")


def test_an_error_cell_of_a_workbook_is_reported():
    source = zipfile.ZipFile(io.BytesIO(workbook(Run=ROWS)))
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as changed:
        for name in source.namelist():
            changed.writestr(name, source.read(name).replace(b'r="E15"><v>17.31', b'r="E15" t="e"><v>#NAME?'))
    readout = read(out.getvalue())
    assert column(readout, "torque_nm")[0] is None
    assert "E15" in messages(readout, "warning")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("Notes on the rig.\nCall the fitter, then bleed the line.\n", "readme.txt"),
        ("name,phone\nstores,123\ngate,456\n", "phones.csv"),
        ((sample("../expected.csv")), "expected.csv"),
        (bytes(range(256)) * 8, "firmware.bin"),
        ("<html><p>Hello</p></html>", "page.html"),
        ('{"theme": "dark"}', "settings.json"),
        (typst.compile(b"A letter."), "letter.pdf"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_strangers_are_ignored_with_a_reason(content, name):
    readout = read(content, name)
    assert status(readout) == "ignored"
    assert readout.files["reason"].item()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b"", "empty"),
        (lambda: bytes(range(256)) * 8, "damaged"),
        (lambda: workbook(Run=ROWS)[:2000], "cut off"),
        (lambda: xls()[:3000], "cut off"),
        (xls_with_a_loop, "damaged"),
        (lambda: tdms()[:-50], "cut off"),
        (lambda: html()[:-200], "cut off"),
        (lambda: json.dumps(RECORDS)[:-40], "cut off"),
        (lambda: text_of(ROWS[:14]), "no rows of readings"),
        (lambda: text_of(ROWS[:8]), "no rows of readings"),
        (lambda: ods([["1", "2"]], repeats=900_000_000), "limit"),
    ],
)
def test_damaged_files_are_set_aside_with_the_cause(make, cause):
    readout = read(make(), "run.xls")
    assert status(readout) == "quarantined"
    assert cause in messages(readout)
