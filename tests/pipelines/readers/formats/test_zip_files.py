import io
import zipfile

import pytest
import xlsxwriter

from pipelines.readers.formats.zip_files import reason_to_ignore, unpack
from pipelines.readers.parsing import limits
from tests.pipelines.readers.reader_tools import messages, read, workbook
from transforms.errors import Refusal


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def test_members_are_named_under_their_zip():
    data = zipped(**{"day/a.csv": "a", "day/": "", "more.zip": zipped(b="b")})
    assert unpack("in/x.zip", data) == [("in/x.zip/day/a.csv", b"a"), ("in/x.zip/more.zip/b", b"b")]


def test_members_never_escape_their_folder():
    data = zipped(**{"../../a.csv": "1", "/etc/b.csv": "2", "C:\\c.csv": "3", "a.csv": "4"})
    assert [path for path, _ in unpack("x.zip", data)] == [
        "x.zip/a.csv",
        "x.zip/etc/b.csv",
        "x.zip/c.csv",
        "x.zip/4/a.csv",
    ]


def test_workbooks_and_text_are_no_containers():
    assert unpack("book", workbook(A=[[1]])) is None
    assert unpack("a.zip", b"Flow,Head") is None


def test_a_damaged_zip_is_refused():
    with pytest.raises(Refusal, match="damaged"):
        unpack("x.zip", zipped(a="text" * 99)[:-30])


def test_nesting_is_limited():
    data = b"a"
    for _ in range(limits.MAX_ZIP_DEPTH + 1):
        data = zipped(inner=data)
    with pytest.raises(Refusal, match="nested"):
        unpack("x.zip", data)


@pytest.mark.parametrize(
    "data",
    [zipped(a="0" * 3000), zipped(a=zipped(a="0" * 1500), b=zipped(a="0" * 1500))],
    ids=["flat", "nested"],
)
def test_unpacked_size_is_limited(monkeypatch, data):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2000)
    with pytest.raises(Refusal, match="limit"):
        unpack("x.zip", data)


def test_a_stray_cell_far_out_is_refused_before_it_is_allocated():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 2)
    assert "limit" in messages(read(out.getvalue(), "a.xlsx"))


@pytest.mark.parametrize(
    "text", ["1," * 3000 + "\n", "\n" * 2_100_000 + "1,2", "x" * 200_000], ids=["wide", "long", "one line"]
)
def test_text_is_limited(text):
    assert "limit" in messages(read(text))


@pytest.mark.parametrize(
    "path",
    ["in/~$run.xlsx", ".~lock.run.ods#", "a/.DS_Store", "x.zip/__MACOSX/a.csv", "rig.JPG", "a.csv.part"],
)
def test_names_that_rule_a_file_out(path):
    assert reason_to_ignore(path)


@pytest.mark.parametrize("path", ["png", "a.b/run", "run.CSV", "report.pdf", "../run.txt"])
def test_other_names_do_not(path):
    assert reason_to_ignore(path) is None
