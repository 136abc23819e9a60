"""Decisions over three nights and a rebuild. Each case is a batch of its own."""

from types import SimpleNamespace

import pytest

from pipelines.steps.units import follow_rig_faults
from tests.lab import Lab, catalogue, pump_file, pump_rows
from transforms.statistics.batch_rules import BatchRules
from warehouse.queries.worklist import batches_awaiting, open_units
from warehouse.settings import Settings
from warehouse.storage.draft import Draft
from warehouse.storage.snapshot import open_snapshot

pytestmark = pytest.mark.slow
HEADER = "Decision,Model,Batch,Serial,Test ID,By,At,Note"
LATER = {"Tested at": "2026-03-09 10:00"}
LOT_OF_ONE = {"Lot size": 1}
BATCHES = ("stays", "fails", "corrected", "held", "undone", "again", "scrap", "concession", "lapses", "void", "wild")


def sheet(*rows, day=4):
    """From decision, batch, serial and test id."""
    lines = [f"{word},p-1,{','.join([*about, '', ''][:3])},Quality,2026-03-{day:02},Seen" for word, *about in rows]
    return "\n".join([HEADER, *lines, ""])


def of(batch, factor=1.0, **options):
    return pump_file(options.pop("test_id", batch), factor, serial=f"S-{batch}", batch=batch, **options)


def nights():
    wild = list(pump_rows(0.8))
    wild[3][2] = "500"
    yield {
        "catalogue.csv": catalogue(),
        **{
            f"{name}.csv": of(name, 0.8 if name in ("scrap", "concession", "lapses", "void") else 1) for name in BATCHES
        },
        "stays.csv": of("stays", above=LOT_OF_ONE),
        "wild.csv": of("wild", rows=wild),
        "worse.csv": of("worse", 0.8),
    }
    yield {
        "decisions.csv": sheet(
            *(("Release", name.upper()) for name in ("stays", "fails", "corrected", "held", "again")),
            *(("hold", "held"), ("hold", "undone"), ("undo hold", "undone"), ("hold", "nowhere"), ("ship", "stays")),
            *(("scrap", "", "s-scrap"), ("concession", "", "S-concession"), ("concession", "", "S-lapses")),
            *(("void", "", "", "void"), ("concession", "", "S-worse")),
        ),
        "reading.csv": f"{HEADER},Row\nleave out,P-1,,,wild,Lab,2026-03-04,Misread,17\n",
    }
    yield {
        "decisions.csv": sheet(("release", "scrap"), day=10),
        "stays 2.csv": of("stays", 1.01, test_id="stays 2", above=LATER),
        "stays.csv": of("stays", above=LOT_OF_ONE) + "\n",
        "fails 2.csv": of("fails", 0.8, test_id="fails 2", above=LATER),
        "again 2.csv": of("again", 0.8, test_id="again 2", above=LATER),
        "lapses 2.csv": of("lapses", 0.7, test_id="lapses 2", above=LATER),
        "corrected.csv": of("corrected", 0.8),
        "worse.csv": of("worse", 0.6),
        "concession.csv": of("concession", 0.8) + "\n",
        "void.csv": of("void", above=LATER),
    }
    yield {"more.csv": sheet(("release", "again"), day=11)}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("decisions"))
    lab.configure("[batches]\naql_pct = 1.5")
    lab.digests, lab.yields, lab.warned = [], [], []
    for files in nights():
        for name, text in files.items():
            lab.drop(name, text)
        lab.digests.append(lab.ingest().summary)
        lab.yields.append(dict(lab.rows("SELECT batch, final_yield_pct FROM batches")))
        lab.warned.append(set(lab.frame("FROM findings WHERE source_file = 'decisions.csv'")["code"]))
    return lab


def dispositions(lab):
    return dict(lab.rows("SELECT batch, disposition FROM batches WHERE disposition IS NOT NULL"))


def test_the_last_decision_stands_until_new_evidence_reopens_it_and_the_digest_says_so(lab):
    assert dispositions(lab) == {
        **dict.fromkeys(("stays", "again", "scrap"), "released"),
        **dict.fromkeys(("fails", "corrected"), "reopened"),
        "held": "held",
    }
    assert ["Reopened batches" in digest for digest in lab.digests] == [False, False, True, False]
    assert "P-1, batch fails: after its release, test fails 2 failed" in lab.digests[2]


def test_none_is_erased_and_a_wrong_one_is_pointed_out(lab):
    assert lab.value("SELECT count(*) FROM decisions") == 17
    assert lab.warned[1] == {"unknown_decision", "decision_unmatched"}


def test_only_a_void_or_a_left_out_reading_changes_a_yield(lab):
    before, after = lab.yields[:2]
    assert {name for name in before if before[name] != after[name]} <= {"void", "wild"} and after["void"] is None
    assert lab.rows("SELECT source_row FROM points WHERE left_out LIKE 'Misread%'") == [(17,)]


def test_a_void_does_not_reach_the_retest_that_is_saved_over_its_file(lab):
    history = "SELECT state, verdict FROM test_history WHERE test_id = 'void' ORDER BY test_key"
    assert lab.rows(history) == [("voided", "fail"), ("current", "pass")]


def test_what_is_decided_leaves_the_worklist(lab):
    decided = lab.rows("SELECT serial, status, decision FROM units WHERE decision IS NOT NULL ORDER BY 1")
    assert decided == [("S-concession", "failed", "concession"), ("S-scrap", "failed", "scrap")]
    snapshot = open_snapshot(lab.home)
    failed = open_units(snapshot, "failed", None)
    assert set(failed["test_id"]) == {"fails 2", "again 2", "lapses 2", "corrected", "wild", "worse"}
    waiting = batches_awaiting(snapshot, None)["batch"]
    assert set(waiting[:2]) == {"fails", "corrected"} and {"stays", "again", "scrap"}.isdisjoint(waiting)


def test_a_rebuild_comes_to_the_same(lab):
    views = ("decisions", "batches", "units", "test_history", "verdict_changes")
    before = [lab.rows(f"FROM {view} ORDER BY ALL") for view in views]
    lab.ingest(trigger="rebuild")
    assert [lab.rows(f"FROM {view} ORDER BY ALL") for view in views] == before


def test_a_suspect_pass_is_no_conforming_unit_stops_its_lot_and_reopens_its_batch(lab, tmp_path):
    draft = Draft(Lab(tmp_path).home, open_snapshot(lab.home).path)
    basis = SimpleNamespace(settings=Settings(batches=BatchRules(aql_pct=1.5)))

    def with_suspect(test_id):
        marked = "SELECT test_key, 9 AS first_run_id, 'R1 reads high' AS reason FROM tests WHERE test_id = ?"
        draft.execute(f"INSERT INTO store.suspect_tests BY NAME {marked}", [test_id])
        follow_rig_faults(draft, basis)
        wanted = "status, lot_decision, disposition"
        return draft.rows(f"SELECT {wanted} FROM units JOIN batches USING (batch) WHERE batch = 'stays'")

    assert with_suspect("stays") == [("conforms", "accept", "released")]  # it passed again, on a good rig
    assert with_suspect("stays 2") == [("suspect", "incomplete", "reopened")]
    assert open_units(draft, "suspect", None)["test_id"].to_list() == ["stays 2"]
    draft.close()
