"""Tables of many tests, as databases export them."""

import pytest

from tests.pipelines.readers.reader_tools import column, messages, read

HEADER = "Test ID,Serial,Model,Tested at,Point,Flow [l/s],Head [m]\n"


def rows(test_id="T1", serial="S1", model="CP-65", at="2026-03-01 10:00", points=(1, 2, 3, 4)):
    return "".join(f"{test_id},{serial},{model},{at},{n},{n}.0,{30 - n}.0\n" for n in points)


def sizes(readout):
    return readout.readings.group_by("test_key", maintain_order=True).len()["len"].to_list()


@pytest.mark.parametrize(
    "other",
    [
        {"test_id": "T2"},
        {"serial": "S2"},
        {"model": "CP-80"},
        {"at": "2026-03-02 10:00"},
        {"at": "2026-03-01 10:30"},
    ],
)
def test_tests_are_told_apart(other):
    assert sizes(read(HEADER + rows() + rows(**other))) == [4, 4]


def test_interleaved_rows_keep_their_order_within_a_test():
    readout = read(HEADER + "".join(rows(f"T{t}", f"S{t}", points=[n]) for n in (3, 4, 5) for t in (1, 2)))
    assert column(readout, "source_row") == [2, 4, 6, 3, 5, 7]
    assert column(readout, "point_no") == [3, 4, 5] * 2


def test_a_stamp_on_each_reading_does_not_split_a_test():
    assert sizes(read(HEADER + "".join(rows(at=f"2026-03-01 10:{n}0", points=[n]) for n in range(1, 5)))) == [4]


def test_one_model_spelt_three_ways_is_one_test():
    assert sizes(
        read(HEADER + "".join(rows(model=m, points=[n]) for n, m in enumerate(("CP 65", "cp65", "Cp  65"))))
    ) == [3]


def test_repeated_rows_are_left_out_with_a_finding():
    readout = read(HEADER + rows(points=(1, 2, 2, 3)) + rows(points=[1]))
    assert column(readout, "point_no") == [1, 2, 3]
    assert "2 row(s) repeat" in messages(readout, "info")


@pytest.mark.parametrize("damaged", ["T?1", "1.2E+5"])
def test_a_row_with_a_damaged_id_rejoins_its_test(damaged):
    readout = read(HEADER + rows() + rows(damaged, points=[5]) + rows("T2", "S2"))
    assert sizes(readout) == [5, 4]
    assert readout.findings.select("source_row", "code").rows() == [(6, "damaged_id")]


def test_a_test_without_id_is_named_after_file_and_serial():
    assert read(HEADER + rows() + rows("NULL", "S2"), "db.csv").tests["test_id"].to_list() == ["T1", "db S2"]


def test_identity_on_the_first_row_only():
    blank = rows("", "", "", "", (2, 3))
    assert sizes(read(HEADER + rows(points=[1]) + blank + rows("T2", "S2", points=[1]) + blank)) == [3, 3]


def test_a_bad_cell_costs_only_its_test():
    readout = read(HEADER + rows() + rows("T2", "S2").replace("28.0", "2B.0") + rows("T3", "S3"))
    assert readout.tests["test_id"].to_list() == ["T1", "T3"]
    assert readout.findings.select("test_key", "test_id", "source_row", "severity").rows() == [(None, "T2", 7, "error")]


def test_a_test_without_heads_costs_only_itself():
    readout = read(HEADER + rows() + "T2,S2,CP-65,2026-03-01,1,1.0,\n")
    assert readout.tests["test_id"].to_list() == ["T1"]
    assert "no head" in messages(readout)


@pytest.mark.parametrize("lost", (2, 4, 5, 6, 9, 11, 14, 29, 33, 37, 39))
def test_a_cut_off_export_loses_its_last_test_whole(lost):
    readout = read((HEADER + rows() + rows("T2", "S2"))[:-lost])
    assert readout.tests["test_id"].to_list() == ["T1"]
    assert "cut off" in messages(readout)


