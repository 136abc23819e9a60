import random
from datetime import datetime, time, timedelta

import polars as pl
import pytest

from tests.transforms.pumps.histories import START, made, settled
from transforms.core.judgement import CRITERIA, GUARANTEES
from transforms.core.rules import Rules
from transforms.frames import conform
from transforms.pumps.order import is_known_later
from transforms.pumps.records import Record
from transforms.pumps.strictness import terms_of_tests

c = pl.col
NOON = START + timedelta(hours=12)


def causes(*records, **options):
    return settled(records, **options)[0].filter("is_lead")["status_cause"].to_list()


@pytest.mark.parametrize(
    ("test", "other", "is_later"),
    [
        ({"tested_at": NOON}, {"tested_at": START - timedelta(days=1), "last_run_id": 9}, True),
        ({"tested_at": NOON}, {"tested_at": START}, False),  # a date alone may be any time of its day
        ({"test_id": "T-10"}, {"test_id": "T-9"}, True),
        ({"test_id": "T-10", "rig_key": "a"}, {"test_id": "T-9", "rig_key": "b"}, False),
        ({"test_id": "day (3)"}, {"test_id": "day (2)"}, False),
        *(({"source_file": f"a/{name}.csv"}, {}, True) for name in ("SN7_Retest", "re-test 2", "SN7retest")),
        *(({"source_file": name}, {}, False) for name in ("b pressure test.csv", "pretest.csv", "retest/a.csv")),
        ({"first_run_id": 2}, {"last_run_id": 1}, True),
        ({"first_run_id": 2, "tested_at": START}, {"tested_at": START + timedelta(days=1)}, False),
        ({"test_id": "retest"}, {"first_run_id": 2}, False),  # the signs disagree
        ({"tested_at": START.replace(year=2062), "arrived_at": START}, {"tested_at": START, "first_run_id": 2}, False),
        ({"came_last_no": 1, "came_last_run_id": 3}, {"last_run_id": 2}, True),
        ({"came_last_no": 1, "came_last_run_id": 3}, {"last_run_id": 3}, False),  # nobody had seen the other
    ],
)
def test_what_is_known_to_be_later(test, other, is_later):
    assert is_known_later(Record(1, "pass", **test), Record(2, "fail", **other)) == is_later


@pytest.mark.parametrize(
    ("serial", "is_namesake"),
    [
        *((serial, True) for serial in ("ab 26007", "AB26/7", "ＡＢ-26-007", "AB.026.0007")),
        *((serial, False) for serial in ("AB-26-070", "AB-2-67", "AC-26-007")),
    ],
)
def test_a_later_failure_under_another_spelling_is_a_question(serial, is_namesake):
    found = causes(made("pass", 0, "AB-26-007"), made("fail", 1, serial))
    assert found == ["one pump" if is_namesake else "passed", "failed"]


def test_a_bare_count_from_1_asks_nothing_but_a_lone_number_does():
    lots = [range(1, 4), range(4, 7)] * 2
    tests = [made("pass" if day < 2 else "fail", day, str(n), f"B{day}") for day, lot in enumerate(lots) for n in lot]
    assert causes(*tests) == ["passed"] * 6 + ["failed"] * 6
    assert causes(*tests[:6], made("fail", 9, "5", "Recheck"))[:6] == [*["passed"] * 4, "one pump", "passed"]


def test_one_answer_settles_a_model_but_not_two_spellings_in_one_batch():
    tests = [made(verdict, day, f"P-{n}", f"B{day}") for day, verdict in enumerate(("pass", "fail")) for n in (4, 5)]
    assert causes(*tests)[:2] == ["one pump"] * 2
    assert causes(*tests, reusing=["P"])[:2] == ["passed"] * 2
    assert causes(*tests, made("fail", 0.5, "P5", "B0"), reusing=["P"])[:2] == ["passed", "one pump"]


def test_a_pass_on_a_good_rig_clears_an_earlier_suspect_pass_only():
    suspect = {"suspect_reason": "R3 reads high", "suspect_run_id": 1}
    assert causes(made("pass", 0, **suspect), made("pass", 1)) == ["passed"]
    assert causes(made("pass", 0), made("pass", 1, **suspect)) == ["faulty rig"]


@pytest.mark.parametrize(
    ("retest", "passed", "cause"),
    [
        ({}, ["flow_head", "power"], "passed"),
        ({"grade": "1B", "rated_head_m": 30.01, "rated_power_kw": 9.0}, ["flow_head", "power"], "passed"),
        ({"grade": "3B"}, ["flow_head", "power"], "other guarantee"),
        ({"rated_head_m": 29.0}, ["flow_head", "power"], "other guarantee"),
        ({"rated_power_kw": 11.0}, ["flow_head", "power"], "other guarantee"),
        ({}, ["flow_head"], "other guarantee"),
    ],
)
def test_only_a_pass_against_the_same_or_a_stricter_guarantee_answers_a_failure(retest, passed, cause):
    first = {"duty_point": 1, "grade": "2B", "rated_flow_m3h": 100.0, "rated_head_m": 30.0, "rated_power_kw": 10.0}
    guarantees = conform(pl.DataFrame([{"test_key": 0, **first}, {"test_key": 1, **first, **retest}]), GUARANTEES)
    rows = [(0, "flow_head", "pass"), (0, "power", "fail"), *((1, name, "pass") for name in passed)]
    criteria = conform(pl.DataFrame(rows, ["test_key", "criterion", "outcome"], orient="row"), CRITERIA)
    terms = terms_of_tests(guarantees.with_columns(judged_by=pl.lit("ISO 9906")), criteria, Rules())
    assert causes(made("fail", 0), made("pass", 1), terms=terms) == [cause]


