import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from dashboard.content.typed_test.draft import Draft, from_address, heading_of, native_file, to_address
from dashboard.content.typed_test.outlook import look_ahead, next_flow_text
from dashboard.content.typed_test.rig_form import CONSTANTS, READINGS, with_rig_form
from dashboard.screens.type_test.readings import read_cells
from pipelines.preview import home_sheets
from pipelines.readers.one_file import FileReader
from pipelines.readers.profiles import Profiles
from pipelines.readers.readout import Source
from tests.dashboard.driving import serving, settled, type_row
from tests.lab import PUMP_RIG, Lab, catalogue, copy_of, csv_text, pump_file, pump_rows
from transforms.errors import Refusal
from transforms.fields import FIELDS
from warehouse.settings import load_settings
from warehouse.storage.snapshot import open_snapshot

STARTED, NOW = "20260303-100000-abc123", datetime(2026, 3, 4, 9, 30)
FIVE_FLOWS = (0, 50, 80, 100, 125)


def in_own_units(rows):
    """Speed first, flow in l/s and pressures in bar."""
    return [[n, round(float(q) / 3.6, 4), -0.1, round(float(p) / 100, 5), float(torque)] for q, _, p, n, torque in rows]


@pytest.fixture(scope="module")
def rig_lab(tmp_path_factory):
    """P-1 is rated with an impeller of 200 mm. Rig R1 writes native files, and R2 a form that needs a profile."""
    lab = Lab(tmp_path_factory.mktemp("typing"))
    header, rating = catalogue().splitlines()
    lab.drop("catalogue.csv", f"{header},Impeller diameter [mm]\n{rating},200\n")
    lab.drop("native.csv", pump_file())
    above = {"Serial": "S-2", "Model": "P-1", "Rig": "R2", **PUMP_RIG, "Suction diameter [mm]": 80.5}
    header = ["Speed [rpm]", "FT-1", "Suction pressure [bar]", "Discharge pressure [bar]", "Torque [N m]"]
    lab.drop("own.csv", csv_text(above, header, in_own_units(pump_rows(0.99))))
    lab.profile("own.toml", 'match = "own.csv"\n[columns]\n"FT-1" = { field = "flow", unit = "l/s" }\n')
    lab.ingest()
    return lab


def form(lab, rig, model="P-1", test_type=None):
    draft = Draft(started=STARTED, rig=rig, model=model, serial="S-9", tester="Asha")
    return with_rig_form(open_snapshot(lab.home), load_settings(lab.home), draft, test_type)


def filled(draft, rows):
    return draft.model_copy(update={"rows": [dict(zip(draft.columns, map(str, row), strict=True)) for row in rows]})


def outlook_of(lab, draft):
    typed = read_cells(draft)
    file = native_file(draft, typed.constants, list(typed.rows.values()), NOW)
    home = lab.home
    return look_ahead(open_snapshot(home), load_settings(home), home_sheets(home), draft, file, list(typed.rows)), file


def test_the_form_has_the_rigs_own_columns_and_constants_but_no_old_measurement(rig_lab):
    draft = form(rig_lab, "r2")
    assert list(draft.columns.items()) == [
        ("speed", "rpm"),
        ("flow", "l/s"),
        ("suction_pressure", "bar"),
        ("discharge_pressure", "bar"),
        ("torque", "N m"),
    ]
    assert (draft.constants["suction_diameter"], draft.constants["water_temperature"]) == ("80.5", "")
    assert "another model" not in draft.origin and "another model" in form(rig_lab, "R2", "P-7").origin


@pytest.mark.parametrize("name", [*READINGS, *CONSTANTS])
def test_each_heading_that_is_written_is_read_back_as_its_field(name):
    unit = FIELDS[name].unit
    others = {"flow": "m3/h", "discharge_pressure": "kPa"}
    columns = others | {name: unit} if name in READINGS else others
    draft = Draft(started=STARTED, serial="S-1", columns=columns)
    rows = [[1.0 + row] * len(columns) for row in range(3)]
    reader = FileReader(
        Source(0, draft.path, native_file(draft, {} if name in READINGS else {name: 2}, rows, NOW)), Profiles(), None
    )
    reader.read(reader.open())
    (mapped,) = reader.mapped
    assert (name, unit) in [(each.name, each.unit) for each in (*mapped.plan.columns, *mapped.plan.above)], heading_of(
        name, unit
    )


def test_only_finished_rows_count_and_the_others_are_marked():
    rows = [["0", "40,5"], ["5O", "38"], ["", ""], ["80", ""], ["90", "-"], ["100", ""]]
    typed = read_cells(filled(Draft(started=STARTED, columns={"flow": "m3/h", "head": "m"}), rows))
    assert typed.rows == {1: [0, 40.5], 5: [90, None]}
    assert typed.open_rows == [2, 4, 6]
    assert set(typed.marks) == {(1, 0), (3, 1)}  # the last row is still being typed


