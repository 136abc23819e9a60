"""Certificates and the monthly review, on one small lab whose every pump has another fate."""

import zipfile

import openpyxl
import pytest
from pypdf import PdfReader

from dashboard.reports.certificates.standing import CONFORMS, standing_of
from pumplab.cli import main
from tests.dashboard.driving import pdf_text
from tests.lab import Lab, catalogue, pump_file, pump_rows

ORDER = {"Order no": "SO-7", "Customer": "Synthetic Water Board"}
INTERNAL = {"Supplier": "Foundry X", "Operator": "OP-9", "Mould": "M77"}
DECISIONS = """Decision,Model,Batch,Serial,Test ID,By,At,Note
concession,P-1,B2,S-conceded,,QM,2026-03-10 09:00,Agreed in letter 12
scrap,P-1,B2,S-scrapped,,QM,2026-03-10 09:00,Cracked
hold,P-1,B3,,,QM,2026-03-10 09:00,Casting doubts
"""
NOT_CLEAN = "This is not a certificate of conformity"


@pytest.fixture(scope="module")
def factory(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("factory"))
    february, later = {"Tested at": "2026-02-03 10:00"}, {"Tested at": "2026-03-05 10:00"}
    january = {"Tested at": "2026-01-03 10:00"}
    files = {
        "good": pump_file("good", above=ORDER | INTERNAL | february),
        "other": pump_file("other", above=february),
        "first": pump_file("first", 0.8, serial="S-retest", batch="B2"),
        "retest": pump_file("retest", batch="B2", above=later),
        "conceded": pump_file("conceded", 0.9, batch="B2", above=ORDER),
        "scrapped": pump_file("scrapped", 0.8, batch="B2"),
        "held": pump_file("held", batch="B3"),
        "failed": pump_file("failed", 0.8, batch="B4", above=ORDER),
        "voided": pump_file("voided", 0.8, batch="B4", above=ORDER | {"Data source": "synthetic"}),
        "short": pump_file("short", batch="B4", rows=pump_rows(flows_m3h=range(0, 60, 10))),
        "unrated": pump_file("unrated", model="=X-9"),
        "doubted": pump_file("doubted", batch="B5", above=january),
        "unreadable": pump_file("unreadable", serial="S-doubted", batch="B5").replace("13.000", "1x3"),
        "catalogue": catalogue(),
        "decisions": DECISIONS,
        "voids": "Test ID,Void reason\nvoided,Gauge stuck\n",
    }
    for name, text in files.items():
        lab.drop(f"secret_folder/{name}.csv", text)
    lab.ingest()
    return lab


@pytest.fixture
def issue(factory, tmp_path):
    def run(*arguments, ending="pdf"):
        path = tmp_path / f"document.{ending}"
        assert main(["report", *arguments, "-o", str(path), "--home", str(factory.home.root)]) == 0
        return path

    return run


@pytest.mark.parametrize("status", ["failed", "undecided", "suspect", "unrated"])
def test_no_status_but_conforms_is_clean(status):
    assert standing_of({"status": "conforms", "decision": None}) == CONFORMS
    assert NOT_CLEAN in standing_of({"status": status, "decision": None}).notice.text


@pytest.mark.slow
def test_a_certificate_is_one_page_with_nothing_internal(issue):
    path = issue("good", "--customer")
    text = pdf_text(path)
    assert len(PdfReader(path).pages) == 1
    for words in (
        "Test certificate",
        "Conforms",
        *ORDER.values(),
        "Flow 100 m³/h Head 30 m",
        "Total head against flow",
    ):
        assert words in text
    assert "Signature" in text
    for words in (*INTERNAL.values(), "secret_folder", ".csv", "profile", "_", NOT_CLEAN):
        assert words not in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test_id", "title"),
    [
        ("failed", "Does not conform"),
        ("short", "Not decided"),
        ("doubted", "Not decided"),
        ("unrated", "Not judged"),
        ("scrapped", "Scrapped"),
        ("held", "Not released"),
        ("first", "final test"),
    ],
)
def test_any_other_pump_gets_a_marked_record(issue, capsys, test_id, title):
    text = pdf_text(issue(test_id, "--customer"))
    assert title in text and NOT_CLEAN in text
    assert "Test certificate" not in text and "Casting doubts" not in text
    assert title in capsys.readouterr().err


@pytest.mark.slow
def test_a_concession_is_printed_as_one(issue):
    for arguments in (["conceded"], ["--batch", "B2"]):
        text = pdf_text(issue(*arguments, "--customer"))
        assert "does not meet its guarantee. It was accepted by concession by QM on 2026-03-10: Agreed" in text
    assert "with the exceptions listed" in text and "Cracked" not in text


@pytest.mark.slow
def test_a_batch_certificate_is_clean_only_if_every_pump_is(issue):
    clean, held, mixed = (
        pdf_text(issue("--model", "P-1", "--batch", name, "--customer")) for name in ("B1", "B3", "B4")
    )
    assert "All tested pumps conform 2 of 2" in clean
    assert ORDER["Customer"] not in clean  # only one of its pumps is theirs
    assert NOT_CLEAN in held and NOT_CLEAN in mixed
    assert "0 of 3 tested pumps conform" in mixed


@pytest.mark.slow
def test_a_zip_holds_every_pump_of_an_order_or_batch(issue):
    with zipfile.ZipFile(issue("--order", "so-7", "--customer", ending="zip")) as order:
        assert sorted(order.namelist()) == [
            "Test_certificate_S-conceded.pdf",
            "Test_certificate_S-good.pdf",
            "Test_record_S-failed.pdf",
            "Test_record_S-voided.pdf",
        ]
        marked = [name for name in order.namelist() if "synthetic data" in pdf_text(order.read(name)).lower()]
        assert marked == ["Test_record_S-voided.pdf"]
    with zipfile.ZipFile(issue("--batch", "B2", "--customer", ending="zip")) as batch:
        assert len(batch.namelist()) == 4
        assert "Test retest" in pdf_text(batch.read("Test_certificate_S-retest.pdf"))


@pytest.mark.slow
def test_the_review_sets_a_month_against_the_one_before(issue, factory, show):
    # March: of five decided pumps only "held" passed at first, and "retest" later. February: two of two.
    book = openpyxl.load_workbook(issue("--review", "2026-03", ending="xlsx"))
    headings, *rows = book["Yield by family"].values
    family = dict(zip(headings, next(row for row in rows if row[0] == "P"), strict=True))
    wanted = {"Pumps": 7, "First-pass yield": 20, "Month before": 100, "Change": -80, "Final yield": 40}
    for title, value in wanted.items():
        assert next(cell for heading, cell in family.items() if heading.startswith(title)) == pytest.approx(value)
    assert family["Undecided"] == 2
    assert {cell.data_type for cell in book["Yield by family"]["A"]} == {"s"}
    assert list(book["Main failures"].values)[1][:3] == ("P-1", "Flow and head", 4)
    assert {row[1] for row in book["Pumps to decide"].values} == {
        "Serial",
        "S-failed",
        "S-voided",
        "S-short",
        "S-doubted",
    }
    assert ("P-1", "B3", 1, "On hold") in book["Batches to decide"].values
    for text in (pdf_text(issue("--review", "2026-03")), show(factory, "review", month="2026-03").text):
        assert "First-pass yield: 20.0 % (2 undecided)" in text
        assert text.index("To do") < text.index("Decide on 4 pumps") < text.index("Yield by family")
    assert "No pump had its first test in January 2020" in pdf_text(issue("--review", "2020-01"))