def generated(seed, models=150):
    """For each model, a few pumps' records in their true order. No date, number or arrival contradicts that order."""
    rng = random.Random(seed)
    records = []
    for model in range(models):
        form, day, run_id = rng.choice(["AB-{}-0{}", "P-{}.{}", "SN 260{}/0{}"]), 0.0, 1
        for number in range(rng.randint(2, 9)):
            day += rng.choice([0.01, 0.01, 1, 3, 160])
            run_id += rng.random() < 0.5
            verdict = rng.choices(["pass", "fail", "inconclusive", "unreadable", "voided"], [12, 4, 1, 1, 1])[0]
            records.append(
                made(
                    verdict,
                    rng.choices([day + 0.3, int(day + 0.3), None], [6, 2, 1])[0],
                    form.format(1, rng.randint(4, 6)),
                    rng.choice(["B1", "B1", "B2", "Recheck", None]),
                    rng.choices(["centrifugal", "casing"], [6, 1])[0],
                    model=f"M-{model}",
                    test_id=rng.choice([f"T-{number}", "x", "y"]),
                    run_id=run_id,
                )
            )
    return records


def conforming(records):
    """The places in the list of the passes whose pump conforms."""
    return set(settled(records)[0].filter(status="conforms", verdict="pass")["test_key"])


def one_of_each_model(records, places, rng):
    return list({records[place]["model"]: place for place in rng.sample(sorted(places), len(places))}.values())


@pytest.mark.parametrize("seed", range(4))
def test_no_pump_conforms_whose_last_true_result_was_a_failure_or_unreadable(seed):
    records = generated(seed)
    passes = conforming(records)
    assert len(passes) > 100
    for place in passes:
        own = [r for r in records if (r["model"], r["serial"]) == (records[place]["model"], records[place]["serial"])]
        last = {r["test_type"]: r["verdict"] for r in own if r["verdict"] != "voided"}
        assert set(last.values()) == {"pass"}, own


@pytest.mark.parametrize("seed", range(4))
def test_a_failed_or_unreadable_record_that_is_not_known_to_be_earlier_ends_conformity(seed):
    rng, records = random.Random(seed), generated(seed)
    chosen = one_of_each_model(records, conforming(records), rng)
    added = [
        records[place]
        | {
            "verdict": rng.choice(["fail", "unreadable"]),
            "serial": rng.choice([str, str.lower, lambda s: s.replace("-", "")])(records[place]["serial"]),
            "model": rng.choice([str, lambda name: name.replace("-", " ")])(records[place]["model"]),
            "batch": rng.choice(["B1", "B9", None]),
            "tested_at": rng.choice([None, START + timedelta(days=2000)]),
            "test_id": "z",
            "run_id": max(r["run_id"] for r in records if r["model"] == records[place]["model"]) + rng.randint(0, 1),
        }
        for place in chosen
    ]
    assert len(chosen) > 50 and conforming(records + added).isdisjoint(chosen)


LOSSES = {
    "date": lambda record: {"tested_at": None},
    "time": lambda record: {"tested_at": record["tested_at"] and datetime.combine(record["tested_at"], time())},
    "separator": lambda record: {"serial": "".join(filter(str.isalnum, record["serial"]))},
    "model's separator": lambda record: {"model": record["model"].replace("-", "")},
}


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("seed", range(3))
def test_taking_something_from_a_record_never_makes_a_pump_conform(seed, loss):
    records = generated(seed)
    poorer = list(records)
    for place in one_of_each_model(records, range(len(records)), random.Random(seed)):
        poorer[place] = records[place] | LOSSES[loss](records[place])
    # By true pump: the loss may move the guess of where a serial began to name a new pump.
    before, after = ({(records[n]["model"], records[n]["serial"]) for n in conforming(h)} for h in (records, poorer))
    assert len(after) > 100 and after <= before


@pytest.mark.parametrize("seed", range(3))
def test_a_lab_with_clean_records_is_asked_nothing(seed):
    rng, records = random.Random(seed), []
    for number in range(1, 400):
        verdicts = rng.choices([["pass"], ["fail"], ["fail", "pass"], ["inconclusive", "pass"]], [8, 1, 2, 1])[0]
        serial = f"26{number // 40:02}-{number % 40:03}"
        records += [made(v, number / 7 + 2 * n, serial, f"B{number // 8}") for n, v in enumerate(verdicts)]
    assert set(causes(*records)) == {"passed", "failed"}