def test_a_draft_comes_back_from_its_address_and_a_changed_copy_is_another_test():
    draft = filled(Draft(started=STARTED, serial="Ж 1", columns={"flow": "l/s"}), [["1,5"]])
    assert from_address(to_address(draft)) == draft
    assert from_address(to_address(draft)[:-20]) is None and from_address("é") is None
    assert filled(draft, [["1,6"]]).test_id != draft.test_id


def test_a_name_that_a_spreadsheet_would_run_is_refused():
    with pytest.raises(Refusal, match="must not begin with ="):
        native_file(Draft(started=STARTED, serial="=1+1"), {}, [], NOW)


def test_the_next_flow_is_in_the_rigs_unit_and_at_the_speed_of_the_test(rig_lab):
    rows = in_own_units(pump_rows(speed_rpm=2610, flows_m3h=(0, 50)))
    draft = filled(form(rig_lab, "R2"), rows)
    # 100 m³/h at 2900 rpm is 90 m³/h at 2610 rpm.
    assert next_flow_text(outlook_of(rig_lab, draft)[0].dossier, draft).startswith("Measure next at 25.00 l/s (100 %")


def test_an_impossible_reading_is_named_by_its_row_in_the_grid(rig_lab):
    rows = list(pump_rows(flows_m3h=FIVE_FLOWS))
    rows[2][3] = 2_900_000
    outlook, _ = outlook_of(rig_lab, filled(form(rig_lab, "R1"), [[""] * 5, *rows]))
    assert outlook.dossier is None and outlook.errors[0].startswith("Row 4: ")
    assert (4, "speed") in outlook.marks


def test_the_verdicts_shown_are_the_ones_stored(rig_lab, tmp_path):
    lab = copy_of(rig_lab, tmp_path / "lab")
    jet_rating = {"Model": "J-1", "Pump type": "jet", "Rated flow [l/h]": 1000, "Rated head [m]": 30}
    jet_rating |= {"Rated DLWL [m]": 15, "Rated frequency [Hz]": 50}
    lab.drop("jets.csv", csv_text({}, list(jet_rating), [list(jet_rating.values())]))
    lab.ingest()
    jet_rows = [[flow, 25 - flow / 100, 40 - flow / 100, 50, 230, 4, 0.8] for flow in (0, 500, 1000, 1300)]
    drafts = [
        filled(form(lab, "R2"), in_own_units(pump_rows(1.01, flows_m3h=FIVE_FLOWS))),
        filled(form(lab, "R1"), pump_rows(0.85, flows_m3h=FIVE_FLOWS)),
        filled(form(lab, "R1"), pump_rows(flows_m3h=(0, 30, 50))),
        filled(form(lab, "New rig", "J-1", "jet"), jet_rows),
    ]
    shown = []
    for draft in drafts:
        outlook, file = outlook_of(lab, draft)
        lab.drop(draft.path, file)
        shown.append((outlook.dossier.test["verdict"], outlook.dossier.test["margin_pct"]))
    lab.ingest()
    assert [verdict for verdict, _ in shown] == ["pass", "fail", "inconclusive", "pass"]
    query = "SELECT verdict, margin_pct FROM tests WHERE test_id = ? AND tested_at = ?"
    assert [lab.rows(query, draft.test_id, NOW)[0] for draft in drafts] == shown
    stored = "SELECT test_id, verdict, round(margin_pct, 9), doubt, status FROM store.tests_of_units ORDER BY test_key"
    saved = lab.rows(stored)
    lab.ingest(trigger="rebuild")
    assert lab.rows(stored) == saved


def test_an_unfinished_row_is_never_left_out_of_the_saved_file(rig_lab, show):
    rows = [*pump_rows(flows_m3h=FIVE_FLOWS), ["130", "-10", "", "", ""]]
    shown = show(rig_lab, "type", draft=to_address(filled(form(rig_lab, "R1"), rows)))
    assert "From 5 rows. Not counted yet: row 6." in shown.text
    assert "Nothing was saved. Finish or empty row 6." in shown.press("Save the test").text
    assert not (rig_lab.home.inbox / "typed").exists()


def test_a_new_lab_can_choose_a_jet_pump_and_its_own_unit(tmp_path, show):
    shown = show(Lab(tmp_path), "type", rig="First rig").set("radio", "Kind of pump", "jet")
    shown.set("selectbox", "Unit of flow", "gpm")
    draft = shown.app.session_state["draft"]
    assert (draft.test_type, draft.columns["flow"], draft.columns["ejector_head"]) == ("jet", "gpm", "m")


