import io
import zipfile
from datetime import date
from types import SimpleNamespace

import openpyxl
import polars as pl
import pytest

from dashboard.content.templates import template
from dashboard.screens.add import arrivals, mending
from dashboard.screens.add.answers import Answers, OneTable, edits, first_answers, profiles_after, usual_match
from pipelines.inspection.examine import examine
from pipelines.readers.parsing import limits
from pipelines.readers.profiles import Profiles, load_profiles
from tests.lab import csv_text, pump_file
from transforms.errors import Refusal


def upload(name, data=b"x"):
    return SimpleNamespace(name=name, size=len(data), getvalue=lambda: data)


def zipped(**files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("Prüfung 12 (a).csv", "Prüfung 12 (a).csv"),
        ("../../pumplab.toml", "pumplab.toml"),
        ("C:\\rig\\a.csv", "a.csv"),
        ("..", "file"),
        ("a\0:b.csv", "a__b.csv"),
        ("nul.csv", "_nul.csv"),
        ("泵" * 100 + ".csv", "泵" * 65 + ".csv"),
    ],
)
def test_an_uploads_name_stays_in_its_folder(given, name):
    assert arrivals.safe_name(given) == name


def test_uploads_of_one_name_are_all_kept():
    files = arrivals.by_name([upload("a.csv", b"1"), upload("A.csv", b"2"), upload("x/a.csv", b"3")])
    assert files == {"a.csv": b"1", "A (2).csv": b"2", "a (3).csv": b"3"}


def test_the_readers_limits_hold_for_uploads(monkeypatch):
    assert list(arrivals.unpacked("up", {"a.zip": zipped(**{"../b.csv": "x", "c.png": "y"})})) == ["up/a.zip/b.csv"]
    monkeypatch.setattr(limits, "MAX_ZIP_MEMBERS", 1)
    with pytest.raises(Refusal, match=r"a\.zip cannot be loaded.*limit"):
        arrivals.unpacked("up", {"a.zip": zipped(a="x", b="y")})
    monkeypatch.setattr(arrivals, "MAX_FILE_BYTES", 1)
    with pytest.raises(Refusal, match="over the limit"):
        arrivals.by_name([upload("a.csv", b"12")])


@pytest.mark.parametrize(
    ("path", "loaded", "match"),
    [
        ("up/rig2_2026-03-04.csv", ["rig1_2026-03-04.csv"], "rig2_*.csv"),
        ("up/result.csv", ["other rig/result.csv"], "up/result.csv"),
        ("up/0412.csv", [], "0412.csv"),
        ("up/test_12.csv", ["other rig/test_11.csv"], "test_12.csv"),
        ("up/run [a].csv", [], "run [[]a].csv"),
    ],
)
def test_the_offered_pattern_takes_in_no_file_that_loads_well(lab, path, loaded, match):
    assert usual_match(lab.home, path, loaded) == match


def test_a_rig_keeps_its_columns_and_gauges_but_not_one_pumps_model(lab):
    lab.profile("mine.toml", 'match = "rig_*"  # bench 2\n[columns]\nQ = { field = "flow", unit = "l/s" }\n')
    values = {"model": 'P "1"', "serial": "7", "gauge_height_difference": "0.2 m"}
    columns = {(None, "Q"): {"field": "flow", "unit": "m3/h"}}
    planned = edits(lab.home, [Answers("up/rig_1.csv", usual_match(lab.home, "up/rig_1.csv", []), columns, values)])
    previewed = Profiles(profiles_after(lab.home, planned))
    for edit in planned:
        edit.save(lab.home)
    saved = load_profiles(lab.home.profiles)
    assert saved.all == previewed.all

    def said(path):
        return {each.field: each.value for profile in saved.matching(path) for each in profile.test}

    assert said("up/rig_1.csv") == {"model": 'P "1"', "serial": "7", "gauge_height_difference": "0.2"}
    assert said("rig_2.csv") == {"gauge_height_difference": "0.2"}
    text = (lab.home.profiles / "mine.toml").read_text()
    assert "# bench 2" in text and "m3/h" in text and "l/s" not in text


def answered(lab, path, text, stored=()):
    """Saves a rig's name for this file as the page would. `stored` are the path, text and state of earlier files."""
    rows = [(name, examine(old.encode(), name).readout.files["headers"][0], is_in) for name, old, is_in in stored]
    files = pl.DataFrame(rows, {"path": pl.String, "headers": pl.String, "is_loaded": pl.Boolean}, orient="row")
    seen = examine(text.encode(), path, profiles=load_profiles(lab.home.profiles))
    answers = first_answers(lab.home, path, seen, files)
    answers.values["rig"] = path
    for edit in edits(lab.home, [answers]):
        edit.save(lab.home)


