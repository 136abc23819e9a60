"""Files of one form are cut together, and each gives just what it gives when read by itself."""

import random
import re
from datetime import datetime

import pytest

from pipelines.readers import forms, read_sources, reading
from pipelines.readers.one_file import FileReader
from pipelines.readers.parsing import limits
from pipelines.readers.profiles import Profiles, parse_profile
from tests.benchmark import files
from tests.pipelines.readers.reader_tools import rows_of, text_of, workbook
from tests.pipelines.readers.test_reading import MANY, ODD_CELLS, assert_same, sources

COUNT = 12
NATIVE, OWN = files.texts(0, COUNT), files.texts(0, COUNT, is_native=False)
TRICKY_CELLS = [
    *ODD_CELLS,
    *("1,234", "1.234", "2,900", "0,5", "0.5", "1,234E+02", "7", "2B", "closed", "Guaranteed", "Model", "Flow", "l/s"),
    *(
        "04/03/2026",
        "25/03/2026",
        "31.02.2026",
        "26-03-14",
        "25:00",
        "1:05 PM",
        "n/a",
        "a  b",
        "'007",
        "2900 rpm",
        "Oil",
    ),
]


def each(change, texts=OWN):
    return [change(text) for text in texts]


def with_columns(text, names, cells):
    """Further columns on the left of the lab's own form."""
    head, units, body = text.partition("m³/h;kPa;kPa;1/min;Nm\n")
    head = head.replace("Flow rate;", f"{names};Flow rate;")
    lines = [f"{cells.format(number)};{line}\n" for number, line in enumerate(body.splitlines(), 1)]
    return head + ";" * (names.count(";") + 1) + units + "".join(lines)


def as_workbook(text, **more):
    return workbook(Report=rows_of(text), **more)


def cover_and_readings(text):
    cover, _, table = text.partition("\n\n")
    return workbook(Cover=rows_of(cover), Readings=rows_of(table))


FORMS = {
    "native": NATIVE,
    "a lab's own": OWN,
    "windows": each(lambda text: text.replace("\n", "\r\n").replace("Tested by", "Prüfer").encode("cp1252")),
    "tabs": each(lambda text: text.replace(";", "\t")),
    "padded by excel": each(lambda text: re.sub(r"(?m)^([^;\n]*;[^;\n]*)$", r"\1;;;", text)),
    "no last line end": each(str.rstrip),
    "quoted": each(lambda text: re.sub(r"[^;\n]+", r'"\g<0>"', text)),
    "pairs in one cell": each(lambda text: re.sub(r"(?m)^([^;\n]+);([^;\n]+)$", r"\1: \2", text)),
    "pairs side by side": each(lambda text: text.replace("\nSerial number", ";Serial number")),
    "units beside values": each(lambda text: re.sub(r" \((mm?)\);(.*)", r";\2;\1", text)),
    "time apart": each(lambda text: re.sub(r"(\d{4}) (\d\d:)", r"\1\nTime;\2", text)),
    "twelve hours": each(lambda text: re.sub(r"01.01.2022 00(:\d\d)", r"1/13/2022 12\1 AM", text)),
    "a footer": each(lambda text: re.sub(r"(?s)(Tested by;.*?\n)(.*)", r"\2\n\1", text)),
    "lengths that differ": ["".join(text.splitlines(True)[: -1 - number % 4]) for number, text in enumerate(OWN)],
    "numbered gauges": each(lambda text: text.replace("Inlet pressure;Outlet pressure", "p1;p2")),
    "a liquid": each(lambda text: text.replace("Lot;", "Liquid;Water\nGap (mm);0,3\nLot;")),
    "counted, with remarks": each(lambda text: with_columns(text, "No;Remark", "{};steady")),
    "a logger's clock": each(
        lambda text: with_columns(re.sub("Date;.*\n", "", text), "Date;Time", "13.03.2026;9:{:02}")
    ),
    "many tests": [MANY.replace("S", f"S{number}-").replace(f"S{number}-erial", "Serial") for number in range(COUNT)],
    "xlsx": each(as_workbook, NATIVE),
    "xlsx with an empty sheet": each(lambda text: as_workbook(text, Sheet2=[]), NATIVE),
    "xlsx with a cover": each(cover_and_readings, NATIVE),
    "xlsx report": list(files.report_forms(0, COUNT)),
}


def one_by_one(batch, monkeypatch, profiles=None, date_order=None):
    with monkeypatch.context() as patch:
        patch.setattr(reading, "cut_by_forms", lambda *_: ())
        return read_sources(batch, profiles or Profiles(), date_order)


