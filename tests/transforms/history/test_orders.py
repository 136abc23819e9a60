"""The guarantee belongs to the pump and its order. Many seeded histories are judged in one call."""

import random
from datetime import datetime, timedelta

import polars as pl
import pytest

from tests.judge import PUMP_RATING, sheets_of
from transforms.catalogue.stated_ratings import stated_points
from transforms.core.judgement import ATTRIBUTES
from transforms.core.rules import Rules
from transforms.frames import conform
from transforms.history.orders import ORDER_RECORDS, pump_orders
from transforms.judging.all_kinds import Records, judge_records
from warehouse.schema.tables.arrivals import FREE_READINGS, IDENTITY

START = datetime(2026, 3, 3)
GRADES = ["1U", "1B", "2B", "2U", "3B"]
DUTY = {"guaranteed_flow_m3h": 100.0, "guaranteed_head_m": 30.0}
STRICT = {"order_no": "SO-1", "guaranteed_grade": "1U", **DUTY}
# Against 30 m at grade 2B, 0.97 passes and 0.8 fails. Against 1U both fail.
SHORT, WEAK = 0.97, 0.8


def record(serial="SN50013", day=0, factor=SHORT, **stated):
    return {"serial": serial, "tested_at": START + timedelta(days=day), "factor": factor, "batch": "B1", **stated}


def judged(tests, orders=(), ratings=(PUMP_RATING,)):
    rows = [
        {"test_key": key, "test_type": "centrifugal", "model": "M", "source_file": f"{key}.csv", **test}
        for key, test in enumerate(tests)
    ]
    stated = pl.DataFrame(rows, infer_schema_length=None)
    flow = pl.col("stated_flow_m3h")
    readings = (
        stated.select("test_key", "factor", pl.col("^guaranteed_(flow|head|efficiency)_.*$", "^rated_.*$").cast(float))
        .join(pl.DataFrame({"stated_flow_m3h": range(0, 140, 10), "point_no": range(1, 15)}), how="cross")
        .with_columns(flow.cast(float), source_row="point_no", speed_rpm=2900.0)
        .with_columns(stated_head_m=pl.col("factor") * (40 - flow**2 / 1000))
        .drop("factor")
        .sort("test_key", "point_no")
    )
    attributes = pl.DataFrame(schema=ATTRIBUTES)
    on_record = conform(stated.with_columns(is_current=True, model_key="model", batch_key="batch"), ORDER_RECORDS)
    of_pumps = pump_orders(on_record, stated_points(readings, attributes)[0], Rules())
    identity = conform(stated, {**IDENTITY, "arrived_at": pl.Datetime("us")})
    records = Records(identity, readings, pl.DataFrame(schema=FREE_READINGS.schema), attributes, of_pumps)
    return judge_records(records, sheets_of(orders=list(orders), ratings=list(ratings)), Rules())


def verdicts(tests, orders=(), **sheets):
    return judged(tests, orders, **sheets).tests["verdict"].to_list()


def histories(seed):
    """Pumps with an order each and two to four tests, which spell the serial in any way and state part of the order."""
    rng, tests, orders = random.Random(seed), [], []
    for pump in range(150):
        order = {"order_no": f"SO-{pump}", "guaranteed_grade": rng.choice(GRADES), **DUTY}
        order["guaranteed_head_m"] = rng.choice([27.0, 30.0, 33.0])
        is_on_sheet = rng.random() < 0.5
        if is_on_sheet:
            orders.append(order)
        for place in range(rng.randint(2, 4)):
            serial = rng.choice(["AB-{}", "ab {}", "AB0{}", "Ab/00{}"]).format(50000 + pump)
            stated = {"order_no": order["order_no"]} if place < 2 or rng.random() < 0.5 else {}
            if not is_on_sheet and (place == 0 or rng.random() < 0.3):
                stated = order
            day = rng.choice([0, 1, 30, 200])
            tests.append(record(serial, day, rng.uniform(0.8, 1.2), pump=pump, batch=rng.choice("AB"), **stated))
    return tests, orders


@pytest.mark.parametrize("seed", range(3))
def test_taking_one_order_number_away_never_turns_a_failure_into_a_pass(seed):
    tests, orders = histories(seed)
    rng = random.Random(seed)
    chosen = {test["pump"]: key for key, test in rng.sample(list(enumerate(tests)), len(tests)) if "order_no" in test}
    without = [test | {"order_no": None} if key in chosen.values() else test for key, test in enumerate(tests)]
    changes = list(zip(verdicts(tests, orders), verdicts(without, orders), strict=True))
    assert ("fail", "fail") in changes
    assert [tests[key] for key, change in enumerate(changes) if change == ("fail", "pass")] == []


def test_a_test_that_omits_its_order_is_judged_as_if_it_stated_it():
    tests, orders = histories(7)
    tests = [test | {"tested_at": START} for test in tests]
    first = {test["pump"]: test for test in reversed(tests)}
    complete = [first[test["pump"]] | {"factor": test["factor"]} for test in tests]
    columns = ["verdict", "order_no", "rated_head_m", "grade"]
    assert judged(tests, orders).tests[columns].rows() == judged(complete, orders).tests[columns].rows()


def test_the_order_of_arrival_changes_nothing():
    tests, orders = histories(8)
    assert verdicts(tests, orders) == verdicts(tests[::-1], orders)[::-1]


