"""What factories do with their files, serials and batch names, over two nights. Each case is a model of its own."""

from datetime import date, timedelta

import pytest

from tests.lab import PUMP_HEADER, PUMP_RIG, Lab, catalogue, csv_text, pump_rows
from warehouse.queries.batch import find_tests
from warehouse.queries.pump import corrected_failure
from warehouse.storage.snapshot import open_snapshot

pytestmark = pytest.mark.slow
GOOD, BAD = 1.0, 0.8
FLOWS = (0, 50, 85, 100, 130)
FAR_FROM_DUTY = (0, 10, 20, 30, 40)
PLACEHOLDERS = {"tbd": "TBD", "zero": "0", "none": "none", "rounded": "2.60312E+11"}
LOT_PLAN = "[[batches.sampling_plan]]\nlot_size_up_to = 50\nsample_size = 5\nacceptance_number = 0"


def table(model, tests, flows=FLOWS, **above):
    """From pairs of identity and head factor."""
    names = list(tests[0][0])
    rows = [[*about.values(), *row] for about, factor in tests for row in pump_rows(factor, flows_m3h=flows)]
    return csv_text({"Model": model, **above, **PUMP_RIG}, [*names, *PUMP_HEADER], rows)


def one(model, factor, flows=FLOWS, **above):
    return table(model, [({}, factor)], flows, **{"Batch": "B1", **above})


def numbered(model, factors, **columns):
    """Tests T0, T1 and so on. A column is a function of their number."""
    tests = [
        ({"Test ID": f"{model}-T{n}", **{name: value(n) for name, value in columns.items()}}, factor + n * 1e-5)
        for n, factor in enumerate(factors)
    ]
    return table(model, tests)


def day(number):
    return date(2025, 1, 6) + timedelta(days=number)


def casing(model, serial):
    above = {"Test type": "casing", "Serial": serial, "Model": model, "Batch": "B1", "Date": "2026-03-04"}
    above["Max discharge pressure [kPa]"] = 400
    return csv_text(above, ["Test pressure [kPa]", "Hold time [s]", "Leakage"], [[700, 70, "no"]])


def wobble(n):
    return 0.005 * ((n * 7) % 5 - 2)


