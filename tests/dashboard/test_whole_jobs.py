"""Whole jobs, done in a browser with no terminal."""

import re
import shutil
from contextlib import suppress

import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect

from tests.dashboard.driving import serving, settled
from tests.lab import WATER_20C, G, Lab, csv_text, wait_for

pytestmark = pytest.mark.slow
PATIENCE_MS = 300_000  # a click may start a whole run


class User:
    """Counts actions: a file dropped, a click, or a box filled in. A drop-down takes two."""

    def __init__(self, page):
        self.page, self.actions = page, 0

    def _done(self, actions=1):
        self.actions += actions
        settled(self.page, PATIENCE_MS)

    def drop(self, name, text):
        self.page.locator("input[type=file]").set_input_files(
            {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        )
        self._done()

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=isinstance(name, str)).first.click()
        self._done()

    def fill(self, label, value):
        box = self.page.get_by_label(label, exact=True).locator("visible=true").first
        box.fill(str(value))
        box.blur()
        self._done()

    def choose(self, label, option):
        box = self.page.get_by_role("combobox", name=label)

        def is_chosen():
            # The list closes if the page still scrolls, so it may have to be opened again.
            with suppress(PlaywrightTimeout):
                box.click()
                self.page.get_by_role("option", name=option, exact=True).click(timeout=5000)
                return True

        wait_for(is_chosen, f"the option {option}", 40)
        expect(box).to_have_value(option)
        self._done(2)

    def sees(self, words):
        expect(self.page.get_by_text(words).locator("visible=true").first).to_be_visible(timeout=PATIENCE_MS)


def unitless_file():
    """Synthetic: H = 17 − 0.125·Q² in m and m³/h, gauges in MPa and 0.23 m apart, and a motor of 60 % in kW."""
    rows = []
    for number in range(12):
        flow = 0.8 * number
        head, motor_kw, inlet = 17 - 0.125 * flow**2, 0.41 + 0.05 * flow, -0.0004 * flow**2
        outlet = inlet + (head - 0.23) * WATER_20C * G / 1e6
        efficiency = WATER_20C * G * flow * head / 3.6e6 / (0.6 * motor_kw)
        rows.append([number + 1, *(f"{each:.6f}" for each in (flow, inlet, outlet, motor_kw, 20, head, efficiency))])
    return csv_text({}, ["序号", "水流量", "入口表压", "出口表压", "电机功率", "温度", "H / m", "η / %"], rows)


def test_from_an_empty_home_to_the_verdict_on_a_file_without_units(lab, browser):
    with serving(lab) as url, browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.set_default_timeout(PATIENCE_MS)
        page.goto(url)
        user = User(page)
        user.sees("Welcome")
        expect(page.get_by_role("alert")).to_have_count(0)
        user.drop("bench_0412.csv", unitless_file())
        user.sees("needs your help")
        assert not list(lab.home.inbox.iterdir())
        user.click("Use this proposal")
        user.sees("the motor input in kW?")
        user.click("Yes")
        user.sees("can be loaded")
        user.fill("Model", "Z-6")
        user.sees("Z-6 has no rating yet")
        user.fill("Gauge height difference [m]", 0.23)
        user.fill("Motor efficiency [%]", 60)
        user.fill("Rated flow [m³/h]", 6)
        user.fill("Rated head [m]", 15)
        user.choose("Grade", "2B")
        user.fill("Your name", "Lab")
        user.click("Load")
        page.wait_for_url("**/test?key=*")
        user.sees("✗")
        assert user.actions <= 16

    # At 6 m³/h the curve gives 12.5 m, and at 8 % less flow 13.2 m: it misses both bars.
    ((verdict, head_dev_pct),) = lab.rows("SELECT verdict, head_dev_pct FROM tests")
    assert (verdict, head_dev_pct) == ("fail", pytest.approx(100 * (12.5 / 15 - 1), abs=0.02))
    (uploaded,) = lab.home.inbox.rglob("bench_0412.csv")
    assert uploaded.read_text(encoding="utf-8") == unitless_file()


def makers_export(first_test):
    """Synthetic: three models without units. "Flow" is a manometer's reading, and the results are at 1460 rpm.

    At that speed H = H₀·(1 − 0.4·x²), where x is the flow over the model's largest.
    """
    header = [
        "PumpType",
        "TestNo",
        "Testpoint",
        "Speed",
        "Flow",
        "Suction_Pr",
        "Discharge_Pr",
        "Vel_Head",
        "Total_Head",
    ]
    header += ["Motor_Input", "Pump_Efficiency", "cal_Flow", "Head", "Pumpbkw"]
    rows = []
    for number in range(9):
        model, largest_m3h, shutoff_m = [("MA 40", 30, 50), ("MB 65", 70, 32), ("MC 80", 120, 90)][number % 3]
        for point in range(7):
            x, speed_rpm = point / 6, 1492 - 5 * point - number
            flow, head = x * largest_m3h, shutoff_m * (1 - 0.4 * x**2)
            power = largest_m3h * shutoff_m / 367 * (0.4 + 0.55 * x)
            ratio = speed_rpm / 1460
            suction_m, velocity_m, total_m = 1.3 + x + number / 7, 0.6 * x**2, head * ratio**2
            gauges = [400 * (x * ratio) ** 2, suction_m, total_m - suction_m - velocity_m, velocity_m, total_m]
            motor_efficiency = 0.78 + 0.1 * x + 0.02 * (number % 3)
            results = [power * ratio**3 / motor_efficiency, 100 * flow * head / 367 / power, flow, head, power]
            figures = (f"{each:.2f}" for each in (*gauges, *results))
            rows.append([model, f"T{first_test + number}", point + 1, speed_rpm, *figures])
    return csv_text({}, header, rows)