@pytest.mark.parametrize("seed", range(2))
def test_nothing_in_a_file_makes_a_pump_pass_that_fails_its_order_sheet(seed):
    rng, plain, loosened, orders = random.Random(seed), [], [], []
    claims = {
        "guaranteed_grade": [*GRADES, "small", "API 610"],
        "guaranteed_standard": ["API 610", "NFPA 20", "ISO 9906"],
        "guaranteed_flow_m3h": [80, 99.5, 120],
        "guaranteed_head_m": [26, 29.8, 34],
        "rated_speed_rpm": [2750, 3050],
    }
    for pump in range(300):
        order = {"order_no": f"SO-{pump}"}
        orders.append({**order, **DUTY, "guaranteed_grade": rng.choice(GRADES), "rated_speed_rpm": 2900})
        plain.append(record(f"SN{50000 + pump}", factor=rng.uniform(0.8, 1.2), **order))
        loosened.append(plain[-1] | {name: rng.choice(values) for name, values in claims.items() if rng.random() < 0.5})
    changes = set(zip(verdicts(plain, orders), verdicts(loosened, orders), strict=True))
    assert {after for before, after in changes if before == "fail"} == {"fail"}
    assert ("pass", "fail") in changes  # a stricter grade counts


LOOSE = STRICT | {"guaranteed_head_m": 24.0, "guaranteed_grade": "3B"}
COUNT = [record(serial, **STRICT) for serial in "12"]


@pytest.mark.parametrize(
    ("tests", "verdict"),
    [
        ([record(**DUTY, guaranteed_grade="1U"), record(day=2)], "fail"),
        ([record(**STRICT), record(day=2, guaranteed_grade="3B")], "fail"),
        ([record("26-007", **STRICT), record("26/7")], "fail"),
        ([record("SN50103", **STRICT), record("SN50013")], "pass"),
        ([record("TBD", **STRICT), record("TBD")], "pass"),
        ([*COUNT, record("2", day=1)], "fail"),
        ([*COUNT, record("2", day=1, batch="B2")], "inconclusive"),
        ([*COUNT, record("1", batch="B2"), record("2", batch="B2")], "pass"),
        ([record(**STRICT), record(day=400)], "inconclusive"),
        ([record(**STRICT), record(day=400, factor=1.02)], "pass"),
        ([record(**LOOSE), record(day=400, factor=WEAK)], "fail"),
        ([record(**STRICT), record(**LOOSE | {"order_no": "SO-2"}), record(factor=WEAK)], "inconclusive"),
        ([record(**STRICT), record(**LOOSE), record(factor=WEAK)], "inconclusive"),
    ],
)
def test_the_last_test_is_held_to_an_order_only_where_it_is_clearly_its_own(tests, verdict):
    assert verdicts(tests)[-1] == verdict


def test_an_order_sheet_that_lists_a_serial_does_not_bind_a_later_pump_with_that_serial():
    orders = [STRICT | {"serial": serial} for serial in ("1", "2", "SN50013")]
    ordered = [record(serial, order_no="SO-1") for serial in ("1", "2", "SN50013")]
    later = [record(serial, day=400, batch="B9") for serial in ("1", "2", "SN50013")]
    assert verdicts(ordered + later, orders) == ["fail"] * 3 + ["pass", "pass", "inconclusive"]


def test_an_order_from_another_test_does_not_hide_the_serials_own_line():
    orders = [LOOSE, STRICT | {"order_no": "SO-2", "serial": "SN50013"}]
    assert verdicts([record(order_no="SO-1"), record(factor=WEAK)], orders)[-1] == "inconclusive"


@pytest.mark.parametrize(
    ("on_sheet", "in_file", "factor", "verdict"),
    [
        ("2B", "1B", 0.96, "fail"),
        ("2B", "1U", SHORT, "inconclusive"),
        ("2B", "1U", 1.02, "pass"),
        ("1B", "3B", 1.0, "pass"),
        (None, "3B", 0.94, "inconclusive"),
        (None, "3B", SHORT, "pass"),
    ],
)
def test_a_pass_must_hold_by_the_sheets_grade_and_by_the_files(on_sheet, in_file, factor, verdict):
    test = record(factor=factor, order_no="SO-1", guaranteed_grade=in_file)
    assert verdicts([test], [STRICT | {"guaranteed_grade": on_sheet}]) == [verdict]


def test_an_undated_test_is_held_to_the_rating_of_its_arrival():
    ratings = [PUMP_RATING, PUMP_RATING | {"rated_head_m": 24, "valid_from": datetime(2027, 1, 1)}]
    tests = [record(f"SN{year}", factor=WEAK, tested_at=None, arrived_at=datetime(year, 6, 1)) for year in (2026, 2027)]
    assert verdicts(tests, ratings=ratings) == ["fail", "pass"]


@pytest.mark.parametrize(
    ("head_m", "grade", "factor", "has_note"),
    [(39.5, None, 1.01, True), (39.5, "1U", 1.01, False), (43.0, None, 1.01, False), (38.5, None, SHORT, False)],
)
def test_a_failure_by_an_inherited_grade_alone_gets_a_note(head_m, grade, factor, has_note):
    """The curve has 37.5 m at 50 m³/h, times the factor. That is 4 % short of 39.5 m, and 12 % short of 43 m."""
    second = {"duty_point": 2, "guaranteed_flow_m3h": 50, "guaranteed_head_m": head_m, "guaranteed_grade": grade}
    result = judged([record(factor=factor, order_no="SO-1")], [STRICT | {"duty_point": 1}, STRICT | second])
    criterion = result.details.criteria.filter(criterion="flow_head_2").row(0, named=True)
    assert criterion["outcome"] == "fail"
    assert ("Grade 2" in criterion["note"]) == has_note
    assert ("grade_inherited" in result.details.findings["code"]) == has_note