def first_night():
    march_3 = {"Date": "2026-03-03"}
    in_lot = {"Batch": "B1", "Lot size": 10, **march_3}
    serials = [{"Serial": f"U{n}"} for n in range(10)]
    return {
        "SN77.csv": one("retest", BAD, Serial="SN77", **march_3),
        "export.csv": one("export-a", BAD, **march_3),
        "daily.csv": table("daily", list(zip(serials, (1, 1.01, BAD), strict=False)), Batch="B1", **march_3),
        "ids.csv": table("ids", [({"Test ID": 1}, GOOD), ({"Test ID": 2}, BAD)], Batch="B1", **march_3),
        "rig1/0007.csv": one("rigs", BAD, **march_3),
        "rig2/0007.csv": one("rigs", GOOD, **march_3),
        "cell.csv": one("cell", GOOD, **march_3).replace("100.000,-10.000", "100.000,-1.000"),
        "date.csv": one("date", BAD, **march_3),
        "mended.csv": one("mended", BAD, Serial="M1", **march_3),
        "at once.csv": one("at-once", BAD, Serial="A1", **{"Test ID": "A"}, **march_3),
        "at once, corrected.csv": one("at-once", GOOD, Serial="A1", **{"Test ID": "A"}, **march_3),
        **{
            f"{model}.csv": numbered(model, (GOOD, BAD, GOOD, BAD), Serial=lambda _, s=serial: s, Batch=lambda _: "B1")
            for model, serial in PLACEHOLDERS.items()
        },
        "restart.csv": numbered(
            "restart",
            [(BAD if n >= 240 else GOOD) + wobble(n) for n in range(360)],
            Serial=lambda n: n % 6 + 1,
            Batch=lambda n: f"B{n // 6}",
            Date=lambda n: day(n // 6),
        ),
        "no batch.csv": numbered(
            "no-batch", [(BAD if n >= 240 else GOOD) + wobble(n) for n in range(360)], Date=lambda n: day(n // 6)
        ),
        "undated.csv": numbered("undated", [GOOD] * 14),
        "weeks.csv": numbered(
            "weeks",
            [(0.96 if n >= 156 else GOOD) + wobble(n) for n in range(180)],
            Batch=lambda n: f"W{n // 3 % 52 + 1:02}",
            Date=lambda n: day(n // 3 * 7),
        ),
        "SN9_first_run.csv": one("order", BAD, Serial="SN9", **march_3),
        "SN9_retest.csv": one("order", GOOD, Serial="SN9", **march_3),
        "doubt 1.csv": one("doubt", GOOD, Serial="D1", **march_3),
        "void.csv": numbered("void", [GOOD] * 5 + [BAD], Serial=lambda n: f"V-{n}", Batch=lambda _: "B1").replace(
            "Model,", "Lot size,10\nModel,"
        ),
        "oil.csv": one("oil", GOOD, Viscosity="ISO VG 46"),
        "lot.csv": table("lot", list(zip(serials, [GOOD] * 5 + [BAD] * 5, strict=True)), (95, 100, 105), **in_lot),
        "folded.csv": numbered("folded", [GOOD] * 3, Batch=["B-07", "b-07", "B -07"].__getitem__, Date=day),
        "low.csv": one("casing", 0.7, Serial="U1", **march_3),
        "low casing.csv": casing("casing", "U1"),
        "far.csv": one("casing", GOOD, FAR_FROM_DUTY, Serial="U2", **march_3),
        "far casing.csv": casing("casing", "U2"),
    }


def second_night():
    march_6 = {"Date": "2026-03-06"}
    return {
        "SN77.csv": one("retest", GOOD, Serial="SN77", **march_6),
        "export.csv": one("export-b", GOOD, Batch="B2", Date="2026-04-03"),
        "daily.csv": table("daily", [({"Serial": "U2"}, GOOD)], Batch="B1", **march_6),
        "ids.csv": table("ids", [({"Test ID": 1}, 1.01), ({"Test ID": 2}, 1.02)], Batch="B1", **march_6),
        "cell.csv": one("cell", GOOD, Date="2026-03-03"),
        "date.csv": one("date", BAD, **march_6),
        "mended.csv": one("mended", GOOD, Serial="M1", Date="2026-03-03"),
        "doubt 2.csv": one("doubt", 0.7, (120, 125, 130), Serial="D1", **march_6),
        "voids.csv": "Test ID,Reason\nvoid-T5,Air in the gauge line\n",
    }


@pytest.fixture(scope="module")
def factory(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("histories"))
    lab.configure(LOT_PLAN)
    models = "retest export-a export-b daily ids rigs cell date mended at-once restart no-batch undated weeks order"
    for model in (*models.split(), "doubt", "void", "lot", "oil", "folded", "casing", *PLACEHOLDERS):
        lab.drop(f"catalogue {model}.csv", catalogue(model))
    lab.digests = []
    for files in (first_night(), second_night()):
        for name, text in files.items():
            lab.drop(name, text)
        lab.digests.append(lab.ingest().summary)
    return lab


def has_finding(lab, code, source_file):
    return lab.value("SELECT count(*) FROM findings WHERE code = ? AND source_file = ?", code, source_file) > 0


def test_no_failure_leaves_the_yield(factory):
    """Units, those that passed at first, those that passed in the end, undecided ones, and retests."""
    wanted = {
        "retest": (1, 0, 1, 0, 1),
        "export-a": (1, 0, 0, 0, 0),
        "export-b": (1, 1, 1, 0, 0),
        "daily": (3, 2, 3, 0, 1),
        "ids": (4, 3, 3, 0, 0),
        "rigs": (2, 1, 1, 0, 0),
        "cell": (1, 1, 1, 0, 0),
        "date": (1, 0, 0, 0, 0),
        "mended": (1, 1, 1, 0, 0),
        "at-once": (1, 1, 1, 0, 0),
        **dict.fromkeys(PLACEHOLDERS, (4, 2, 2, 0, 0)),
        "restart": (360, 240, 240, 0, 0),
        "no-batch": (360, 240, 240, 0, 0),
        "undated": (14, 14, 14, 0, 0),
        "weeks": (180, 180, 180, 0, 0),
        "order": (1, 0, 1, 0, 1),
        "doubt": (1, 1, 0, 1, 1),
        "void": (6, 5, 5, 1, 0),
        "lot": (10, 5, 5, 0, 0),
        "folded": (3, 3, 3, 0, 0),
        "oil": (1, 0, 0, 1, 0),
        "casing": (2, 0, 0, 1, 0),
    }
    counts = "sum(units), sum(first_passes), sum(final_passes), sum(undecided_units), sum(retests)"
    assert {row[0]: row[1:] for row in factory.rows(f"SELECT model, {counts} FROM batches GROUP BY ALL")} == wanted


def test_only_true_corrections_replace_and_one_that_turns_a_fail_into_a_pass_is_said(factory):
    gone = factory.rows("SELECT model, state FROM test_history WHERE state <> 'current' ORDER BY 1")
    assert gone == [*((model, "superseded") for model in ("at-once", "cell", "date", "mended")), ("void", "voided")]
    for digest, name in zip(factory.digests, ("at once, corrected.csv", "mended.csv"), strict=True):
        assert name in digest.partition("A correction turned a fail into a pass")[2]
    keys = dict(factory.rows("SELECT model, test_key FROM tests"))
    assert "mended.csv" in corrected_failure(open_snapshot(factory.home), keys["mended"])
    assert corrected_failure(open_snapshot(factory.home), keys["retest"]) is None


def test_what_is_assumed_is_said(factory):
    assert all(has_finding(factory, "serial_not_unique", f"{model}.csv") for model in PLACEHOLDERS)
    assert has_finding(factory, "order_assumed", "SN9_retest.csv")
    assert has_finding(factory, "serial_reused", "restart.csv")


def test_a_pump_in_doubt_stays_in_sight_and_no_lot_is_accepted_over_it(factory):
    statuses = "SELECT serial, status FROM units WHERE serial IN ('D1', 'V-5') OR model = 'casing' ORDER BY 1"
    assert factory.rows(statuses) == [("D1", "undecided"), ("U1", "failed"), ("U2", "undecided"), ("V-5", "undecided")]
    lots = "SELECT model, lot_decision FROM batches WHERE lot_size IS NOT NULL ORDER BY 1"
    assert factory.rows(lots) == [("lot", "reject"), ("void", "incomplete")]
    found = find_tests(open_snapshot(factory.home), "v 5", 10)
    assert found.select("serial", "verdict", "status").rows() == [("V-5", "voided", "undecided")]


def test_batch_names_fold_and_come_round_and_units_without_one_are_grouped(factory):
    def names(model):
        return factory.rows("SELECT batch, units, grouped_by FROM batches WHERE model = ? ORDER BY batch_no", model)

    assert names("folded") == [("B-07", 3, "batch")]
    assert factory.rows("SELECT DISTINCT batch FROM tests WHERE model = 'folded'") == [("B-07",)]
    assert names("weeks")[51:53] == [("W52", 3, "batch"), ("W01 (2026-01-05)", 3, "batch")]
    assert names("no-batch")[:2] == [("Day 2025-01-06", 6, "day"), ("Day 2025-01-07", 6, "day")]
    assert [name for name, *_ in names("undated")] == ["Units 1 to 6", "Units 7 to 12", "Units 13 to 18"]
    assert factory.value("SELECT count(lot_decision) FROM batches WHERE grouped_by <> 'batch'") == 0
    assert {"restart", "no-batch", "weeks"} <= set(factory.frame("FROM signals")["model"])
