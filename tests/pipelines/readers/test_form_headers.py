"""Profiles that know a form by its header. All files are synthetic."""

import random

import pytest

from pipelines.inspection.examine import examine
from pipelines.readers import read_sources
from pipelines.readers.profiles import Profiles, parse_profile
from pipelines.readers.readout import Source
from tests.lab import csv_text
from tests.pipelines.readers.reader_tools import column, messages, rows_of, status, workbook
from transforms.errors import Refusal

HEADER = ["Aa", "Bb", "Cc", "Speed [rpm]"]
FLOWS = [0, 5, 10, 15, 20]
FORM = 'headings = ["Aa", "Bb", "Cc", "Speed [rpm]"]\n'
ANSWERS = 'contains = "tests"\n[columns]\nAa = { field = "flow", unit = "l/s" }\nBb = { field = "head", unit = "m" }\n'
IN_M3H = [pytest.approx(3.6 * flow) for flow in FLOWS]


def form_file(header=HEADER, serial="S-1", flows=FLOWS):
    rows = [[flow, 40 - 0.03 * flow**2, 7, 2900, 1][: len(header)] for flow in flows]
    return csv_text({"Serial": serial}, header, rows)


def profiles(*texts):
    return Profiles([parse_profile(f"{name}.toml", text) for name, text in zip("abc", texts, strict=False)])


def read(content, *texts, name="any name.csv"):
    data = content.encode() if isinstance(content, str) else content
    return read_sources([Source(0, name, data)], profiles(*texts))


def test_a_form_is_known_in_any_format_under_any_name():
    for content in (form_file(), form_file().replace(",", ";"), workbook(Run=rows_of(form_file()))):
        assert column(read(content, FORM + ANSWERS), "stated_flow_m3h") == IN_M3H


def test_beside_match_both_must_fit():
    text = f'match = "rig2_*"\n{FORM}{ANSWERS}'
    assert status(read(form_file(), text, name="rig2_a.csv")) == "loaded"
    assert status(read(form_file(), text, name="rig3_a.csv")) != "loaded"
    assert status(read(form_file(["Aa", "Bb"]), text, name="rig2_a.csv")) != "loaded"


def test_any_change_of_the_header_asks_again_and_says_why():
    chance = random.Random(24)
    for _ in range(12):
        header, at = list(HEADER), chance.randrange(3)
        change = chance.choice(["rename", "unit", "add", "remove", "swap"])
        if change in ("rename", "unit"):
            header[at] += " new" if change == "rename" else " [gpm]"
        elif change == "add":
            header.insert(at, "Zz")
        elif change == "remove":
            del header[at]
        else:
            header[at], header[at + 1] = header[at + 1], header[at]
        seen = examine(form_file(header).encode(), "a.csv", profiles=profiles(FORM + ANSWERS))
        assert seen.profiles == [] and seen.readout.tests.is_empty(), header
        assert seen.status == "quarantined" and "form_changed" in seen.findings["code"], header


def test_a_file_that_loads_without_its_rigs_answers_is_warned_of():
    rig = 'headings = ["Flow [l/s]", "Head [m]", "Cc", "Speed [rpm]"]\n[test]\nrig = "R2"\n'
    readout = read(form_file(["Flow [l/s]", "Head [m]", "Dd", "Speed [rpm]"]), rig)
    assert readout.tests["rig"].to_list() == [None]
    assert 'a.toml, but at column 3 it has "Dd" in place of "Cc"' in messages(readout, "warning")


def test_only_the_table_with_that_header_gets_the_answers():
    other = csv_text({}, ["Flow [m3/h]", "Head [m]", "Aa", "Speed [rpm]"], [[q, 30 - q, 1, 2900] for q in FLOWS])
    readout = read(f"{form_file()}\nSerial,S-2\n\n{other}", FORM + ANSWERS)
    assert column(readout, "stated_flow_m3h") == IN_M3H + FLOWS


def test_a_single_row_is_a_table_to_the_profile_that_knows_its_header():
    readout = read("Aa,Bb,Cc\n5,30,1\n", 'headings = ["Aa", "Bb", "Cc"]\n' + ANSWERS)
    assert column(readout, "stated_flow_m3h") == [pytest.approx(18)]


