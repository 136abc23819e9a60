"""What is left out of a batch must not leave it looking clean."""

from datetime import datetime

import pytest

from dashboard.content.batch_blocks import batch_answer
from dashboard.content.blocks import Notice
from dashboard.content.pump_story import status_notices
from dashboard.reports.batch import batch_report, find_batch
from dashboard.reports.certificates.batch import batch_certificate
from dashboard.reports.certificates.standing import CONFORMS, standing_of
from tests.bench import read
from tests.lab import Lab, catalogue, many_pumps_file, pump_file, pump_rows
from transforms.core.rules import Rules
from transforms.units.systems import Units
from warehouse.queries.certificates import pump_of_test
from warehouse.queries.pump import pump_story
from warehouse.storage.snapshot import open_snapshot

pytestmark = pytest.mark.slow
PLAN = "[[batches.sampling_plan]]\nlot_size_up_to = 100\nsample_size = 1\nacceptance_number = 0\n"
LATER, EARLIER = {"Tested at": "2026-03-04 10:00"}, {"Tested at": "2026-03-02 10:00"}
OPEN = ("cell", "efficiency", "overwritten", "earlier", "released", "short")
CLOSED = ("mended", "retested", "nameless", "B1")


def faulty(name, torque="4x4", **identity):
    rows = [[*row[:-1], torque] for row in pump_rows()]
    return pump_file(f"{name}-bad", rows=rows, **{"batch": name.upper(), "model": "p-1", **identity})


@pytest.fixture(scope="module")
def factory(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("factory"))
    lab.configure(PLAN)
    lab.drop("catalogue.csv", catalogue())
    lab.drop("makers.csv", "Model,Maker,Rated flow [m3/h],Rated head [m]\nM-1,Acme,100,30\nM-2,Rival,100,30\n")
    lab.drop("own.csv", pump_file("own", model="M-1"))
    for name in (*OPEN, *CLOSED):
        lab.drop(f"{name}_good.csv", pump_file(name, batch=name, above={"Lot size": 10}))
    for name in ("cell", "overwritten", "earlier", "mended", "retested"):
        lab.drop(f"{name}.csv", faulty(name))
    lab.drop("efficiency.csv", faulty("efficiency", torque=1))
    lab.drop("nameless.csv", faulty("nameless", serial="TBD"))
    lab.drop("short.csv", faulty("short", serial="7"))
    lab.drop("day.csv", many_pumps_file({"d1": 1, "d2": 1}).replace("d2,S-d2,0.000", "d2,S-d2,4x4"))
    lab.drop("decisions.csv", "Decision,Model,Batch,By,At\nrelease,P-1,released,QM,2026-03-03 12:00\n")
    for name, day in (("loose", EARLIER), ("loose_later", LATER)):
        lab.drop(f"{name}_good.csv", pump_file(name, serial=name, batch="", above=day))
        lab.drop(f"{name}.csv", faulty(name, serial=name, batch=""))
    lab.summary = str(lab.ingest())
    lab.at_first = dict(lab.rows("SELECT batch, set_aside_tests FROM batches WHERE grouped_by = 'batch'"))
    lab.drop("released.csv", faulty("released"))
    lab.drop("overwritten.csv", pump_file("another", batch="overwritten"))
    lab.drop("before.csv", pump_file("before", serial="S-earlier-bad", batch="earlier", above=EARLIER))
    lab.drop("namesake.csv", pump_file("namesake", serial="7", batch="B1", above=LATER))
    lab.drop("mended.csv", pump_file("mended-bad", batch="mended"))
    lab.drop("nameless.csv", pump_file("nameless-bad", serial="TBD", batch="nameless"))
    lab.drop("again.csv", pump_file("again", serial="S-retested-bad", batch="retested", above=LATER))
    lab.drop("day.csv", many_pumps_file({"d1": 1}))
    lab.ingest()
    return lab


def test_no_lot_is_accepted_until_the_file_is_mended_or_the_pump_retested(factory):
    assert factory.at_first == dict.fromkeys((*OPEN, *CLOSED), 1) | {"released": 0}
    query = "SELECT batch, set_aside_tests, lot_decision FROM batches WHERE grouped_by = 'batch'"
    found = {row[0]: row[1:] for row in factory.rows(query)}
    assert found == dict.fromkeys(OPEN, (1, "incomplete")) | dict.fromkeys(CLOSED, (0, "accept"))
    assert factory.rows("SELECT batch FROM batches WHERE disposition = 'reopened'") == [("released",)]


@pytest.mark.parametrize(("name", "is_clean"), [("cell", False), ("mended", True)])
def test_no_document_is_clean_over_a_test_that_was_set_aside(factory, name, is_clean):
    snapshot = open_snapshot(factory.home)
    batch = find_batch(snapshot, "P-1", name)
    assert ("Set aside" not in batch_answer(batch).text) == is_clean
    # Where every pump is tested, no sampling plan holds the certificate back.
    certificate = batch_certificate(snapshot, batch | {"lot_size": None}, Units())
    for report in (batch_report(snapshot, "P-1", name, Rules(), Units()), certificate):
        statement = next(block for block in report.blocks if isinstance(block, Notice))
        assert statement.title.startswith("✓") == is_clean


@pytest.mark.parametrize(
    ("test_id", "conforms"),
    [("loose", False), ("loose_later", True), ("before", False), ("again", True), ("namesake", True), ("cell", True)],
)
def test_a_pump_does_not_conform_while_its_latest_test_is_set_aside(factory, test_id, conforms):
    snapshot, key = (
        open_snapshot(factory.home),
        factory.value(f"SELECT test_key FROM tests WHERE test_id = '{test_id}'"),
    )
    assert (standing_of(pump_of_test(snapshot, key).row(0, named=True)) == CONFORMS) == conforms
    assert status_notices(pump_story(snapshot, key))[-1].title.endswith("Conforms") == conforms


def test_the_digest_counts_a_file_that_loaded_only_in_part(factory):
    headline, files = factory.summary.splitlines()[:2]
    assert headline.endswith("1 test set aside") and "(1 only in part)" in files


def test_a_model_with_production_tests_is_not_taken_for_a_competitors_in_silence(factory):
    ((warning,),) = factory.rows("SELECT remark FROM findings WHERE code = 'maker_unclear'")
    assert '"M-1"' in warning and "lab.maker" in warning


@pytest.mark.parametrize(("right", "wrong"), [("Flow [m3/h]", "Flow"), ("[°C],20", "[°C],2x0")])
def test_a_table_that_is_refused_whole_still_names_its_tests(right, wrong):
    files = pump_file("one"), many_pumps_file({"a": 1, "b": 1})
    found = read(*(file.replace(right, wrong) for file in files)).set_aside
    assert sorted(found.select("serial", "model", "batch", "tested_at").rows()) == [
        ("S-a", "P-1", "B1", None),
        ("S-b", "P-1", "B1", None),
        ("S-one", "P-1", "B1", datetime(2026, 3, 3, 10)),
    ]
