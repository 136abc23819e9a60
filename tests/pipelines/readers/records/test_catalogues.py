"""Ratings, curves and the other reference sheets."""

from datetime import datetime

import pytest

from tests.pipelines.readers.reader_tools import curve, messages, read, sample, status, text_of, workbook


def test_native_ratings():
    readout = read(sample("catalogue_jet.csv"))
    row = readout.sheets["ratings"].row(0, named=True)
    assert row.items() >= {"model": "JT-75", "rated_flow_m3h": 1.0, "max_current_a": 6.0, "source_row": 2}.items()
    assert readout.findings.is_empty()


def test_plain_names_mean_the_rated_values():
    text = (
        "Range 2026\nPump;Flow (gpm);Head (ft);Speed (rpm);Power (hp);Efficiency;Motor (kW)\n"
        "A 1;100;100;1.750;4;0,7;5,5\nA 2;200;50;1.750;4;0,65;5,5\n"
    )
    row = read(text).sheets["ratings"].row(0, named=True)
    wanted = {
        "rated_flow_m3h": 22.712471,
        "rated_head_m": 30.48,
        "rated_speed_rpm": 1750,
        "rated_power_kw": 2.9828,
        "rated_efficiency_pct": 70,
    }
    assert {name: row[name] for name in wanted} == pytest.approx(wanted, rel=1e-5)
    assert (row["model"], row["rated_motor_input_kw"]) == ("A 1", None)


def test_the_size_of_a_motor_is_no_guarantee():
    ratings = read("Model,kW,HP,Motor power [kW],Flow [l/s],Head [m]\nA,1.5,2,1.5,3,20\nB,2.2,3,2.2,4,25\n").sheets[
        "ratings"
    ]
    assert ratings["rated_power_kw"].count() + ratings["rated_motor_input_kw"].count() == 0


def test_a_bad_row_costs_only_itself():
    readout = read(sample("catalogue_centrifugal.csv").replace(",160,", ",16O,").replace("CP-125", ""))
    assert readout.sheets["ratings"]["model"].to_list() == ["CP-65", "CP-100"]
    assert readout.findings["source_row"].to_list() == [3, 4]


def test_a_data_sheet_of_pairs_takes_the_name_of_its_file():
    readout = read("Rated flow [l/s],10\nRated head [m],32\nGrade,2B\n", "CP-65.csv")
    assert readout.sheets["ratings"].select("model", "rated_flow_m3h", "grade").row(0) == ("CP-65", 36, "2B")


def test_long_curves():
    readout = read("Model,Flow [m3/h],Head [m],NPSHr [m]\nP,60,45,1\nP,100,40,3\nP,140,30,\n")
    assert curve(readout, "head_m") == [(60, 45), (100, 40), (140, 30)]
    assert curve(readout, "npshr_m") == [(60, 1), (100, 3)]


def test_long_curves_of_a_jet_pump():
    readout = read("Model,Flow [l/h],Head [m],DLWL [m]\nJ,250,60,35\nJ,500,55,30\nJ,750,48,26\n")
    assert curve(readout, "dlwl_m") == [(0.25, 35), (0.5, 30), (0.75, 26)]


def test_long_curves_by_impeller_named_once():
    readout = read("Impeller [in],Q [m3/h],H [m]\n8,0,20\n,10,18\n10,0,30\n,10,28\n", "CP-65.csv")
    assert curve(readout, "head_m", "254 mm", "CP-65") == [(0, 30), (10, 28)]


@pytest.mark.parametrize(
    ("header", "variants"),
    [
        ("Flow [m3/h],Head 200 mm [m],Head 220 mm [m]", ("200 mm", "220 mm")),
        ("Q (m3/h),H_1450rpm (m),H_2900rpm (m)", ("1450 rpm", "2900 rpm")),
        (",Head [m],\nFlow [m3/h],Ø200,Ø220", ("200 mm", "220 mm")),
        ("Head in m by supply voltage\nFlow [m3/h],12 V,24 V", ("12 V", "24 V")),
        (",200 mm,220 mm\nFlow [m3/h],Head [m],Head [m]", ("200 mm", "220 mm")),
    ],
)
def test_wide_curves_with_a_column_for_each_variant(header, variants):
    readout = read(f"{header}\n0,20,30\n10,18,28\n20,,22\n", "CP-65.csv")
    assert curve(readout, "head_m", variants[0], "CP-65") == [(0, 20), (10, 18)]
    assert curve(readout, "head_m", variants[1], "CP-65") == [(0, 30), (10, 28), (20, 22)]


