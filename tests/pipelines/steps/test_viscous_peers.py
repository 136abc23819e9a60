import pytest
from pytest import approx

from tests.lab import csv_text
from tests.order_range import law_point
from warehouse.queries.comparison import load_fleet
from warehouse.storage.snapshot import open_snapshot


@pytest.mark.slow
def test_viscous_tests_of_an_unrated_model_shape_neither_its_band_nor_its_reference(lab):
    """Most of its tests are with oil, and 15 % low."""
    rows = [
        ["V", f"T{number}", cst, 2900, flow, head * share, power]
        for number, (cst, share) in enumerate([(1, 1)] * 3 + [(200, 0.85)] * 4)
        for flow, head, power in (law_point(flow, 76) for flow in range(0, 131, 13))
    ]
    header = ["Model", "Test ID", "Viscosity [cSt]", "Speed [rpm]", "Flow [m3/h]", "Head [m]", "Shaft power [kW]"]
    lab.drop("tests.csv", csv_text({}, header, rows))
    lab.ingest()
    snapshot = open_snapshot(lab.home)
    assert snapshot.rows("SELECT peer_state, count(*), max(peer_head_dev_pct) FROM tests GROUP BY 1 ORDER BY 1") == [
        ("compared", 3, approx(0, abs=0.01)),
        ("viscous liquid", 4, None),
    ]
    assert load_fleet(snapshot).production.table["bep_head_m"].to_list() == approx([32] * 3, rel=1e-3)