def test_answers_hold_for_a_header_but_leave_another_rigs_loaded_files_alone(lab):
    text = pump_file(above={"Rig": None})

    def rig_of(name):
        return examine(text.encode(), name, profiles=load_profiles(lab.home.profiles)).readout.tests["rig"].item()

    answered(lab, "east_01.csv", text, [("aside.csv", text, False), ("other.csv", "Q [l/s],H [m]\n1,9\n2,7\n", True)])
    assert rig_of("any name.txt") == "east_01.csv"
    answered(lab, "west_01.csv", text, [("east_01.csv", text, True)])
    assert [rig_of("east_02.csv"), rig_of("west_02.csv")] == ["east_01.csv", "west_01.csv"]


@pytest.mark.slow
def test_a_guess_needs_an_answer_and_a_changed_header_asks_again(show, lab, monkeypatch):
    def shown_for(header):
        # Flow × head ÷ (power × efficiency) is 3.67, which does not tell whose power it is.
        points = [(flow, 40 - 0.001 * flow**2, 5 + 0.06 * flow) for flow in range(10, 131, 10)]
        rows = [[q, f"{h:.2f}", f"{p:.2f}", f"{q * h / p / 3.67:.2f}", 2900] for q, h, p in points]
        file = upload("a.csv", csv_text({"Serial": "S-1"}, [*header, "Speed [rpm]"], rows).encode())
        file.file_id = "1"
        monkeypatch.setattr("streamlit.file_uploader", lambda *_, **__: [file])
        return show(lab, "add")

    shown = shown_for(["Flow", "Head", "Xx", "Yy"])
    assert "Proof:" in shown.text
    shown.press("Use this proposal")
    assert 'Is "Xx" the shaft power in kW?' in shown.text
    while questions := [button for button in shown.app.button if button.label == "Yes"]:
        assert shown.widget("button", "Load").disabled
        questions[0].click()
        shown.run()
    shown.set("text_input", "Rig", "Bench 2").set("text_input", "Your name", "Lab").press("Load")
    assert lab.rows("SELECT rig FROM tests") == [("Bench 2",)]

    assert "Those of rig Bench 2, known by the file's header" in shown_for(["Flow", "Head", "Xx", "Yy"]).text
    changed = shown_for(["Flow", "Head", "Zz", "Yy"])
    assert '"Zz" in place of "Xx"' in changed.text and "Bench 2" not in changed.text
    assert changed.widget("button", "Load").disabled and changed.widget("button", "Use this proposal")


def test_a_proposal_for_one_table_is_saved_for_only_that_table(lab):
    columns = {(OneTable(None, 2), "Q"): {"field": "flow", "unit": "l/s"}}
    answers = Answers("a.csv", "*", columns, forms={("Q", "H"): {"Q", "H"}, ("x", "y"): {"x", "y"}})
    (profile,) = profiles_after(lab.home, edits(lab.home, [answers]))
    assert (profile.headings, profile.table, profile.columns) == (("Q", "H"), "2", (("Q", "flow", "l/s"),))


def filled_in(title, above, rows):
    book = openpyxl.load_workbook(io.BytesIO(template(title)))
    for number, value in enumerate(above, 1):
        book.active.cell(number, 2, value)
    for row in rows:
        book.active.append(row)
    file = io.BytesIO()
    book.save(file)
    return examine(file.getvalue(), "a.xlsx")


def test_the_templates_load_once_they_are_filled_in():
    identity = ["T-1", "S-1", "P-1", None, "2026-03-03", None]
    pump = filled_in("Centrifugal pump test", [*identity, 20, 80, 80, 0], [[100, 0, 293.67, 2900, 10.88]])
    assert pump.points.select("head_m", "efficiency_pct").row(0) == pytest.approx((30, 75), rel=1e-3)
    readings = [[flow, 30 - flow / 200, 50 - flow / 200, 230, 5, 1.1] for flow in (400, 800, 1200)]
    jet = filled_in("Jet pump test", [*identity, 50, 0, 0], readings)
    assert jet.readout.tests["test_type"].to_list() == ["jet"]
    catalogue = filled_in("Catalogue", [], [["P-1", None, "2B", 2900, 100, 30, None, None, date(2026, 5, 4)]])
    (rating,) = catalogue.readout.sheets["ratings"].to_dicts()
    assert (rating["model"], rating["rated_head_m"], f"{rating['valid_from']:%F}") == ("P-1", 30, "2026-05-04")
    curve = [[flow, 40 - flow**2 / 1000, 70 * flow * (200 - flow) / 10_000] for flow in (20, 60, 100, 120)]
    rival = filled_in("Competitor's curve", ["Delta", "D-1", "CP", 2900, 160], curve)
    points = rival.readout.sheets["catalogue_points"].filter(quantity="head_m", flow_m3h=100)
    assert points.select("maker", "model", "family", "value").rows() == [("Delta", "D-1", "CP", 30)]
    assert rival.readout.tests.is_empty()


