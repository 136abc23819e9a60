"""Histories in which a pump looks good and is not proven to be. Each folder of cases/proof is one model."""

import os
import shutil

import pytest

from dashboard.content.questions import answers_to
from tests.lab import REPOSITORY, Lab, catalogue, copy_of, csv_text, pump_file, pump_rows
from warehouse.queries.pump import corrected_failure
from warehouse.queries.worklist import open_questions, open_units
from warehouse.storage.snapshot import open_snapshot

pytestmark = pytest.mark.slow
CASES = REPOSITORY / "tests" / "cases" / "proof"
MARCH_3, MARCH_5 = {"Tested at": "2026-03-03"}, {"Tested at": "2026-03-05 10:00"}
MORE_MODELS = "DİK-50 PRESSURE COPY ROUND POWER NOMODEL COUNT CUT LEAK LISTED SPEED MISREAD SPELT FLOAT"
CASING = ["Casing test pressure [kPa]", "Max discharge pressure [kPa]", "Casing hold time [s]", "Casing leakage"]


def sheet(*rows):
    rows = [{"By": "Quality", "At": "2026-03-20 09:00", **row} for row in rows]
    header = list(dict.fromkeys(name for row in rows for name in row))
    return csv_text({}, header, [[row.get(name) for name in header] for row in rows])


def unreadable(test_id, **options):
    return pump_file(test_id, rows=[[*row[:-1], "4x4"] for row in pump_rows()], **options)


def of_lot(model, lot, serial, factor=1.0):
    about = {"Tested at": f"2026-03-{10 + lot} 10:00"}
    return pump_file(f"{model} {lot} {serial}", factor, serial=serial, model=model, batch=f"L{lot}", above=about)


def casing(test_id, row, date):
    return csv_text(
        {"Test type": "casing", "Test ID": test_id, "Serial": "SN70007", "Model": "LEAK", **date}, CASING, [row]
    )


def more_files():
    """For each night."""
    nameless = {"serial": "SN70003", "model": "COPY", "above": MARCH_3}
    thirsty = [[*row[:-1], f"{1.3 * float(row[-1]):.4f}"] for row in pump_rows()]
    no_power = pump_file("power b", serial="SN70004", model="POWER", above=MARCH_5).replace("Torque [N m]", "Note")
    yield {
        **{f"{model} catalogue.csv": catalogue(model) for model in MORE_MODELS.split()},
        "dik.csv": pump_file("dik a", serial="İΣ70001", model="DİK-50", batch="ÇİĞ"),
        "b pressure test.csv": pump_file(None, serial="SN70002", model="PRESSURE", above=MARCH_3),
        "c.csv": pump_file(None, 0.8, serial="SN70002", model="PRESSURE", above=MARCH_3),
        "copy.csv": pump_file(None, **nameless),
        "power a.csv": pump_file("power a", serial="SN70004", model="POWER", rows=thirsty),
        "nomodel a.csv": pump_file("nomodel a", serial="SN70005", model="NOMODEL"),
        **{f"round 1 {n}.csv": of_lot("ROUND", 1, f"R-{n}") for n in (4, 5, 6)},
        **{f"count 1 {n}.csv": of_lot("COUNT", 1, str(n)) for n in (1, 2, 3)},
        "cut a.csv": pump_file("cut a", serial="SN70006", model="CUT"),
        "leak.csv": pump_file("leak", serial="SN70007", model="LEAK"),
        "leak a.csv": casing("leak a", [900, 500, 300, "yes"], MARCH_3),
        "listed.csv": pump_file("listed", serial="SN70009", model="LISTED"),
        "speed.csv": pump_file("speed", model="SPEED", above={"Order no": "SO-502", "Rated speed [rpm]": 3100}),
        "misread a.csv": pump_file(
            "misread a", serial="SN70010", model="MISREAD", above={"Order no": "SO-503"}
        ).replace("Flow [m3/h]", "Flow [zz]"),
        "spelt.csv": pump_file("spelt", serial="SN70011", model="SPELT"),
        "float a.csv": pump_file("float a", serial="70012", model="FLOAT"),
        "release.csv": sheet({"Decision": "release", "Model": "RECALL", "Batch": "B1"}),
    }
    yield {
        "dik b.csv": unreadable("dik b", serial="İΣ70001", model="DİK-50", batch="ÇİĞ", above=MARCH_5),
        "hold.csv": sheet({"Decision": "hold", "Model": "DİK-50", "Batch": "ÇİĞ"}),
        "copy.csv": pump_file(None, 0.8, **nameless),
        "cut b.csv": pump_file("cut b", serial="SN70006", model="CUT", above=MARCH_5).partition("Flow [")[0],
        "leak b.csv": casing("leak b", [300, 200, 300, "no"], MARCH_5),
        "misread b.csv": pump_file("misread b", serial="SN70010", model="MISREAD", above=MARCH_5),
        "float b.csv": pump_file("float b", 0.8, serial="70012.0", model="FLOAT", above=MARCH_5),
        # Each order asks for 34 m of a pump that gives 30 m.
        "more orders.csv": "Order no,Serial,Model,Guaranteed flow [m3/h],Guaranteed head [m]\n"
        'SO-501,"SN70008, SN70009",LISTED,100,34\nSO-502,,SPEED,100,34\nSO-503,,MISREAD,100,34\n',
        "spelt decisions.csv": sheet(
            {"Decision": "scrap", "Model": "SPELT", "Serial": "sn-70011"},
            {"Decision": "hold", "Model": "SPELT", "Batch": "b-01"},
            {"Decision": "concession", "Model": "LISTED", "Serial": "sn-70009"},
        ),
        "power b.csv": no_power,
        "nomodel b.csv": unreadable("nomodel b", serial="SN70005", model=None, above=MARCH_5),
        **{f"round 2 {n}.csv": of_lot("ROUND", 2, f"R-{n}", 0.8) for n in (4, 5, 6)},
        **{f"count 2 {n}.csv": of_lot("COUNT", 2, str(n), 0.8) for n in (1, 2, 3)},
    }
    yield {"old copy.csv": pump_file(None, **nameless) + "\n"}


