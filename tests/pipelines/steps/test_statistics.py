"""Units, batches and signals, from files through the real ingest."""

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from pipelines.demo import BAD_LOT, DRIFT, RERATING, RIG_BIAS
from tests.lab import PUMP_HEADER, PUMP_RIG, Lab, catalogue, csv_text, pump_file, pump_rows
from warehouse.queries.signals import new_signals
from warehouse.storage.snapshot import open_snapshot

pytestmark = pytest.mark.slow
FLOWS = (0, 50, 85, 100, 130)
COUNTS = "batch, units, first_pass_yield_pct, final_yield_pct, retests"


def on_day(number):
    return {"Tested at": f"{np.datetime64('2026-01-01') + number} 10:00"}


def batch_file(number, head_factor=1.0, name=None):
    """Six units that scatter by 0.5 %, from two suppliers; the factor is on supplier B's."""
    rng = np.random.default_rng(number)
    rows = [
        [f"T{number}-{unit}", f"S{number}-{unit}", supplier, *row]
        for unit, supplier in enumerate("ABABAB")
        for row in pump_rows(rng.normal(head_factor if supplier == "B" else 1, 0.005), flows_m3h=FLOWS)
    ]
    above = {"Model": "P-1", "Batch": name or f"B{number}", "Rig": "R1", **on_day(number), **PUMP_RIG}
    return csv_text(above, ["Test ID", "Serial", "Supplier", *PUMP_HEADER], rows)


def test_each_unit_counts_once_by_its_first_and_last_decided_test(lab):
    short = list(pump_rows(flows_m3h=range(0, 60, 10)))
    files = [
        pump_file("A2", 1.0, serial="ab1", batch="Rework", above=on_day(5)),
        pump_file("A1", 0.9, serial="AB 1", above=on_day(1)),
        pump_file("B1", serial="B", rows=short, above=on_day(1)),
        pump_file("B2", 1.0, serial="B", above=on_day(2)),
        pump_file("C1", 1.0, serial="C", above=on_day(1)),
        pump_file("C2", 0.9, serial="C", above=on_day(2)),
        pump_file("C3", serial="C", rows=short, above=on_day(3)),
        pump_file("D1", serial="D", rows=short),
        pump_file("E1", 1.0, above={"Serial": None}),
        pump_file("E2", 0.9, above={"Serial": None}),
        pump_file("F1", serial="B", model="Unknown"),
    ]
    lab.drop("catalogue.csv", catalogue())
    for number, text in enumerate(files):
        lab.drop(f"{number}.csv", text)
    lab.ingest()
    found = lab.rows(f"SELECT {COUNTS}, inconclusive_units, unrated_units FROM batches ORDER BY model")
    assert found == [("B1", 6, 60, 60, 4, 1, 0), ("B1", 1, None, None, 0, 0, 1)]
    head = lab.rows("SELECT units, mean FROM batch_metrics WHERE metric = 'head_dev_pct'")
    assert head == [(5, pytest.approx(-4, abs=0.01))]
    assert lab.rows("SELECT units, failures FROM batch_criteria WHERE criterion = 'flow_head'") == [(5, 2)]


def test_a_lot_is_decided_by_the_labs_plan_once_it_has_one(lab):
    lab.drop("catalogue.csv", catalogue())
    for batch, factors in {"Good": (1, 1, 0.9), "Bad": (1, 0.9, 1)}.items():
        for day, factor in enumerate(factors):
            above = {"Lot size": 40, **on_day(day)}
            lab.drop(f"{batch}{day}.csv", pump_file(f"{batch}{day}", factor, batch=batch, above=above))
    lab.ingest()
    decisions = "SELECT batch, lot_size, lot_decision FROM batches ORDER BY batch"
    assert lab.rows(decisions) == [("Bad", 40, None), ("Good", 40, None)]
    lab.configure("[[batches.sampling_plan]]\nlot_size_up_to = 50\nsample_size = 2\nacceptance_number = 0")
    lab.ingest()
    assert lab.rows(decisions) == [("Bad", 40, "reject"), ("Good", 40, "accept")]
    assert lab.rows("SELECT headline FROM stories") == [("P-1: lot Bad is rejected by the sampling plan",)]