@pytest.mark.slow
def test_an_empty_home_offers_templates_and_raises_no_alarm(show, lab):
    shown = show(lab, "add")
    assert "Welcome" in shown.text and len(shown.app.get("download_button")) == 4
    for path in ("add", ""):
        assert not show(lab, path).html.xpath("//*[@role='alert']")
    assert "No file" in show(lab, "add", file="../pumplab.toml").text


@pytest.mark.slow
def test_a_file_that_was_set_aside_is_mended_rated_and_judged(show, lab):
    # H = 40 − 0.001·Q², with Q in m³/h and the file's flows in l/s.
    rows = "".join(f"{flow / 3.6:.4f},{40 - 0.001 * flow**2}\n" for flow in range(0, 131, 13))
    lab.drop("rig/a.csv", f"Model,=P\n\nZz,Head [m]\n{rows}")
    lab.ingest()
    (link,) = (each for each in show(lab, "worklist", list="files").links if "add?" in each)
    assert "file=rig%2Fa.csv" in link

    shown = show(lab, "add", file="rig/a.csv")
    assert shown.widget("button", "Load").disabled
    assert shown.table("the file")[-1]["2"] == "23.1"
    shown.set("selectbox", "Column 1 is", "flow").set("selectbox", "Unit of column 1", "l/s")
    assert "11 rows of catalogue points" in shown.text
    shown.set("selectbox", "The file holds", "tests")
    assert shown.table("computed points")[-1]["Flow [m³/h]"] == "130.0"
    shown.set("number_input", "Rated flow [m³/h]", 100).set("number_input", "Rated head [m]", 30)
    assert "Give your name" in shown.press("Load").text
    shown.app.text_input("load_by").set_value("Lab")
    assert "still needs: Grade" in shown.press("Load").text
    assert not list(lab.home.profiles.iterdir())
    shown.set("selectbox", "Grade", "2B").press("Load")
    assert [(row["Test"], row["Verdict"]) for row in shown.table("loaded tests")] == [("a", "✓ pass")]
    assert lab.rows("SELECT done_by, action FROM audit_log ORDER BY done_at") == [
        ("Lab", "change profile"),
        ("Lab", "rate"),
    ]


def test_only_a_copy_with_the_same_figures_corrects_a_file():
    good = "Serial,S-1\n\nFlow [m3/h],Head [m],Speed [rpm]\n50,30.1,2900\n"
    bad = good.replace("30.1", "3o.1").encode()
    assert mending.is_corrected_copy(good.encode(), bad, "result.csv", 1)
    assert not mending.is_corrected_copy(good.replace("S-1", "S-2").encode(), bad, "result.csv", 1)


@pytest.mark.slow
def test_a_corrected_upload_takes_its_file_off_the_list_until_that_is_undone(show, lab, monkeypatch):
    good = pump_file("T-1")
    lab.drop("uploads/1/a.csv", good.replace("2900", "29oo", 1))
    lab.drop("b.csv", "Flow,Head\n1,x\n")
    lab.ingest()

    def listed():
        return {row["File"] for row in show(lab, "worklist", list="files").table("files to fix")}

    file = upload("a.csv", good.encode())
    file.file_id = "1"
    monkeypatch.setattr("streamlit.file_uploader", lambda *_, **__: [file])
    show(lab, "add").set("text_input", "Your name", "Lab").press("Load")
    assert lab.rows("SELECT done_by, subject FROM audit_log WHERE action = 'upload'") == [("Lab", "a.csv")]
    assert listed() == {"b.csv"}
    assert "1 file needs your help" in show(lab, "quality").text

    shown = show(lab, "add", file="uploads/1/a.csv")
    shown.app.text_input("file_by").set_value("Lab")
    shown.app.text_input("file_note").set_value("Another pump")
    shown.press("Put it back on the list")
    assert listed() == {"b.csv", "uploads/1/a.csv"}
