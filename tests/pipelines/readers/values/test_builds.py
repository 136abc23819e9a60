"""Stages, impeller, order and guarantee in a test file."""

import pytest

from pipelines.readers.parsing.builds import number_in
from tests.pipelines.readers.reader_tools import column, messages, read, status

SWEEP = "\nFlow [m3/h],Head [m]\n0,40\n50,36\n100,30\n"


@pytest.mark.parametrize(
    ("stages", "texts"),
    [
        (6, "6|6.0|6 CHRS|6CHRS.|6 CHR|6  CHRs|6 STG ( VERT)|6 CHRS. (VE)|06 stage|6-stage|Six stage|6.CHRS|6 CH"),
        (1, "Single stage"),
        (None, "6.5|5+1|6/7|2nd|??|multi|6 CHRS (1 DUMMY)|double suction|-3 x"),
    ],
)
def test_stages(stages, texts):
    assert {number_in(text, "stages") for text in texts.split("|")} == {(stages, "") if stages else None}


@pytest.mark.parametrize(
    ("diameter", "texts"),
    [
        (212, "212|Ø212|dia 212|212 DIA.|216/212|212/216|216 / 212|1-5 Stg.=216/212|216/212 x '0' TIP|First 3-216/212"),
        (212, "DIA 216 X VD 212.|Ø216 X V.D Ø212|216/212 - 12 Nos.|13Nos-216/212x50%BF.|FULL DIA 216/212|Ø216/Ø212"),
        (158.5, "158,5|160/158.5"),
        (6.25, "6 1/4|6¼"),
        (None, "FULL DIA|***|160/60|dia 14nos full dia|1-3=216/216, 4-6=216/200|216/216 & 200|216/212/208|200-210"),
    ],
)
def test_impellers(diameter, texts):
    found = {text: number_in(text, "impeller_diameter") for text in texts.split("|")}
    assert found == dict.fromkeys(found, (diameter, "") if diameter else None)


def test_as_pairs_and_as_columns():
    pairs = {
        "Stages": "6 CHRS",
        "Impeller dia": "8.5 in",
        "Viscosity [cP]": "87",
        "Density [kg/m3]": "870",
        "Order no": "A-7",
        "Customer": "Acme",
        "Guaranteed flow [l/s]": "25",
        "Guaranteed head [ft]": "100",
        "Guaranteed power [W]": "9000",
        "Guaranteed efficiency": "0.75",
        "Grade": "1B",
        "Standard": "API 610",
    }
    above = "".join(f"{name},{value}\n" for name, value in pairs.items()) + SWEEP
    names, values = ",".join(pairs), ",".join(pairs.values())
    beside = f"Flow [m3/h],Head [m],{names}\n0,40,{values}\n50,36,{values}\n"
    for text in (above, beside):
        readout = read(f"Serial,7\n{text}")
        reading = readout.readings.select("stages", "impeller_diameter_mm", "viscosity_cst", "^guaranteed.*$").row(0)
        assert reading == pytest.approx((6, 215.9, 100, 90, 30.48, 9, 75))
        identity = readout.tests.select("order_no", "customer", "guaranteed_grade", "guaranteed_standard")
        assert identity.rows() == [("A-7", "Acme", "1B", "API 610")]


@pytest.mark.parametrize(
    ("heading", "text"),
    [("Stages", "many"), ("Stages", "0"), ("Impeller diameter [mm]", "160160"), ("Impeller diameter", "216")],
)
def test_a_cell_that_is_not_understood_keeps_its_text_and_its_test(heading, text):
    readout = read(f"Model,RN\nSerial,7\n{heading},{text}\n{SWEEP}")
    assert status(readout) == "loaded" and readout.attributes["value"].to_list() == [text]
    assert readout.readings.select("^(stages|impeller_diameter_mm)$").to_series().count() == 0
    assert f'counts as unknown: "{text}"' in messages(readout, "warning")


@pytest.mark.parametrize("pair", ["Impeller,SS 316", "Stage,final", "D [mm],80", "Guaranteed flow 2 [m3/h],60"])
def test_lookalikes_stay_attributes(pair):
    readout = read(f"Serial,7\n{pair}\n{SWEEP}")
    assert readout.attributes.height == 1 and readout.readings.width == 4 and not messages(readout, "warning")


def test_a_profile_gives_the_grade_and_the_stages():
    readout = read(f"Serial,7\n{SWEEP}", "a.csv", '[test]\ngrade = "1U"\nstages = 4')
    assert readout.tests["guaranteed_grade"].item() == "1U" and column(readout, "stages") == [4, 4, 4]


def test_numbered_duty_points_become_rows_that_share_no_figure_of_a_point():
    ratings = read(
        "Model,Maker,MEI type,PEI class,Grade,Rated flow [m3/h],Rated head [m],Rated power [kW],"
        "Rated flow 2 [l/s],Rated head 2 [m],Grade 2\n"
        "A,Acme,ESOB,ESFM,2B,100,32,11.4,10,44,3B\nB,Acme,ESOB,ESFM,2B,50,30,6,,,\n"
    ).sheets["ratings"]
    assert ratings.select(
        "model", "duty_point", "grade", "rated_flow_m3h", "rated_head_m", "rated_power_kw"
    ).rows() == [
        ("A", "1", "2B", 100, 32, 11.4),
        ("A", "2", "3B", pytest.approx(36), 44, None),
        ("B", "1", "2B", 50, 30, 6),
    ]
    assert ratings.select("maker", "mei_type", "pei_class").unique().rows() == [("Acme", "ESOB", "ESFM")]


def test_an_order_sheet_needs_a_serial_or_an_order_on_each_row():
    readout = read(
        "Order no,Serial,Model,Guaranteed flow [m3/h],Guaranteed head [m]\nA7,,CP,90,30\n,S1,CP,80,31\n,,CP,1,2\n"
    )
    assert readout.sheets["orders"]["guaranteed_flow_m3h"].to_list() == [90, 80]
    assert "the row has no" in messages(readout)


@pytest.mark.parametrize(
    ("text", "sheet"),
    [
        ("Order no,Serial,Guaranteed flow [m3/h],Guaranteed head [m]\nA-7,S1,100,31.5", "orders"),
        ("Order no,Customer,Model,Rated flow [m3/h],Rated head [m],Family\nA-7,Acme,CP,100,31.5,C", "orders"),
        ("Order no,Model,Flow [m3/h],Head [m]\nA-7,CP,100,31.5\nA-8,CP,90,33", "orders"),
        ("Order no,Model,Rated flow [m3/h],Rated head [m]\n4711,CP,100,32\n4712,DP,50,20", "ratings"),
        ("Model,Guaranteed flow [m3/h],Guaranteed head [m]\nCP,100,32", "ratings"),
    ],
)
def test_orders_are_told_from_ratings(text, sheet):
    assert list(read(f"{text}\n").sheets) == [sheet]
