"""Honest synthetic tests on coarse instruments, and copies among them."""

import numpy as np
import polars as pl
import pytest

from transforms.frames import conform
from transforms.statistics.copies import TEST_READINGS, find_copies

SET_FLOWS = np.array([0.0, 6, 12, 18, 24, 28])


def honest(seed, count, power_step, head_step, noise=0.003, flows=SET_FLOWS, unit=1.0):
    """Pumps differ by 1.5 %. The meters round to their steps, in a unit that is then converted."""
    rng = np.random.default_rng(seed)

    def read(values, step):
        true = values * rng.normal(1, 0.015, (count, 1)) * rng.normal(1, noise, (count, len(flows)))
        return (np.round(true / step) * step * unit).tolist()

    return {
        "flow_m3h": [(flows * unit).tolist()] * count,
        "head_m": read(180 - 0.11 * flows**2, head_step),
        "power_kw": read(6 + 0.33 * flows, power_step),
    }


def copies_among(readings):
    tests = pl.DataFrame(readings).with_row_index("test_key").with_columns(model_key=pl.lit("m"), model_tests=pl.len())
    return find_copies(conform(tests, TEST_READINGS)).sort("test_key").rows()


@pytest.mark.parametrize("power_step", [0.01, 0.05, 0.1, 0.5])
@pytest.mark.parametrize("head_step", [0.1, 1, 5])
@pytest.mark.parametrize("count", [10, 1000])
def test_at_most_one_honest_test_in_a_hundred_is_called_a_copy(power_step, head_step, count):
    models = [honest(seed, count, power_step, head_step, unit=0.7457) for seed in range(1000 // count)]
    assert sum(len(copies_among(model)) for model in models) <= 10


@pytest.mark.parametrize("seed", range(5))
def test_a_repeat_is_found_and_of_two_outlets_the_higher_counts(seed):
    readings = honest(seed, 30, power_step=0.001, head_step=0.1)
    for values in readings.values():
        values[20], values[25] = values[3], values[7]
    readings["head_m"][7] = [0.6 * head for head in readings["head_m"][7]]
    assert copies_among(readings) == [(7, 25, True), (20, 3, False)]


def test_a_weak_pump_is_no_second_outlet_just_because_a_coarse_wattmeter_shows_the_same():
    readings = honest(0, 30, power_step=0.1, head_step=0.1)
    readings["power_kw"][9] = readings["power_kw"][2]
    readings["head_m"][9] = [0.8 * head for head in readings["head_m"][9]]
    assert copies_among(readings) == []
