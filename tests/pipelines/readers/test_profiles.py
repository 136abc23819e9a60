import pytest

from pipelines.readers.profiles import load_profiles
from tests.pipelines.readers.reader_tools import column, read, sample, status, workbook
from transforms.errors import Refusal

RIG = """
match = "rig2_*.xlsx"
sheet = "Run*"

[test]
test_type = "centrifugal"
gauge_height_difference = "3 ft"
motor_efficiency = "90 %"
operator = "night shift"

[columns]
"Qx" = { field = "flow", unit = "l/s" }
"#3" = { field = "suction_pressure", unit = "bar" }
"Out" = { field = "discharge_pressure", unit = "bar" }
"No." = { field = "test_id" }
"""
ROWS = [["No.", "Qx", "P", "Out"], [7, 1, -0.1, 3], [7, 2, -0.2, 2]]


def test_a_profile_says_what_the_file_does_not():
    readout = read(workbook(Run1=ROWS, Summary=[["a", "b"], [1, 2], [3, 4]]), "in/RIG2_a.xlsx", RIG)
    assert readout.tests["test_id"].to_list() == ["7"]
    assert readout.readings.row(1, named=True) == pytest.approx(
        {
            "test_key": 0,
            "source_row": 3,
            "motor_efficiency_pct": 90,
            "stated_flow_m3h": 7.2,
            "suction_pressure_kpa": -20,
            "discharge_pressure_kpa": 200,
            "gauge_height_difference_m": 0.9144,
        }
    )
    assert readout.attributes["value"].to_list() == ["night shift"]
    assert "error" not in readout.findings["severity"]


def test_it_holds_only_for_its_files_and_sheets():
    assert status(read(workbook(Run1=ROWS), "rig3_a.xlsx", RIG)) == "quarantined"
    assert status(read(workbook(Other=ROWS), "rig2_a.xlsx", RIG)) == "quarantined"


def test_the_files_own_values_win():
    profile = '[test]\nmodel = "X"\nwater_temperature = "50 °C"\ngauge_height_difference = "9 m"'
    readout = read(sample("centrifugal_1.csv"), "a.csv", profile)
    assert (readout.tests["model"].item(), column(readout, "water_temperature_c")[0]) == ("CP-65", 23)
    assert "gauge_height_difference_m" not in readout.readings.columns


def test_the_narrower_profile_wins():
    profiles = ('match = "rig2*"\n[test]\nrig = "R2"', 'match = "*"\n[test]\nrig = "R0"\nbatch = "B"')
    assert read("Q [l/s],H [m]\n1,9\n2,8\n", "rig2.csv", *profiles).tests.select("rig", "batch").row(0) == (
        "R2",
        "B",
    )


def test_columns_win_over_recognition():
    profile = '[columns]\n"Flow [m3/h]" = { unit = "l/s" }\n"torque" = { field = "ignore" }'
    readout = read(sample("centrifugal_1.csv"), "a.csv", profile)
    assert column(readout, "stated_flow_m3h")[1] == pytest.approx(13.05 * 3.6)
    assert "torque_nm" not in readout.readings.columns


def test_the_fingerprint_follows_the_profiles_of_a_file(tmp_path):
    def fingerprints():
        return [load_profiles(tmp_path).fingerprint(path) for path in ("in/rig2_a.xlsx", "in/other.csv")]

    assert fingerprints() == ["", ""]
    (tmp_path / "rig.toml").write_text(RIG, encoding="utf-16")
    first = fingerprints()
    (tmp_path / "rig.toml").write_text(RIG + "# a comment\n")
    assert fingerprints() == first
    (tmp_path / "rig.toml").write_text(RIG.replace("3 ft", "4 ft"))
    assert first[0] not in ("", fingerprints()[0])
    assert fingerprints()[1] == ""


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("match = rig", "not valid TOML"),
        ("[test]", '"match" is missing'),
        ('match = "*"\nshet = "a"', 'Did you mean "sheet"'),
        ('match = "*"\nspeed = "1 rpm"', "under a line that reads [test]"),
        ('match = "*"\ndate_order = "ydm"', "dmy"),
        ('match = "*"\nencoding = "klingon"', "cp1252"),
        ('match = "*"\n[test]\nspeed = 2900', 'like "2900 rpm"'),
        ('match = "*"\n[test]\nspeed = "3 ft"', "not a unit of speed"),
        ('match = "*"\n[test]\ndensity = "1,5 kg/l"', "not a number"),
        ('match = "*"\n[test]\nsuction_diamter = "3 in"', 'Did you mean "suction_diameter"'),
        ('match = "*"\n[test]\ntest_type = "gear"', "centrifugal"),
        ('match = "*"\n[test]\ntested_at = "01/02/2026"', "clear date"),
        ('match = "*"\n[columns]\nQ = { field = "flw" }', 'Did you mean "flow"'),
        ('match = "*"\n[columns]\nQ = { name = "flow" }', "write it like"),
        ('match = "*"\n[units]\nflow = "bar"', "not a unit of flow"),
    ],
)
def test_a_faulty_profile_is_refused_with_file_and_remedy(tmp_path, text, said):
    (tmp_path / "rig.toml").write_text(text)
    with pytest.raises(Refusal, match=r"profiles/rig\.toml") as refusal:
        load_profiles(tmp_path)
    assert said in str(refusal.value)


def test_a_line_that_finds_no_column_is_pointed_out():
    readout = read("Q [l/s],H [m],Mx\n1,9,3\n2,8,4\n", "a.csv", '[columns]\nMz = { field = "torque", unit = "Nm" }')
    assert '"Mz"' in " ".join(readout.findings.filter(severity="warning")["message"])


def test_other_spellings_and_fractions():
    readout = read("Q [l/s],H [m]\n1,9\n2,8\n", "a.csv", '[test]\ntemperature = "77 degF"\nmotor_efficiency = 0.9')
    assert readout.readings.select("water_temperature_c", "motor_efficiency_pct").row(0) == pytest.approx((25, 90))
