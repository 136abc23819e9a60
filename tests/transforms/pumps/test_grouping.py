from datetime import timedelta

import polars as pl
import pytest

from tests.transforms.pumps.histories import START, made
from tests.transforms.pumps.histories import settled as grouped
from transforms.history.batches import batch_names, time_groups


def verdicts(*tests):
    return grouped(tests)[0].filter("is_lead").select("first_verdict", "final_verdict").rows()


@pytest.mark.parametrize(
    ("story", "first", "final"),
    [
        ("fail pass", "fail", "pass"),
        ("pass fail", "pass", "fail"),
        ("inconclusive pass", "pass", "pass"),
        ("pass inconclusive", "pass", "inconclusive"),
        ("pass unrated", "pass", "inconclusive"),
        ("fail inconclusive", "fail", "fail"),
        ("pass inconclusive pass", "pass", "pass"),
        ("voided", "inconclusive", "inconclusive"),
        ("voided voided", "inconclusive", "inconclusive"),
        ("voided pass", "pass", "pass"),
        ("fail voided", "fail", "fail"),
        ("pass voided", "pass", "pass"),
        ("unrated unrated", "unrated", "unrated"),
    ],
)
def test_a_units_first_and_final_verdict(story, first, final):
    assert verdicts(*(made(verdict, day) for day, verdict in enumerate(story.split()))) == [(first, final)]


@pytest.mark.parametrize(
    ("performance", "unit"), [("fail", "fail"), ("inconclusive",) * 2, ("voided", "inconclusive"), ("pass", "pass")]
)
def test_a_casing_pass_redeems_nothing(performance, unit):
    assert verdicts(made(performance), made("pass", 1, batch=None, kind="casing")) == [(unit, unit)]


@pytest.mark.parametrize("serial", ["TBD", "t.b.d.", "0", "0000", "None", "N/A", "?", "XXXX", "2.60312E+11", "2,6E+11"])
def test_a_placeholder_merges_no_pumps(serial):
    units, codes = grouped([made("pass", 0, serial), made("fail", 1, serial)])
    assert (units["is_lead"].sum(), codes) == (2, {"serial_not_unique"})


@pytest.mark.parametrize(("serial", "pumps"), [("awaited", 4), ("99999", 4), ("260312000000", 4), ("12E345", 1)])
def test_a_made_up_serial_is_known_by_its_many_tests(serial, pumps):
    assert len(verdicts(*(made("fail", day, serial) for day in range(4)))) == pumps
    assert len(verdicts(made("fail", 0, serial), made("pass", 1, serial))) == 1


@pytest.mark.parametrize("form", ["{}", "{:03}", "P-{}"])
@pytest.mark.parametrize("has_batches", [True, False])
def test_serials_that_start_again_are_new_pumps_and_keep_their_retests(form, has_batches):
    tests = [
        made("pass" if day < 2 else "fail", day, form.format(n), f"B{day}" if has_batches else None)
        for day in range(4)
        for n in (1, 2, 3)
    ]
    retest = tests[-1] | {"verdict": "pass", "tested_at": START + timedelta(days=3.5), "run_id": 2}
    assert verdicts(*tests, retest) == [("pass", "pass")] * 6 + [("fail", "fail")] * 5 + [("fail", "pass")]


def test_rework_and_repeated_tests_stay_with_their_pumps():
    first = [made("fail" if n > 2 else "pass", 0, f"S{n}") for n in range(1, 6)]
    assert len(verdicts(*first, *(made("pass", 3, f"S{n}", "Rework") for n in (2, 3, 4, 5)))) == 5
    audit = [made("pass", day, f"2603-{n:03}", f"B{day}") for day in range(3) for n in (1, 2, 3)]
    assert len(verdicts(*audit)) == 3
    assert len(verdicts(*(made("pass", day, f"S{n}", None) for day in range(2) for n in (1, 2, 3)))) == 3
    assert len(verdicts(made("pass", 0, "2603-001"), made("fail", 365, "2603-001"))) == 2


@pytest.mark.parametrize("day", [0, None])
@pytest.mark.parametrize(
    ("failed", "passed", "final"),
    [
        ("SN9_first_run", "SN9_retest", "pass"),
        ("x", "a", "inconclusive"),
        ("SN9 retest", "SN9", "fail"),
        ("T10", "T9", "fail"),
    ],
)
def test_without_times_a_failure_counts_as_the_first_test(day, failed, passed, final):
    tests = made("pass", day, test_id=passed), made("fail", day, test_id=failed)
    assert verdicts(*tests) == verdicts(*reversed(tests)) == [("fail", final)]
    assert grouped(tests)[1] == {"order_assumed"}


@pytest.mark.parametrize("day", [0, None])
def test_a_failure_that_comes_a_night_after_the_pass_is_the_last_word(day):
    assert verdicts(made("pass", day), made("fail", day, run_id=2)) == [("fail", "fail")]
    assert verdicts(made("fail", day), made("pass", day, run_id=2)) == [("fail", "pass")]


def test_a_count_that_starts_at_1_on_a_second_day_is_no_retest():
    tests = [made("fail" if (day, n) == (0, 2) else "pass", day, str(n), None) for day in (0, 1) for n in (1, 2, 3)]
    assert sorted(verdicts(*tests)) == [("fail", "fail")] + [("pass", "pass")] * 5
    assert len(verdicts(*tests[:5])) == 3


def names(days):
    """From batch name, day and units."""
    rows = [("p", name.lower(), (START + timedelta(days=day)).date(), units, name) for name, day, units in days]
    frame = pl.DataFrame(rows, ["model_key", "batch_key", "day", "units", "spelling"], orient="row")
    return batch_names(frame).sort("day", "batch")["batch"].to_list()


def test_a_batch_name_comes_round_after_months_or_after_many_whole_batches():
    assert names([("w1", 1, 1), ("W1", 0, 1), ("W1", 100, 1), ("w1", 364, 1)]) == ["W1"] * 3 + ["W1 (2027-01-04)"]
    daily = [(f"D{day % 20}", day, 6) for day in range(40)]
    assert len(set(names(daily))) == 40
    assert len(set(names([*daily[:20], ("D0", 30, 1)]))) == 20


def test_a_long_day_is_charted_in_parts():
    units = pl.DataFrame({"unit_key": range(25), "model_key": "p", "tested_at": START, "counter": "1"})
    assert time_groups(units)["batch"].value_counts().sort("batch").rows() == [
        ("Day 2026-01-05", 12),
        ("Day 2026-01-05, part 2", 12),
        ("Day 2026-01-05, part 3", 1),
    ]