def test_wide_curves_with_a_column_for_each_model():
    readout = read("Flow [m3/h],CP-40 head [m],CP-50 head [m]\n0,20,30\n10,18,28\n")
    assert curve(readout, "head_m", model="CP-50") == [(0, 30), (10, 28)]


def test_wide_curves_with_flows_of_their_own():
    readout = read(
        "200 mm,,220 mm,\nQ [m3/h],H [m],Q [m3/h],H [m]\n0,20,0,30\n10,18,12,28\n,,20,22\n",
        "CP-65 curves.csv",
    )
    assert curve(readout, "head_m", "220 mm") == [(0, 30), (12, 28), (20, 22)]


def test_selection_table_of_heads_under_flows():
    rows = [
        ["Model", "Power", "", "Q", "m³/h", 0, 1.2, 2.4, 3.6],
        ["", "kW", "HP", "", "l/min", 0, 20, 40, 60],
        ["CM 1", 0.37, 0.5, "H", "metres", 22, 20, 17, "-"],
        ["CM 2", 0.75, 1, "", "", 33, 31, 28, 21],
    ]
    readout = read(workbook(Sheet1=rows))
    assert curve(readout, "head_m", model="CM 1") == [(0, 22), (1.2, 20), (2.4, 17)]
    assert curve(readout, "head_m", model="CM 2")[-1] == (3.6, 21)


def test_selection_table_of_flows_under_heads():
    rows = [
        ["Model", "HP", "Total head in metres"],
        ["", "", 6, 12, 18],
        ["", "", "Discharge in LPH"],
        ["M1", 0.5, 2400, 1800, 900],
        ["M2", 1, 3600, 3000, 2100],
    ]
    assert curve(read(text_of(rows)), "head_m", model="M2") == [(3.6, 6), (3, 12), (2.1, 18)]


@pytest.mark.parametrize("is_merged", [True, False])
def test_table_1_of_is_12225(is_merged):
    rows = [
        ["Table 1 Performance of Twin Type Centrifugal Jet Pump"],
        [
            "Rating",
            "Jet Unit Code",
            "Pressure Pipe Dia.",
            "Delivery Pipe Dia. of Jet Assembly",
            "Discharge Pipe Dia",
            "Minimum clear Bore Dia",
            "Minimum Operating Pressure/Discharge Head",
            "Capacity for Different Depths to Low Water Level from Centrifugal Pump Centre",
        ],
        ["", "", "mm", "mm", "mm", "mm", "m", "Litres per Hour (LPH)"],
        ["", "", "", "", "", "", "", "9 m", "15 m", "25 m onwards"],
        [f"({n})" for n in range(1, 11)],
        ["0.75 kW", "JT-75", 25, 32, 25, 100, 19, 2400, 1800, 1000],
        ["1.1 kW", "JT-110", 32, 40, 25, 115, 28, 3300, 2700, "—"],
        ["NOTE — The depths are only indicative."],
    ]
    readout = read(workbook(["H2:J2", "H3:J3"], Sheet1=rows) if is_merged else text_of(rows))
    assert curve(readout, "dlwl_m", model="JT-75") == [(2.4, 9), (1.8, 15), (1, 25)]
    assert curve(readout, "dlwl_m", model="JT-110") == [(3.3, 9), (2.7, 15)]
    assert readout.tests.is_empty()


def test_depths_named_in_each_heading():
    readout = read("Model,Flow at 9 m depth [l/h],Flow at 15 m depth [l/h]\nJT-75,2400,1800\nJT-110,3300,2700\n")
    assert curve(readout, "dlwl_m", model="JT-75") == [(2.4, 9), (1.8, 15)]


DIGITISED = "200_1_headxflow,,180_1_headxflow,,200_1_effxflow,\nX,Y,X,Y,X,Y\n0,30,0,24,5,40\n10,28,9,22,,\n20,22,,,,\n"


def test_digitised_pairs_need_their_units():
    readout = read(DIGITISED, "CP-65.csv")
    assert status(readout) == "quarantined"
    assert 'flow = "…", head = "…"' in messages(readout)


@pytest.mark.parametrize(
    "profile",
    [
        '[units]\nflow = "m3/h"\nhead = "m"',
        '[columns]\nX = { field = "flow", unit = "m3/h" }\nY = { field = "head", unit = "m" }',
    ],
)
def test_digitised_pairs(profile):
    readout = read(DIGITISED, "CP-65.csv", profile)
    assert curve(readout, "head_m", "200 mm", "CP-65") == [(0, 30), (10, 28), (20, 22)]
    assert curve(readout, "head_m", "180 mm") == [(0, 24), (9, 22)]
    assert curve(readout, "efficiency_pct", "200 mm") == [(5, 40)]


