"""Issued certificates, from their number to their withdrawal."""

import hashlib
import io
import shutil
import subprocess
import zipfile

import pytest
from pypdf import PdfReader

from dashboard.reports.certificates import issuing
from pumplab.cli import main
from tests.dashboard.driving import pdf_text
from tests.lab import REPOSITORY, Lab, catalogue, copy_of, pump_file, pump_rows
from tests.warehouse.stored_home import HOMES
from transforms.errors import Refusal
from transforms.units.systems import Units
from warehouse.home import Home
from warehouse.storage.backup import back_up, restore
from warehouse.storage.snapshot import open_snapshot

pytestmark = pytest.mark.slow
CASES = REPOSITORY / "tests" / "cases" / "proof" / "night1"
HEADER = "Decision,Model,Batch,Serial,By,At,Note\n"
LATER = {"Tested at": "2026-03-09 10:00"}
NOT_CLEAN = "This is not a certificate of conformity"
FATES = ("stays", "fails", "held", "rerated", "corrected", "voided", "scrapped", "namesake")


def own(name, factor=1.0, **options):
    """A pump with a model, a batch and a customer of its own."""
    above = {"Order no": f"SO-{name}", "Customer": f"Buyer {name}", **options.pop("above", {})}
    return pump_file(
        **{"test_id": name, "serial": f"SN-{name}-50001", "model": name, **options}, head_factor=factor, above=above
    )


@pytest.fixture(scope="module")
def factory(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("issuing"))
    lab.configure('[lab]\nname = "Synthetic Pumps"\naddress = "1 Test Road, Nowhere"')
    for folder in ("SLOW", "LAPSED", "CASING", "UNTILPASS", "ORDER"):
        shutil.copytree(CASES / folder, lab.home.inbox / folder, copy_function=shutil.copyfile)
    for name in ("catalogue.csv", "rigs.csv", "orders.csv"):
        lab.drop(name, (CASES / name).read_bytes())
    for name in (*FATES, "reopened", "bad", "far"):
        lab.drop(f"{name} catalogue.csv", catalogue(name))
    for name in (*FATES, "reopened"):
        lab.drop(f"{name}.csv", own(name))
    lab.drop("bad.csv", own("bad", 0.8))
    lab.drop("bad 2.csv", own("bad", test_id="bad 2", serial="SN-50002"))
    lab.drop("far.csv", own("far", 0.7, rows=pump_rows(0.7, flows_m3h=[112])))
    lab.drop(
        "release.csv", HEADER + "release,stays,B1,,NA,2026-03-04 09:00,Good\nrelease,reopened,B1,,QM,2026-03-04,\n"
    )
    lab.ingest()
    lab.drop("retest.csv", (CASES.with_name("night2") / "ORDER" / "b.csv").read_bytes())
    lab.drop("reopened 2.csv", own("reopened", 0.8, test_id="reopened 2", serial="SN-50003", above=LATER))
    lab.ingest()
    return lab


@pytest.fixture
def lab(factory, tmp_path):
    return copy_of(factory, tmp_path / "home")


def report(lab, *arguments, ending="pdf"):
    """The document, or None if the command exits with 1."""
    path = lab.home.root.parent / f"document.{ending}"
    path.unlink(missing_ok=True)
    code = main(["report", *arguments, "-o", str(path), "--home", str(lab.home.root)])
    assert code == (0 if path.exists() else 1)
    return path.read_bytes() if code == 0 else None


def issue(lab, *arguments, **options):
    return report(lab, *arguments, "--customer", "--issue", "--by", "Q. Manager", **options)


def states(lab):
    return dict(lab.rows("SELECT number, state FROM certificates"))


def test_the_exact_pdf_is_kept_through_rebuild_backup_and_restore(lab, tmp_path):
    pdf = issue(lab, "stays")
    text = pdf_text(pdf)
    for words in ("Approved by Q. Manager", "1 Test Road", "ISO 9906:2012", "Rig R1", "Decision rule", "items tested"):
        assert words in text
    assert text.count("No. C-000001") >= 2 and "End of certificate C-000001" in text and "3.1" not in text.split()
    query = "SELECT number, model, serial, batch, issued_by, sha256, replaces, state FROM certificates"
    wanted = [
        ("C-000001", "stays", "SN-stays-50001", "B1", "Q. Manager", hashlib.sha256(pdf).hexdigest(), None, "valid")
    ]
    assert lab.rows(query) == wanted
    restore(back_up(lab.home, tmp_path / "backup.zip"), Home(tmp_path / "restored"))
    restored = Lab(tmp_path / "restored")
    restored.ingest(trigger="rebuild")
    assert restored.rows(query) == wanted and report(restored, "--certificate", "c-000001") == pdf
    deeds = restored.rows("SELECT done_by, action, subject FROM audit_log WHERE done_by IS NOT NULL ORDER BY done_at")
    assert deeds == [
        ("QM", "release", "reopened, batch B1"),
        ("NA", "release", "stays, batch B1"),
        ("Q. Manager", "issue", "C-000001"),
    ]
    (restored.home.certificates / "C-000001.pdf").write_bytes(pdf + b" ")
    assert report(restored, "--certificate", "C-000001") is None