@pytest.fixture(scope="module")
def factory(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("proof"))
    lab.digests = []
    for night, files in zip(("night1", "night2", "night3"), more_files(), strict=True):
        shutil.copytree(CASES / night, lab.home.inbox, dirs_exist_ok=True, copy_function=shutil.copyfile)
        if night == "night1":
            os.utime(lab.home.inbox / "IDSERIAL3" / "SN50030 retest.csv", (1.7e9, 1.7e9))
        for name, text in files.items():
            lab.drop(name, text)
        lab.digests.append(lab.ingest().summary)
    return lab


def statuses(lab, model):
    return sorted(lab.frame("FROM units WHERE model = ?", model)["status"])


@pytest.mark.parametrize(
    ("model", "wanted"),
    [
        ("RECALL", ["failed"] * 3 + ["undecided"] * 3),
        *((model, ["failed", "undecided"]) for model in ("STOCK", "HYPHEN")),
        *((model, ["failed"]) for model in ("CONTROL", "UNDATED", "DATEONLY", "IDSERIAL3", "OLDCOPY", "ORDER")),
        *((model, ["undecided"]) for model in ("MODEL-40", "NOHINT", "VOIDMARK", "ASIDE", "DİK-50", "PRESSURE")),
        *((model, ["undecided"]) for model in ("NOMODEL", "COPY", "CUT", "LEAK", "SPEED")),
        *((model, ["failed"]) for model in ("LISTED", "MISREAD")),
        ("FLOAT", ["failed", "undecided"]),
        ("IDSERIAL2", ["conforms"]),
        ("COUNT", ["conforms"] * 3 + ["failed"] * 3),
    ],
)
def test_a_pump_conforms_only_where_every_failure_is_answered(factory, model, wanted):
    assert statuses(factory, model) == wanted


def test_a_retest_that_measures_no_power_does_not_answer_a_failure_on_power(factory):
    assert factory.value("SELECT verdict FROM tests WHERE test_id = 'power a'") == "fail"
    assert statuses(factory, "POWER") != ["conforms"]


def test_lists_and_batches_give_the_status_of_units(factory):
    snapshot = open_snapshot(factory.home)
    for status in ("failed", "undecided"):
        count = factory.value("SELECT count(*) FROM units WHERE status = ?", status)
        assert open_units(snapshot, status, None).height == count
        assert factory.value(f"SELECT sum({status}_units) FROM batches") == count
    assert factory.value("SELECT count(*) FROM units WHERE status_reason IS NULL") == 0