def test_a_profile_says_whether_a_table_is_test_or_catalogue():
    text = "Flow [m3/h],Head [m]\n0,30\n10,28\n20,22\n"
    assert 'contains = "curves"' in messages(read(text, "CP-65.csv"), "info")
    assert read(text, "CP-65.csv").tests.height == 1
    assert len(curve(read(text, "CP-65.csv", 'contains = "curves"'), "head_m", model="CP-65")) == 3
    assert read("Model,CP-65\n\n" + text, "a.csv", 'contains = "tests"').tests["model"].item() == "CP-65"


@pytest.mark.parametrize(
    ("text", "name", "row"),
    [
        ("Alias,Model\nCP65 old,CP-65\nCP/65,CP-65\n", "aliases", {"alias": "CP65 old", "model": "CP-65"}),
        ("Test ID,Reason\nT-1,Gauge stuck\n", "voids", {"test_id": "T-1", "void_reason": "Gauge stuck"}),
        (
            "Test ID,Reason\n17,Gauge stuck\n18,Speed\n",
            "voids",
            {"test_id": "17", "void_reason": "Gauge stuck"},
        ),
        (
            "Date,Note\n2026-03-01,New pattern\n",
            "events",
            {"event_date": datetime(2026, 3, 1), "note": "New pattern"},
        ),
        (
            "Rig,Instrument,Measures,Accuracy [%],Full scale,Calibration due\n"
            "R1,FT,flow,0.5,,2026-05-16\nR1,PT,discharge pressure,0.25,10 bar,2026-05-16\n",
            "instruments",
            {"measures": "flow", "accuracy_pct": 0.5, "calibration_due": datetime(2026, 5, 16)},
        ),
    ],
)
def test_other_sheets(text, name, row):
    rows = read(text).sheets[name]
    assert rows.height == text.count("\n") - 1
    assert rows.row(0, named=True).items() >= row.items()


def test_numbered_points_in_a_row():
    readout = read(
        "Model,Price,Q1 [m3/h],H1 [m],Q2 [m3/h],H2 [m],Q3 [m3/h],H3 [m]\nA,90,0,30,10,28,20,22\nB,95,0,40,12,35,,\n"
    )
    assert curve(readout, "head_m", model="A") == [(0, 30), (10, 28), (20, 22)]
    assert curve(readout, "head_m", model="B") == [(0, 40), (12, 35)]


def test_one_jet_unit_on_two_motors():
    rows = [
        ["Rating", "Jet unit code", "Capacity in LPH at depth"],
        ["", "", "9 m", "15 m"],
        ["0.5 HP", "J1", 900, 600],
        ["1 HP", "J1", 1500, 1100],
    ]
    assert curve(read(text_of(rows)), "dlwl_m", "1 HP", "J1") == [(1.5, 9), (1.1, 15)]


def test_heads_of_several_pumps_on_a_bench_are_tests():
    readout = read("Flow [l/s],Head single [m],Head series [m]\n0,20,40\n1,18,36\n2,12,24\n", "lab.csv")
    assert readout.tests["test_id"].to_list() == ["lab single", "lab series"]


def test_wide_curves_laid_out_across():
    readout = read("Q (m3/h),0,10,20\nH 200 mm (m),30,28,20\nH 220 mm (m),35,33,25\n", "CP-65.csv")
    assert curve(readout, "head_m", "220 mm", "CP-65") == [(0, 35), (10, 33), (20, 25)]


def test_a_column_that_names_the_quantity():
    readout = read("Model,Curve,Flow [m3/h],Value,Unit\nA,head,0,100,ft\nA,head,10,50,ft\nA,efficiency,10,50,%\n")
    assert curve(readout, "head_m") == [(0, 30.48), (10, 15.24)]
    assert curve(readout, "efficiency_pct") == [(10, 50)]


def test_curves_of_several_pumps_in_json():
    pump = '{"flow_m3h": [0, 10], "head_m": [30, 28], "npshr_m": [1, 2]}'
    assert curve(read(f'{{"pumps": {{"A1": {pump}, "B2": {pump}}}}}'), "npshr_m", model="B2") == [
        (0, 1),
        (10, 2),
    ]
    pairs = '{"model": "A", "flow_unit": "m3/h", "head_unit": "m", "head_curve": [[0, 30], [10, 28]]}'
    assert curve(read(pairs), "head_m", model="A") == [(0, 30), (10, 28)]


