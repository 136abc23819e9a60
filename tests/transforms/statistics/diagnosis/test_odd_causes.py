import polars as pl
import pytest

from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.odd_causes import odd_pump_causes

CHANGE = {"change": 1, "model": "HP", "metric": "head_dev_pct", "batches": 1, "sigma_between": 0.3}


def causes(misses, shape="shift", **change):
    """Earlier units scatter by 1 %. A pump is odd beyond 10 %."""
    earlier = [-1.0, 1.0] * 10
    units = pl.DataFrame({"miss": earlier + misses}).with_columns(
        change=pl.lit(1, pl.Int64),
        shape=pl.lit(shape),
        is_after=pl.int_range(pl.len()) >= len(earlier),
        odd_pump=pl.when(pl.col("miss").abs() > 10).then(pl.format("S{}", pl.int_range(pl.len()))),
        odd_symptom=pl.lit("head fits 5 stages, not 6"),
    )
    return odd_pump_causes(units, pl.DataFrame([CHANGE | change])).to_dicts()


@pytest.mark.parametrize("shape", ["shift", "scatter"])
def test_one_dead_stage_is_told_as_one_pump_with_its_own_size(shape):
    change = CHANGE | {"shape": shape, "direction": "low", "is_current": True}
    assert wording.headline(change, causes([-16.7, 0.5, -0.4], shape)) == (
        "HP: head is 16.7 % low in one pump, S20 (head fits 5 stages, not 6)"
    )


@pytest.mark.parametrize(
    ("misses", "change"),
    [
        ([-20.0, -3.0, -3.0], {}),  # the others are low too
        ([-17.0, -17.0, 0.0], {}),  # most of the batch
        ([-17.0, 0.0, 0.0], {"batches": 8}),
        ([-4.0, -4.0], {}),
    ],
)
def test_a_fault_of_the_line_is_not_blamed_on_a_pump(misses, change):
    assert causes(misses, **change) == []