@pytest.mark.parametrize("header", ["Test no", "Serial No.", "Run"])
def test_a_name_that_only_counts_rows_is_the_point_number(header):
    assert column(read(f"{header},Q [l/s],H [m]\n1,0,30\n2,5,28\n3,9,20\n"), "point_no") == [1, 2, 3]


def test_a_sweep_at_each_of_several_speeds():
    text = "n [rpm],Q [l/s],H [m]\n" + "".join(f"{n - q},{q},{30 - q}\n" for n in (2900, 1450) for q in (0, 2, 4))
    assert read(text, "bench.csv").tests["test_id"].to_list() == ["bench 2898 rpm", "bench 1448 rpm"]
    assert read("Test ID,T1\n\n" + text).tests["test_id"].to_list() == ["T1 2898 rpm", "T1 1448 rpm"]
    assert read("Serial,7\n\n" + text).tests.height == 1


def test_tests_whose_ids_a_spreadsheet_ruined_stay_apart():
    text = "Model,Test no,Point,Flow [l/s],Head [m]\n" + "".join(
        f"M,{name},{n},{n},{head - n}\n"
        for name, head in (("A.1", 30), ("#NAME?", 40), ("#NAME?", 50))
        for n in (1, 2, 3)
    )
    readout = read(text, "db.csv")
    assert readout.tests["test_id"].to_list() == ["A.1", "db M", "db M (2)"]
    assert "#NAME?" in messages(readout, "warning")


def test_a_second_run_under_one_id_is_not_mixed_with_the_first():
    readout = read(HEADER + rows() + rows().replace(".0\n", ".5\n"))
    assert readout.tests["test_id"].to_list() == ["T1", "T1 (2)"]
    assert sizes(read(HEADER + rows(points=(4, 5, 6, 1, 2, 3)))) == [6]


def test_a_short_test_is_no_stray_row_of_its_retest():
    assert sizes(read(HEADER + rows("1", points=[1]) + rows("2"))) == [1, 4]
    unnumbered = (HEADER + rows("1", points=[3]) + rows("2")).replace("Point", "Remark")
    assert sizes(read(unnumbered)) == [1, 4]
    assert sizes(read(HEADER + rows("1", "TBD") + rows("2?", "TBD", points=[5]))) == [4, 1]


@pytest.mark.parametrize("serial", ["TBD", "none", "2.60312E+11", "#NAME?"])
@pytest.mark.parametrize(("flows", "expected"), [((0, 50, 100, 0, 50, 100), [3, 3]), ((100, 101, 99), [1, 1, 1])])
def test_pumps_under_one_placeholder_stay_apart(serial, flows, expected):
    lines = "".join(f"{serial},CP,{flow},{40 - flow / 10 + place / 100}\n" for place, flow in enumerate(flows))
    assert sizes(read(f"Serial,Model,Flow [m3/h],Head [m]\n{lines}")) == expected


def test_lost_ids_part_where_the_build_changes():
    lines = "".join(
        f"#NAME?,RN,{z} CHRS,{q},{z * (20 - q)}\n" for z, flows in ((6, (1, 2)), (5, (3, 4))) for q in flows
    )
    assert sizes(read(f"Test no,Model,Stages,Flow [l/s],Head [m]\n{lines}")) == [2, 2]


def test_repeated_rows_are_said_once_for_a_table():
    readout = read(HEADER + "".join(rows(f"T{n}", f"S{n}") * 2 for n in range(5)))
    assert readout.findings["message"].to_list() == [
        "20 row(s) repeat an earlier row exactly, in 5 test(s), and were left out."
    ]


def test_a_serial_that_comes_back_in_a_list_of_duty_tests_is_a_retest():
    text = "Serial,Flow [m3/h],Head [m]\nv0,50,45\nv1,50,36\nv2,50,44\nv1,50.2,45\nv0,50,45\n"
    readout = read(text, "log.csv")
    assert readout.tests["test_id"].to_list() == ["log v0", "log v1", "log v2", "log v1 (2)"]
    assert column(readout, "stated_head_m") == [45, 36, 44, 45]