def test_a_makers_export_is_confirmed_once_and_its_next_file_asks_nothing(lab, browser):
    with serving(lab) as url, browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.set_default_timeout(PATIENCE_MS)
        page.goto(f"{url}/add")
        user = User(page)
        user.drop("export.csv", makers_export(100))
        user.sees("is 3.67 on every row")
        user.click("Use this proposal")
        user.sees("can be loaded")
        user.fill("Your name", "Lab")
        user.click("Load")
        user.sees("Loaded, with 9 tests")
        assert user.actions <= 5

        page.goto(f"{url}/add")
        user.drop("week 12.txt", makers_export(200))
        user.sees("known by the file's header")
        user.sees("can be loaded")
        expect(page.get_by_role("button", name="Use this proposal")).to_have_count(0)
        user.fill("Your name", "Lab")
        user.click("Load")
        user.sees("Loaded, with 9 tests")

    largest = lab.rows(
        """SELECT model, count(DISTINCT test_key), max(flow_m3h * 1460 / points.speed_rpm)
           FROM points JOIN tests USING (test_key) GROUP BY model ORDER BY model"""
    )
    flows = {"MA 40": 30, "MB 65": 70, "MC 80": 120}
    assert largest == [(model, 6, pytest.approx(flow, rel=0.005)) for model, flow in flows.items()]


def retests(pumps):
    """Synthetic: for each pump, a curve 1 % over its guarantee at the rated efficiency and a little more."""
    rows = []
    for pump in pumps.iter_rows(named=True):
        duty_kw = WATER_20C * G * pump["rated_flow_m3h"] * pump["rated_head_m"] / 3.6e4 / pump["rated_efficiency_pct"]
        for share in (0, 0.2, 0.4, 0.6, 0.8, 1, 1.2):
            readings = (share * pump["rated_flow_m3h"], (1.26 - 0.25 * share**2) * pump["rated_head_m"])
            about = (f"RE-{pump['serial']}", pump["serial"], pump["model"], pump["batch"], pump["at"])
            rows.append([*about, pump["rated_speed_rpm"], *readings, duty_kw * (0.5 + 0.5 * share)])
    header = ["Test ID", "Serial", "Model", "Batch", "Tested at", "Speed [rpm]", "Flow [m3/h]", "Head [m]"]
    return csv_text({"Rig": "R1", "Data source": "synthetic"}, [*header, "Shaft power [kW]"], rows)


def test_a_batch_from_alarm_to_hold_retest_and_release(demo_lab, tmp_path, browser):
    lab = Lab(shutil.copytree(demo_lab.home.root, tmp_path / "home", ignore=shutil.ignore_patterns("inbox")))
    lab.home.inbox.mkdir()
    ((model, batch),) = lab.rows(
        """SELECT model, batch FROM batches SEMI JOIN signals USING (model, batch)
           WHERE model LIKE 'C%' AND failed_units > 0 AND suspect_units > 0 ORDER BY last_tested_at DESC LIMIT 1"""
    )
    pumps = lab.frame(
        """SELECT serial, model, batch, last_tested_at + INTERVAL 1 HOUR AS at, COLUMNS('^rated_(flow|head|speed|eff)')
           FROM (SELECT * FROM units WHERE status <> 'conforms') JOIN batches USING (model, batch)
           JOIN ratings USING (model) WHERE model = ? AND batch = ?
           QUALIFY row_number() OVER (PARTITION BY serial ORDER BY valid_from DESC NULLS LAST) = 1""",
        model,
        batch,
    )

    def state():
        sql = """SELECT disposition, failed_units + undecided_units + suspect_units, first_passes FROM batches
                 WHERE model = ? AND batch = ?"""
        return lab.rows(sql, model, batch)[0]

    first_passes = state()[2]
    with serving(lab) as url, browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.set_default_timeout(PATIENCE_MS)
        user = User(page)

        def open_the_batch(why):
            page.goto(url)
            user.click(re.compile("Batches to decide"), "link")
            row = page.get_by_role("row").filter(has_text=model).filter(has_text=batch)
            expect(row).to_contain_text(why)
            row.get_by_role("link").first.click()
            user.sees(f"{model}, batch {batch}")

        def decide(button, note):
            user.fill("Your name", "Quality")
            user.fill("Note", note)
            user.click(button)
            user.sees("Saved. Your decision counts")

        open_the_batch("alarm")
        user.click("Hold the batch")
        user.sees("Give your name and a short note")
        decide("Hold the batch", "=1+1, <b>until</b> the retest")
        assert state() == ("held", pumps.height, first_passes)

        user.click(re.compile(r"\bData$"), "link")
        user.sees("Drop test files")
        user.drop("retests.csv", retests(pumps))
        user.sees("can be loaded")
        user.fill("Your name", "Lab")
        user.click("Load")
        user.sees(f"Loaded, with {pumps.height} tests")
        assert state() == ("held", 0, first_passes)

        open_the_batch("On hold")
        decide("Release the batch", "Retested on R1")
        assert state() == ("released", 0, first_passes)
    assert lab.rows(
        "SELECT decision, decided_by, note FROM decisions WHERE decided_by = 'Quality' ORDER BY decision_no"
    ) == [
        ("hold", "Quality", "=1+1, <b>until</b> the retest"),
        ("release", "Quality", "Retested on R1"),
    ]