@pytest.mark.parametrize("form", FORMS)
def test_one_file_is_studied_and_the_others_give_what_they_would_alone(form, monkeypatch):
    batch, studied, read = sources(FORMS[form]), [], FileReader.read
    alone = one_by_one(batch, monkeypatch)
    monkeypatch.setattr(FileReader, "read", lambda reader, grids: studied.append(reader) or read(reader, grids))
    together = read_sources(batch, Profiles())
    assert_same(together, alone)
    assert set(together.files["status"]) == {"loaded"}
    assert len(studied) <= 2 or (form == "quoted" and len(studied) < COUNT)  # its form shows only in its grids


def test_a_form_gives_the_values_of_each_file():
    readout = read_sources(sources(OWN), Profiles())
    assert readout.tests.select("test_id", "serial", "model", "tested_at").rows() == [
        (f"T-{n}", f"S{n}", f"M-{n:02}", datetime(2022, 1, 1, 0, 2 * n)) for n in range(COUNT)
    ]
    written = [float(line.split(",")[-1]) for text in NATIVE for line in text.splitlines()[-11:]]
    assert readout.readings["torque_nm"].to_list() == written


def with_odd_cell(text, chance):
    separator = next(mark for mark in ";\t," if mark in text)
    rows = [row.split(separator) for row in text.split("\n")]
    row = chance.choice(rows)
    row[chance.choice((-1, chance.randrange(len(row))))] = chance.choice(TRICKY_CELLS)
    return "\n".join(map(separator.join, rows))


def check_odd_cells(form, seed, monkeypatch, count=40):
    chance = random.Random(seed)
    changed = [with_odd_cell(chance.choice(FORMS[form]), chance) for _ in range(count)]
    if form == "native":
        changed += [workbook(Run=rows_of(text)) for text in (*changed[::3], *NATIVE)]
    batch = sources(chance.sample([*FORMS[form], *changed], COUNT + len(changed)))
    order = chance.choice((None, "dmy", "mdy"))
    profiles = Profiles([parse_profile("a.toml", 'match = "*1.csv"\ndecimal = ","')])
    assert_same(read_sources(batch, profiles, order), one_by_one(batch, monkeypatch, profiles, order))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["native", "a lab's own", "a footer", "a logger's clock", "many tests"])
def test_an_odd_cell_gives_what_it_would_alone_whichever_file_is_studied(form, monkeypatch):
    check_odd_cells(form, 1, monkeypatch)


@pytest.mark.parametrize(
    ("form", "old", "new"),
    [
        ("a liquid", "Water\n", "Oil\n"),
        ("numbered gauges", r"(?m)^([\d,]+);(-[\d,]+);([\d,]+)", r"\1;\3;\2"),
        ("a lab's own", r";\d{4};", ";0,02;"),
        ("no last line end", r"\d,\d+\Z", ""),
        ("twelve hours", "1/13/", "1/12/"),
    ],
)
def test_values_that_change_what_a_file_means_are_seen_in_each_file(form, old, new, monkeypatch):
    batch = sources([re.sub(old, new, FORMS[form][0]), *FORMS[form][1:]])
    assert batch[0].data.decode() != FORMS[form][0]
    assert_same(read_sources(batch, Profiles()), one_by_one(batch, monkeypatch))


def test_a_long_export_is_cut_though_it_is_alone_and_has_a_slip(monkeypatch):
    header = ["Test ID", "Serial", "Flow [m3/h]", "Head [m]", "Speed [rpm]"]
    rows = [[f"T{test}", f"S{test}", f"{flow}.5", 40 - flow, 2900] for test in range(400) for flow in range(5)]
    rows[1001][3] = "3B"
    batch = sources([text_of([header, *rows])])
    alone = one_by_one(batch, monkeypatch)
    monkeypatch.setattr(reading, "read_batch", lambda *_, **__: pytest.fail("the export was not cut"))
    assert_same(read_sources(batch, Profiles()), alone)
    assert alone.tests.height == 399


@pytest.mark.parametrize(("limit", "size"), [("MAX_CELLS", 200), ("MAX_LINE_CHARACTERS", 100)])
def test_the_limits_hold_for_the_files_of_a_form(limit, size, monkeypatch):
    monkeypatch.setattr(limits, limit, size)
    too_large = OWN[0] + f"1;2;3;4;{'5' * 99}\n" * 30
    assert read_sources(sources([too_large, *OWN]), Profiles()).files["status"][:2].to_list() == [
        "quarantined",
        "loaded",
    ]


def test_files_without_a_form_are_not_all_studied(monkeypatch):
    studied = []
    monkeypatch.setattr(forms, "study", lambda file, **_: studied.append(file))
    assert read_sources(sources(NATIVE * 8), Profiles()).tests.height == 8 * COUNT
    assert len(studied) == 12