def test_night_by_night_ends_as_one_clean_run_and_each_signal_is_news_once(lab, tmp_path):
    nights = [
        {
            "catalogue.csv": catalogue(),
            **{f"{n}.csv": batch_file(n, name=f"Z{99 - n}") for n in range(2, 24)},
        },
        {"24.csv": batch_file(24, 0.92), "25.csv": batch_file(25, 0.92), "wrong.csv": batch_file(40, 1.1)},
        {
            "retest.csv": pump_file("R", serial="s24-1", batch="B26", above=on_day(27)),
            "26.csv": batch_file(26),
        },
        {
            "1.csv": batch_file(1),
            "25.csv": batch_file(25, 0.92).replace(",B,", ",C,"),
            "wrong.csv": batch_file(3, name="B40").replace("3-", "40-").replace("01-04", "02-10"),
            "voids.csv": "Test ID,Void reason\nT24-1,Gauge stuck\n",
        },
    ]
    clean, news = Lab(tmp_path / "clean"), []
    for run_id, files in enumerate(nights, start=1):
        for name, text in files.items():
            lab.drop(name, text)
            clean.drop(name, text)
        lab.ingest()
        news.append(new_signals(open_snapshot(lab.home), run_id, 5))
    clean.ingest()
    assert [len(sentences) for sentences in news] == [0, 1, 0, 0]
    assert news[1][0].startswith("P-1, 3 batches up to B40: head is high, low and scattered")
    assert lab.rows("SELECT DISTINCT batch, first_run_id FROM signals ORDER BY 1") == [("B24", 2), ("B25", 2)]
    assert lab.rows("SELECT batch FROM batches WHERE batch_no <= 2 ORDER BY batch_no") == [("B1",), ("Z97",)]
    views = "batches batch_metrics batch_criteria control_limits capability changes causes stories"
    for query in (*views.split(), "(SELECT * EXCLUDE (first_run_id) FROM signals)"):
        assert_frame_equal(*(each.frame(f"FROM {query} ORDER BY ALL") for each in (lab, clean)))


def test_a_changed_rating_is_not_blamed_on_production(lab):
    """The same pumps, held from batch 24 on to 6.7 % more head."""
    lab.drop("old.csv", catalogue())
    lab.drop("new.csv", catalogue(head_m=32, valid_from="2026-01-25"))
    for number in range(1, 32):
        lab.drop(f"{number}.csv", batch_file(number))
    lab.ingest()
    centres = lab.rows("SELECT centre FROM control_limits WHERE metric = 'head_dev_pct' ORDER BY first_batch_no")
    assert [centre for (centre,) in centres] == pytest.approx([0, -6.25], abs=0.25)
    assert lab.rows("SELECT DISTINCT metric, cause FROM signals") == [("yield", "a changed rating")]
    (detail,) = lab.frame("FROM stories")["detail"]
    assert "the pumps may be as they were" in detail


def test_the_demos_stories_are_told_worst_first(demo_lab):
    lot, rig, drift = demo_lab.frame("FROM stories WHERE state = 'act' ORDER BY rank").to_dicts()
    assert (lot["model"], lot["cause"]) == (
        BAD_LOT.model,
        f"supplier {BAD_LOT.supplier} or supplier lot {BAD_LOT.lot}",
    )
    assert (rig["rig"], rig["metric"]) == (RIG_BIAS.rig, "head_dev_pct")
    assert float(rig["headline"].split()[4]) == pytest.approx(RIG_BIAS.head_pct, abs=0.4)
    assert (drift["model"], drift["cause"]) == (DRIFT.model, None)
    last = demo_lab.value("SELECT max(tested_at) FROM tests")
    assert (last - drift["since"]).days == pytest.approx(DRIFT.days_ago, abs=45)
    assert (last - rig["since"]).days == pytest.approx(RIG_BIAS.days_ago, abs=18)
    assert demo_lab.value("SELECT count(*) FROM stories WHERE model = ?", RERATING.model) == 0