def test_yields_keep_a_first_failure_and_leave_out_a_pump_with_only_a_casing_test(factory):
    counts = "SELECT units, decided_units, first_passes, final_passes FROM batches WHERE model = ?"
    assert factory.rows(counts, "IDSERIAL2") == [(1, 1, 0, 1)]
    assert factory.rows(counts, "CASING") == [(2, 1, 1, 1)]


def test_a_hold_reaches_any_name_and_a_doubt_reopens_a_release(factory):
    decided = factory.rows("SELECT model, disposition, set_aside_tests FROM batches WHERE disposition IS NOT NULL")
    assert sorted(decided) == [("DİK-50", "held", 1), ("RECALL", "reopened", 0), ("SPELT", "held", 0)]


def test_a_misspelt_serial_is_scrapped_but_gets_no_concession(factory):
    decided = dict(factory.rows("SELECT model, decision FROM units WHERE model IN ('SPELT', 'LISTED')"))
    assert decided == {"SPELT": "scrap", "LISTED": None}


def test_a_lowered_rating_and_a_pass_after_many_failures_are_told(factory):
    assert "LOWERED-a: fail to pass" in factory.digests[2].partition("turned a fail into a pass")[2].split("\n\n")[0]
    key = factory.value("SELECT test_key FROM tests WHERE model = 'LOWERED'")
    assert "catalogue.csv" in corrected_failure(open_snapshot(factory.home), key)
    ((severity, message),) = factory.rows("SELECT severity, message FROM findings WHERE code = 'passed_after_failures'")
    assert severity == "warning" and "UNTILPASS" in message and "failed 5 tests" in message


def test_the_digest_counts_the_questions_and_says_why(factory):
    count = open_questions(open_snapshot(factory.home), None).height
    assert f"Waiting for an answer on the To do page: {count} pumps." in factory.digests[2]
    assert "3 pumps: the records do not show which test came last" in factory.digests[2]


def test_each_answer_settles_its_question_can_be_undone_and_survives_a_rebuild(factory, tmp_path):
    lab = copy_of(factory, tmp_path / "home")
    questions = open_questions(open_snapshot(lab.home), None)

    def answer(model, label):
        choices = answers_to(questions.filter(own_model=model).row(0, named=True))
        return next(row for name, row in choices.items() if label in name)

    answered = {
        "STOCK": (answer("STOCK", "Two pumps"), ["conforms", "failed"]),
        "HYPHEN": (answer("HYPHEN", "One pump"), ["failed"]),
        "RECALL": (answer("RECALL", "One pump"), ["failed"] * 3 + ["undecided"] * 2),
        "ROUND": (answer("ROUND", "used again"), ["conforms"] * 3 + ["failed"] * 3),
        "NOHINT": (answer("NOHINT", "The pass came last"), ["conforms"]),
        "PRESSURE": (answer("PRESSURE", "other test came last"), ["failed"]),
        "VOIDMARK": (answer("VOIDMARK", "counts"), ["conforms"]),
        "ASIDE": (answer("ASIDE", "Dismiss"), ["conforms"]),
        "NOMODEL": (answer("NOMODEL", "another pump"), ["conforms"]),
    }
    before = {model: statuses(lab, model) for model in answered}
    lab.drop("answers.csv", sheet(*(row for row, _ in answered.values())))
    lab.ingest()
    assert {model: statuses(lab, model) for model in answered} == {model: s for model, (_, s) in answered.items()}
    assert lab.rows("FROM findings WHERE source_file = 'answers.csv'") == []
    assert lab.value("SELECT set_aside_tests FROM batches WHERE model = 'ASIDE'") == 0

    nightly = [lab.rows(f"FROM {view} ORDER BY ALL") for view in ("units", "batches")]
    rebuilt = copy_of(lab, tmp_path / "rebuilt")
    rebuilt.ingest(trigger="rebuild")
    assert [rebuilt.rows(f"FROM {view} ORDER BY ALL") for view in ("units", "batches")] == nightly

    lab.drop("undone.csv", sheet(*({**row, "Decision": f"undo {row['Decision']}"} for row, _ in answered.values())))
    lab.ingest()
    assert {model: statuses(lab, model) for model in answered} == before
