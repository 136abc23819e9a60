from dashboard.shell import screens
from pumplab.cli import main
from tests.dashboard.driving import pdf_text
from tests.lab import Lab
from tests.warehouse.stored_home import HOMES
from warehouse.home import Home
from warehouse.storage.backup import restore


def test_a_released_home_shows_every_page_and_report_before_its_next_run(show, tmp_path):
    restore(HOMES / "schema_1.zip", Home(tmp_path / "home"))
    lab = Lab(tmp_path / "home")
    texts = {screen.path: show(lab, screen.path, model="CP-65").text for screen in screens()}
    assert "An earlier version of pumplab" in texts["runs"]
    for wanted in (["T-C2"], ["--model", "CP-65", "--batch", "B001"], ["--model", "CP-65"]):
        assert main(["report", *wanted, "-o", str(tmp_path / "report.pdf"), "--home", str(lab.home.root)]) == 0
        assert "CP-65" in pdf_text(tmp_path / "report.pdf")