# One of each special layout, for the tests that damage files.
FUZZED = (
    ",Head [m],\nFlow [m3/h],Ø200,Ø220\n0,20,30\n10,18,28\n20,,22\n",
    "Model,HP,Total head in metres\n,,6,12,18\n,,Discharge in LPH\nM1,0.5,2400,1800,900\nM2,1,3600,3000,2100\n",
    "Model,Q1 [m3/h],H1 [m],Q2 [m3/h],H2 [m],Q3 [m3/h],H3 [m]\nA,0,30,10,28,20,22\nB,0,40,12,35,,\n",
    "Model,Flow [m3/h],Head [m],NPSHr [m]\nP,60,45,1\nP,100,40,3\nP,140,30,\n",
    "[PUMPS]\nP1 A B HEAD 7\n[CURVES]\n7 0 40\n7 10 30\n[OPTIONS]\nUnits LPS\n",
)


def test_a_model_heading_merged_down_is_no_pair():
    text = "Model,Duty point,,Drive\n,Q nom [m3/h],H nom [m],Speed [rpm]\nU1,10,30,2900\nU2,20,32,2900\n"
    ratings = read(text).sheets["ratings"]
    assert ratings.select("model", "rated_flow_m3h", "rated_head_m").rows() == [("U1", 10, 30), ("U2", 20, 32)]


def test_ratings_side_by_side_keep_their_models():
    text = "Model,50 Hz,,60 Hz,\n,Flow [m3/h],Head [m],Flow [m3/h],Head [m]\nU1,10,30,12,43\nU2,20,32,24,46\n"
    ratings = read(text).sheets["ratings"]
    assert sorted(ratings.select("model", "rated_head_m").rows()) == [("U1", 30), ("U1", 43), ("U2", 32), ("U2", 46)]


def with_column(heading, more=""):
    return f"Model,Rated flow [m3/h],Rated head [m],{heading}\nA,100,30,14{more}\nB,50,20,15{more}\n"


@pytest.mark.parametrize(
    ("heading", "stored"),
    [
        ("Min efficiency [%]", "rated_efficiency_pct"),
        ("Minimum overall efficiency (%)", "rated_overall_efficiency_pct"),
        ("Max power [kW]", "rated_power_kw"),
        ("Rtd power [kW]", "rated_power_kw"),
        ("Max. power input kW", "rated_motor_input_kw"),
        ("Max NPSHr [m]", "rated_npshr_m"),
    ],
)
def test_an_unused_promise_warns_with_the_line_that_makes_it_count(heading, stored):
    warning = messages(read(with_column(heading)), "warning")
    assert f'"{heading}" is not used' in warning
    line = warning.partition(" put ")[2].partition(" under [columns]")[0]
    settled = read(with_column(heading), "file.csv", f"[columns]\n{line}")
    assert settled.sheets["ratings"][stored].to_list() == [14, 15] and settled.findings.is_empty()


@pytest.mark.parametrize(
    ("heading", "more", "is_warned"),
    [
        ("Head tolerance [%]", "", True),
        ("Rated current [A],Rated DLWL [m]", ",20", True),
        ("Rated current [A]", "", False),
        ("Max power [kW],Rated power [kW]", ",12", False),
        *((heading, "", False) for heading in ("Max head [m]", "Power cable [m]", "Price")),
    ],
)
def test_an_unused_column_warns_only_where_a_verdict_may_hang_on_it(heading, more, is_warned):
    readout = read(with_column(heading, more))
    assert heading.partition(",")[0] in messages(readout, "warning" if is_warned else "info")


HEADS = "Model,Flow [m3/h],Suction head [m],Delivery head [m],Total head [m]\nA,100,5,25,30\nB,50,4,16,20\n"


def test_suction_and_delivery_head_for_each_model_are_ratings():
    readout = read(HEADS)
    assert readout.sheets["ratings"].select("model", "rated_head_m").rows() == [("A", 30), ("B", 20)]
    assert 'contains = "tests"' in messages(readout, "info")


@pytest.mark.parametrize(
    "text",
    [HEADS.replace("B,", "A,"), f"Date,2026-03-03\n\n{HEADS}", HEADS.replace("Delivery head [m]", "Outlet [bar]")],
)
def test_readings_of_several_models_are_no_ratings(text):
    readout = read(text)
    assert readout.tests.height and not readout.sheets


def test_models_may_be_called_like_gauges():
    readout = read(",Head [m],,\nModel,0 m3/h,10 m3/h,20 m3/h\nG1,30,28,25\nG2,40,38,35\n")
    assert curve(readout, "head_m", model="G2") == [(0, 40), (10, 38), (20, 35)]
