import json
import re

import pytest

from pumplab.cli import main
from tests.lab import many_pumps_file
from tests.pipelines.readers.formats.test_zip_files import zipped
from tests.pipelines.readers.reader_tools import SAMPLES, sample

# In m³/h, MPa, MPa and kW: H = Δp/ρg, and the efficiency is Q·Δp/P.
BARE = "0,-0.01,0.38,5,39.84,0\n50,-0.02,0.34,8,36.78,62.5\n100,-0.04,0.25,11,29.62,73.2\n"


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(path, *flags):
        code = main(["inspect", str(path), "--home", str(tmp_path / "home"), *flags])
        output = capsys.readouterr()
        return code, " ".join((output.out + output.err).split())

    return run


def test_it_shows_columns_points_and_verdict_and_stores_nothing(inspect, tmp_path):
    code, output = inspect(SAMPLES / "drop" / "jet_1.csv")
    assert code == 0
    assert "Flow [l/h] flow l/h by name" in output
    assert "Test T-J1 (jet, model JT-75): unrated" in output
    assert "34.96" in output  # DLWL = 34.36 + 0.6
    assert not [path for path in (tmp_path / "home").rglob("*") if path.is_file()]


def test_it_says_why_a_criterion_is_not_decided(inspect):
    assert "Add a Grade, such as 2B." in inspect(SAMPLES.parent / "cases" / "reading" / "works_report.csv")[1]


@pytest.mark.slow
def test_it_judges_by_the_homes_catalogue(inspect, tmp_path):
    assert main(["ingest", str(SAMPLES / "drop" / "catalogue_jet.csv"), "--home", str(tmp_path / "home")]) == 0
    assert "Test T-J2 (jet, model JT-75): fail" in inspect(SAMPLES / "drop" / "jet_2.csv")[1]


def test_a_drafted_profile_changes_nothing_until_it_is_filled_in(inspect, tmp_path):
    file = tmp_path / "rig [2].csv"
    file.write_text("Fluss,Head [m],[bold]x\n0,30,1\n1,28,2\n2,22,3\n")
    assert "[bold]x" in inspect(file, "--write-profile")[1]
    assert "would be set aside" in inspect(file)[1]
    draft = tmp_path / "home" / "profiles" / "rig [2].toml"
    filled = re.sub(r'# "Fluss" = .*', '"Fluss" = { field = "flow", unit = "l/s" }', draft.read_text(encoding="utf-8"))
    draft.write_text(filled, encoding="utf-8")
    output = inspect(file, "--write-profile")[1]
    assert "Fluss flow l/s by the profile" in output
    assert "would be loaded" in output
    assert draft.read_text(encoding="utf-8") == filled
    assert draft.with_name("rig [2]-2.toml").exists()


def test_the_files_of_a_zip(inspect, tmp_path):
    (tmp_path / "day.zip").write_bytes(zipped(**{"list.csv": sample("catalogue_jet.csv"), "~$a.xlsx": "x"}))
    output = inspect(tmp_path / "day.zip")[1]
    assert "Ratings: 2 rows" in output
    assert "would be ignored: an Office lock file" in output


def test_a_file_that_is_not_there(inspect, tmp_path):
    assert inspect(tmp_path / "gone.csv") == (
        1,
        f"pumplab: {tmp_path / 'gone.csv'} is not there. Name one file.",
    )


def test_json_has_columns_proposals_and_verdicts(inspect, tmp_path):
    jet = json.loads(inspect(SAMPLES / "drop" / "jet_1.csv", "--format", "json")[1])
    assert (jet["status"], jet["tests"][0]["verdict"]) == ("loaded", "unrated")
    assert {"field": "flow", "unit": "l/h"}.items() <= next(
        column for column in jet["tables"][0]["columns"] if column["header"] == "Flow [l/h]"
    ).items()
    (tmp_path / "bare.csv").write_text("Flow,Inlet pressure,Outlet pressure,Shaft power,H [m],Efficiency [%]\n" + BARE)
    bare = json.loads(inspect(tmp_path / "bare.csv", "--format", "json")[1])
    assert bare["status"] == "quarantined" and len(bare["missing"]) == 1 and bare["sheets"][0]["rows"][1][0] == "0"
    assert [line["unit"] for line in bare["proposals"][0]["columns"].values()] == ["m3/h", "MPa", "MPa", "kW"]


def test_it_says_what_a_rating_is_used_for_and_that_a_file_loads_only_in_part(inspect, tmp_path):
    text = many_pumps_file({"a": 1, "b": 1}).replace("b,S-b,0.000", "b,S-b,4x4")
    (tmp_path / "day.csv").write_text(f"Rated head [m],30\n{text}", encoding="utf-8")
    output = inspect(tmp_path / "day.csv")[1]
    assert "part of the guarantee" in output and "would be loaded only in part" in output