def choose(page, label, name):
    settled(page).get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=name, exact=True).click()


@pytest.mark.slow
def test_from_a_slip_and_too_much_head_to_the_certificate(rig_lab, browser, tmp_path):
    lab = copy_of(rig_lab, tmp_path / "lab")
    rows = list(pump_rows(1.15, flows_m3h=FIVE_FLOWS))
    slipped = [list(row) for row in rows]
    slipped[2][2] = f"{float(rows[2][2]) - 100:.1f}".replace(".", ",")
    with serving(lab) as url, browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.goto(f"{url}/type")
        choose(page, "Rig", "R1")
        # Cells that are typed while the choice of model is on its way. The server has not heard of them.
        page.get_by_label("Flow (m3/h), row 1").evaluate("cell => cell.value = '7'")
        page.get_by_label("Water temperature (°C)").evaluate("cell => cell.value = '21'")
        choose(page, "Model", "P-1")
        expect(page.get_by_text("type these again. Water temperature (°C), row all: 21.")).to_be_visible()
        expect(settled(page).get_by_label("Flow (m3/h), row 1")).to_have_value("7")
        page.get_by_label("Serial").fill("S-100")
        expect(page.get_by_label("Suction diameter (mm)")).to_have_value("80")
        for number, cells in enumerate(slipped, 1):
            type_row(page, number, cells)
        expect(page.get_by_text("From 5 rows.")).to_be_visible()
        slip = page.get_by_label("Discharge pressure (kPa), row 3")
        expect(slip).to_have_attribute("aria-invalid", "true")
        expect(page.get_by_label("Discharge pressure (kPa), row 4")).not_to_have_attribute("aria-invalid", "true")

        settled(page).reload()
        expect(slip).to_have_value(slipped[2][2])
        expect(page.get_by_label("Serial")).to_have_value("S-100")
        slip.fill(rows[2][2])
        slip.press("Enter")
        expect(slip).not_to_have_attribute("aria-invalid", "true")
        expect(page.get_by_text(re.compile("So far: .*Fail"))).to_be_visible()
        advice = page.get_by_text("Trim the impeller from 200 mm to").inner_text()
        cut_mm = float(re.search(r"to ([\d.]+) mm", advice)[1])
        # 1.15·(40·r² − 10) is 30 m at r = 0.950, and 5 % more at r = 0.967.
        assert 189 <= cut_mm <= 193.4
        page.get_by_label("Your name").fill("Asha")
        page.get_by_role("button", name="Save the test").dblclick()
        expect(page.get_by_text("This pump", exact=True)).to_be_visible()

        settled(page).get_by_role("button", name="Retest this pump").click()
        page.get_by_label("Impeller diameter (mm)").fill(str(cut_mm))
        ratio = cut_mm / 200
        copied = ""
        for flow, suction, discharge, speed, torque in rows:
            cut = [float(flow) * ratio, float(suction), (float(discharge) + 10) * ratio**2 - 10, speed]
            copied += "\t".join(f"{cell:.2f}" for cell in (*cut, float(torque) * ratio**3)) + "\r\n"
        context.grant_permissions(["clipboard-write"])
        page.evaluate("text => navigator.clipboard.writeText(text)", copied)
        page.get_by_label("Flow (m3/h), row 1").press("Control+V")
        for key in ("Tab", "ArrowDown", "ArrowRight"):
            page.keyboard.press(key)
        expect(page.get_by_label("Discharge pressure (kPa), row 2")).to_be_focused()
        expect(page.get_by_text("From 5 rows.")).to_be_visible()
        expect(page.get_by_text(re.compile("So far: .*Pass"))).to_be_visible()
        page.get_by_role("button", name="Save the test").click()
        page.get_by_role("link", name="The pump and its certificate").click()
        form_to_sign = page.get_by_test_id("stForm").filter(has_text="Sign and issue")
        form_to_sign.get_by_label("Your name").fill("Bo")
        form_to_sign.get_by_role("button", name="Sign and issue").click()
        expect(page.get_by_text("is issued. Download it below.")).to_be_visible()

    assert lab.rows("SELECT verdict, trim_to_mm FROM tests WHERE serial = 'S-100' ORDER BY tested_at") == [
        ("fail", cut_mm),
        ("pass", None),
    ]
    assert lab.rows("SELECT serial, state FROM certificates") == [("S-100", "valid")]
    files = list((lab.home.inbox / "typed").iterdir())
    assert len(files) == 2 and all("Operator,Asha" in file.read_text(encoding="utf-8-sig") for file in files)
