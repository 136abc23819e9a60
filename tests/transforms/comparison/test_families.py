import math

import polars as pl
from pytest import approx

from pipelines.demo import DRIFT
from tests.product_range import BEST_FLOW, MEDIAN, MOTOR_EFFICIENCY, efficiency_pct, fleet_in, head_m
from transforms.comparison.coverage import gaps, overlaps, specific_speeds, tiles
from transforms.comparison.eductors import eductor_range, pumping_cells, typical_conditions
from transforms.comparison.league import family_league, model_league
from warehouse.queries.league import model_standings
from warehouse.storage.snapshot import open_snapshot
from warehouse.writes.loading import sheets_in_force

GPM = 0.22712470704


def level_tiles(*spans):
    rows = [(name, flow, head) for name, low, high, head in spans for flow in (low, high)]
    return pl.DataFrame(rows, {"tile": pl.String, "flow_m3h": float, "head_m": float}, orient="row").with_columns(
        model="tile", family=pl.lit("F"), is_jet=False, least_head_m=0.8 * pl.col("head_m")
    )


def league_of(lab):
    return model_league(fleet_in(lab), model_standings(open_snapshot(lab.home)))


def test_a_tile_spans_the_preferred_flows_under_the_median_curve(range_lab):
    served = tiles(fleet_in(range_lab))
    assert set(served["tile"]) == {"P-1", "P-2", "R-1", "W-1", "C-1 200 mm", "C-1 230 mm"}
    own = served.filter(tile="P-1")
    assert own["flow_m3h"][[0, -1]].to_list() == approx([0.7 * BEST_FLOW, 1.2 * BEST_FLOW], rel=1e-3)
    assert own["head_m"].to_numpy() == approx(MEDIAN * head_m(own["flow_m3h"].to_numpy()), rel=1e-3)


def test_overlap_is_the_shared_area_on_log_axes():
    found = overlaps(level_tiles(("A", 10, 40, 30), ("B", 20, 160, 30 * 0.8**0.5), ("C", 10, 40, 60)))
    assert found.select("model", "other_model").rows() == [("A", "B")]
    assert found.select("shared_pct", "other_shared_pct").row(0) == approx((100 / 2 / 2, 100 / 3 / 2), abs=0.2)


def test_a_gap_is_the_unserved_part_of_a_familys_span():
    widest, outline = gaps(level_tiles(("A", 10, 20, 30), ("B", 40, 80, 30)))
    assert widest["covered_pct"][0] == approx(100 * 2 / 3, abs=0.5)
    assert 20 < widest["flow_m3h"][0] < 40
    assert widest["head_m"][0] == approx(30 * math.sqrt(0.8), rel=0.01)
    assert widest["family"].to_list() == ["Whole range", "F"]
    assert outline.filter(family="F").height == 4
    assert gaps(level_tiles(("A", 10, 20, 30), ("B", 20, 80, 30)))[0].row(1) == ("F", 100, None, None)


def test_specific_speed_is_for_one_stage_and_the_same_for_similar_pumps(range_lab):
    found = specific_speeds(fleet_in(range_lab)).rows_by_key("model", named=True, unique=True)
    expected = 2900 * math.sqrt(BEST_FLOW / 3600) / head_m(BEST_FLOW) ** 0.75
    assert (found["R-1"]["specific_speed"], found["W-1"]["specific_speed"]) == approx((expected,) * 2, rel=1e-3)
    assert found["P-2"]["specific_speed"] == approx(expected * 2**0.5 * 2**0.75, rel=1e-3)
    assert (found["W-1"]["power_basis"], found["C-1"]["source"]) == ("input", "catalogue")


def test_the_league_pools_units_and_keeps_the_two_efficiencies_apart(range_lab):
    models = league_of(range_lab)
    rows = models.rows_by_key("model", named=True, unique=True)
    best_pct = efficiency_pct(BEST_FLOW)
    assert (rows["P-1"]["pump_efficiency_pct"], rows["P-1"]["overall_efficiency_pct"]) == (
        approx(best_pct, rel=1e-4),
        None,
    )
    assert rows["W-1"]["overall_efficiency_pct"] == approx(MOTOR_EFFICIENCY * best_pct, rel=1e-4)
    assert (rows["C-1"]["first_pass_yield_pct"], rows["C-1"]["state"]) == (None, None)
    # Grade 2B passes the factors from 0.95 to 30 / H(108), which are 55 of P-1's; two of P-2 were decided.
    family = family_league(models).filter(family="P").row(0, named=True)
    assert family["first_pass_yield_pct"] == approx(100 * (55 + 3) / (101 + 3))
    assert models["model"].to_list()[:3] == ["R-1", "P-1", "P-2"]  # three passes of three do not beat 55 of 101


def test_the_league_shows_the_planted_drift_and_the_stored_capability(demo_lab):
    rows = league_of(demo_lab).rows_by_key("model", named=True, unique=True)
    for model, state, summary in demo_lab.rows("SELECT model, state, summary FROM model_states"):
        assert model not in rows or (rows[model]["state"], rows[model]["summary"]) == (state, summary)
    assert rows[DRIFT.model]["state"] == "act"
    for model, ppk in demo_lab.rows("SELECT model, min(ppk) FROM capability WHERE units >= 20 GROUP BY model"):
        assert model not in rows or rows[model]["ppk"] == ppk


def test_eductor_sizes_scale_both_flows_by_the_capacity_factor(range_lab):
    sheets = sheets_in_force(open_snapshot(range_lab.home))
    cells = pumping_cells(sheets)

    def size(model, name):
        conditions = typical_conditions(cells.filter(model=model))
        return eductor_range(sheets, cells, conditions).filter(model=model, size=name).row(0, named=True)

    liquid, steam = size("LL", "1 1/4"), size("GL", "2")
    assert (liquid["suction_flow_m3h"] / GPM, liquid["motive"] / GPM) == approx((12.87, 10.42), abs=0.01)
    assert (steam["suction_flow_m3h"] / GPM, steam["motive"] / 0.45359237) == approx((65.5, 710), rel=1e-3)
    assert (liquid["is_steam"], steam["is_steam"]) == (False, True)