def test_nothing_is_issued_that_does_not_conform_or_has_no_name(lab):
    for subject in (["bad"], ["reopened"], ["--model", "bad", "--batch", "B1"]):
        assert issue(lab, *subject) is None
    assert issue(lab, "--order", "SO-bad", ending="zip") is None
    with zipfile.ZipFile(io.BytesIO(report(lab, "--order", "SO-77", ending="zip"))) as order:
        assert order.namelist() == ["Test_record_SN50013.pdf"]
    assert report(lab, "stays", "--customer", "--issue") is None
    assert "Not released" in pdf_text(report(lab, "reopened", "--customer"))
    assert states(lab) == {} and not list(lab.home.certificates.glob("*"))


def test_a_hold_or_a_test_that_waits_in_the_inbox_stops_only_its_own_certificates(lab):
    lab.drop("decisions/hold.csv", HEADER + "hold,CASING,B1,,QM,2026-03-05,Wait\n")
    assert NOT_CLEAN in pdf_text(report(lab, "--model", "CASING", "--batch", "B1", "--customer"))
    assert issue(lab, "--model", "CASING", "--batch", "B1") is None
    (lab.home.inbox / "decisions" / "hold.csv").unlink()
    lab.drop("later.csv", own("fails", 0.8, test_id="later", above=LATER))
    assert issue(lab, "fails") is None and issue(lab, "stays") is not None


def test_a_database_that_was_copied_in_the_middle_of_a_change_stops_every_certificate(lab):
    lab.drop("rig.db", b"SQLite format 3\0" + bytes(4080))
    lab.drop("rig.db-journal", bytes.fromhex("d9d505f920a163d7") + bytes(504))
    assert issue(lab, "stays") is None


def test_whatever_touches_a_certificate_puts_it_in_doubt_and_names_its_customer(lab, show):
    keys = dict(lab.rows("SELECT test_id, test_key FROM tests"))
    subjects = [*(issuing.Subject(keys[name]) for name in FATES), issuing.Subject(model_key="fails", batch="B1")]
    numbers = dict(
        zip((*FATES, "batch"), (each.number for each in issuing.issue(lab.home, subjects, "QM", Units())), strict=True)
    )
    lab.drop("stays.csv", own("stays") + "\n")
    lab.drop("fails 2.csv", own("fails", 0.8, test_id="fails 2", above=LATER))
    lab.drop("namesake 2.csv", own("namesake", 0.8, test_id="n2", serial="SN namesake 050001", above=LATER))
    lab.drop("rerated catalogue.csv", catalogue("rerated", head_m=30.3))
    lab.drop("corrected.csv", own("corrected", 1.002))
    lab.drop("voids.csv", "Test ID,Reason\nvoided,Air\n")
    lab.drop(
        "more.csv", HEADER + "hold,held,B1,,QM,2026-03-05,Wait\nscrap,scrapped,,SN-scrapped-50001,QM,2026-03-05,\n"
    )
    digest = lab.ingest().summary
    wanted = dict.fromkeys(numbers.values(), "in doubt") | {numbers["stays"]: "valid"}
    assert states(lab) == wanted
    listed = {
        row["Certificate"]: row["Customer"]
        for row in show(lab, "worklist", list="certificates").table("certificates in doubt")
    }
    for name in FATES[1:]:
        assert listed[numbers[name]] == f"Buyer {name}"
        assert any(numbers[name] in line and f"Buyer {name}" in line for line in digest.splitlines())
    assert "Scrapped" in pdf_text(report(lab, "scrapped", "--customer")) and issue(lab, "scrapped") is None
    lab.ingest(trigger="rebuild")
    assert states(lab) == wanted

    text = pdf_text(issue(lab, "rerated", "--reason", "The rating was raised"))
    assert f"replaces {numbers['rerated']}. Reason: The rating was raised" in text
    page = show(lab, "worklist", list="certificates", number=numbers["fails"])
    page.app.text_input(f"withdraw_{numbers['fails']}_by").set_value("QM")
    page.app.text_input(f"withdraw_{numbers['fails']}_reason").set_value("It failed")
    page.press("Withdraw the certificate")
    assert states(lab) == wanted | {numbers["rerated"]: "replaced", numbers["fails"]: "withdrawn", "C-000010": "valid"}
    assert lab.value("SELECT replaces FROM certificates WHERE number = 'C-000010'") == numbers["rerated"]