def test_a_file_of_another_kind_is_still_ignored():
    assert status(read("Dear all,\nthe canteen is closed.\n", FORM + ANSWERS)) == "ignored"


@pytest.mark.parametrize("encoding", ["", 'encoding = "cp1251"\n'])
def test_many_files_are_read_as_each_is_alone(encoding):
    files = [form_file(serial=f"Ж-{number}").encode("cp1251" if encoding else "utf-8") for number in range(12)]
    sources = [Source(number, f"{number}.csv", data) for number, data in enumerate(files)]
    together = read_sources(sources, profiles(FORM + encoding + ANSWERS))
    assert column(together, "stated_flow_m3h") == IN_M3H * 12
    assert together.tests["serial"].to_list() == [f"Ж-{number}" for number in range(12)]
    assert set(together.files["headers"]) == set(read(files[0]).files["headers"])


@pytest.mark.parametrize(
    ("second", "subject"),
    [
        ('[columns]\n"#1" = { field = "flow", unit = "gpm" }', '"Aa"'),
        ('[columns]\nCc = { field = "flow", unit = "l/s" }', "which column is the flow"),
        ('[units]\nflow = "gpm"', "the unit of flow"),
        ('[test]\nrig = "R3"', "rig"),
    ],
)
def test_two_profiles_that_disagree_set_the_table_aside(second, subject):
    readout = read(form_file(), f'{FORM}{ANSWERS}[test]\nrig = "R2"', FORM + second)
    assert status(readout) == "quarantined"
    assert f"a.toml and b.toml are both for this table, and disagree on {subject}" in messages(readout)


def test_two_profiles_that_agree_add_up():
    readout = read(form_file(), FORM + ANSWERS, FORM + '[columns]\n"#1" = { field = "flow", unit = "L/s" }')
    assert column(readout, "stated_flow_m3h") == IN_M3H and "profiles_disagree" not in readout.findings["code"]


@pytest.mark.parametrize(("headings", "severity"), [("", "warning"), (FORM, "info")])
def test_the_narrower_profile_counts_and_that_is_said(headings, severity):
    narrower = f'match = "any*"\n{headings}[columns]\nAa = {{ field = "flow", unit = "m3/h" }}'
    readout = read(form_file(), narrower, FORM + ANSWERS)
    assert column(readout, "stated_flow_m3h") == FLOWS
    assert "a.toml counts" in messages(readout, severity)


@pytest.mark.parametrize("line", ['headings = "Aa"', "headings = []", "headings = [1, 2]", 'headings = [""]'])
def test_headings_must_be_a_list_of_texts(line):
    with pytest.raises(Refusal, match=r"a\.toml.*whole header"):
        profiles(line)


def test_a_released_profile_keeps_its_digest():
    assert profiles(f'match = "rig2_*"\n{ANSWERS}').all[0].digest == "3df0ef4f54b9e64f"


@pytest.mark.slow
def test_a_run_reads_again_the_files_that_a_form_profile_covers(lab):
    for number in (1, 2):
        lab.drop(f"rig/{number}.csv", form_file(serial=f"S-{number}"))
    lab.drop("other.csv", form_file(["Flow [m3/h]", "Head [m]", "Dd", "Speed [rpm]"], "S-3"))

    def after_a_run(**options):
        lab.ingest(**options)
        return lab.rows(
            "SELECT serial, round(max(flow_m3h), 3) FROM points JOIN tests USING (test_key) GROUP BY 1 ORDER BY 1"
        )

    assert after_a_run() == [("S-3", 20)]
    lab.profile("form.toml", FORM + ANSWERS)
    assert after_a_run() == [("S-1", 72), ("S-2", 72), ("S-3", 20)]
    lab.profile("form.toml", FORM + ANSWERS.replace("l/s", "m3/h"))
    assert after_a_run() == [("S-1", 20), ("S-2", 20), ("S-3", 20)]
    assert lab.rows("SELECT path FROM store.files WHERE read_in_run = 1") == [("other.csv",)]
    stored = "SELECT path, status, headers, read_with FROM store.files ORDER BY path"
    before = lab.rows(stored)
    assert after_a_run(trigger="rebuild") == [("S-1", 20), ("S-2", 20), ("S-3", 20)]
    assert lab.rows(stored) == before
    (lab.home.profiles / "form.toml").unlink()
    assert after_a_run() == [("S-3", 20)]