def test_two_people_at_once_get_two_numbers_and_a_killed_issue_spends_its_own(lab, tmp_path):
    lab.home.certificates.mkdir()
    (lab.home.certificates / "C-000001.pdf").write_bytes(b"left by a kill")
    flags = ("--customer", "--issue", "--by", "QM", "-o", tmp_path)
    both = [lab.start("report", name, *flags, stdout=subprocess.DEVNULL) for name in ("stays", "held")]
    assert [process.wait(300) for process in both] == [0, 0]
    assert states(lab) == {"C-000002": "valid", "C-000003": "valid"}


def test_the_approver_sees_earlier_failures_and_signs_only_what_was_shown(lab, show):
    key = lab.value("SELECT test_key FROM tests WHERE model = 'UNTILPASS' AND verdict = 'pass'")
    seen = issuing.review(open_snapshot(lab.home), issuing.Subject(key))
    page = show(lab, "pump", key=key)
    facts = [row["What you should know"] for row in page.table("before signing")]
    assert sum(fact.startswith("Failed") for fact in facts) == 5 and any("may be chance" in fact for fact in facts)
    assert "Give your name" in page.press("Sign and issue").text
    page.app.text_input("issue_by").set_value("QM")
    assert "C-000001 is issued" in page.press("Sign and issue").text
    assert "issued already" in page.press("Sign and issue").text
    with pytest.raises(Refusal, match="records have changed"):
        issuing.issue(lab.home, [issuing.Subject(key)], "Other", Units(), seen=seen)
    assert states(lab) == {"C-000001": "valid"}


def test_an_approver_is_told_that_the_lab_has_no_name(lab, capsys):
    lab.configure("")
    assert issue(lab, "stays") and "lacks your lab's name or address" in capsys.readouterr().err


def test_a_person_at_a_terminal_may_stop_after_the_warnings(lab, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: "n")
    assert issue(lab, "UNTILPASS-t5") is None and states(lab) == {}
    assert "may be chance" in capsys.readouterr().err


def test_a_home_of_an_older_release_issues_nothing_before_its_next_run(tmp_path):
    restore(HOMES / "schema_2.zip", Home(tmp_path / "home"))
    lab = Lab(tmp_path / "home")
    assert "Conforms" in pdf_text(report(lab, "T-C1", "--customer")) and issue(lab, "T-C1") is None
    lab.ingest()
    assert issue(lab, "T-C1") is not None


def test_a_zip_keeps_a_valid_certificate_and_issues_the_others(lab, tmp_path):
    pdf = issue(lab, "stays")
    (tmp_path / "all.zip").write_bytes(issue(lab, "--model", "stays", "--batch", "B1", ending="zip"))
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        batch, pump = map(archive.read, archive.namelist())
    assert pump == pdf and states(lab) == {"C-000001": "valid", "C-000002": "valid"}
    for words in ("Released by NA, 2026-03-04", "100", "−5 to +5 %", "−8 to +8 %", "ISO 9906:2012, grade 2B"):
        assert words in pdf_text(batch)


@pytest.mark.parametrize(
    ("subject", "words", "absent"),
    [
        (["SLOW-a"], "tested at 25 % of rated speed", "none were found"),
        (["LAPSED-a"], "calibration of an instrument had lapsed", "none were found"),
        (["LAPSED-a"], "2021-01-01", "Recalibrate"),
        (["--model", "LAPSED", "--batch", "B1"], "calibration of an instrument had lapsed", "none were found"),
        (["--model", "CASING", "--batch", "B1"], "Without a performance test: 1 pump", NOT_CLEAN),
        (["far"], "nearest reading is at 112 %", "covers the duty point"),
    ],
)
def test_a_certificate_says_how_the_test_departed_from_the_method(factory, subject, words, absent):
    text = pdf_text(report(factory, *subject, "--customer"))
    assert words in text and absent not in text


def test_every_page_has_the_number_and_the_approver(lab):
    pages = [page.extract_text() for page in PdfReader(io.BytesIO(issue(lab, "stays"))).pages]
    assert len(pages) > 1
    assert all("No. C-000001" in text and "Approved by Q. Manager" in text for text in pages)
