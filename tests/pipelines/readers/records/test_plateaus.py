"""Synthetic logs with known levels."""

import numpy as np
import pytest

from tests.pipelines.readers.reader_tools import column, messages, read

FLOWS = [0, 10, 20, 30, 40, 50]


def log(flows, noise=0.003, spikes=True, seed=1):
    random = np.random.default_rng(seed)
    flows = np.asarray(flows, float)
    heads = (40 - 0.01 * flows**2) * (1 + random.normal(0, noise, flows.size))
    flows = flows + random.normal(0, noise * 50, flows.size)
    if spikes:
        heads[7::23] *= 1.5
    return "Time [s],Flow [m3/h],Head [m]\n" + "".join(
        f"{t},{q:.4f},{h:.4f}\n" for t, (q, h) in enumerate(zip(flows, heads, strict=True))
    )


def staircase(hold, ramp):
    parts = [
        [*np.linspace(before, after, ramp + 2)[1:-1], *[after] * hold]
        for before, after in zip([0, *FLOWS], FLOWS, strict=False)
    ]
    return np.concatenate(parts)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("hold", "ramp", "noise"), [(15, 0, 0.002), (30, 5, 0.003), (60, 20, 0.01), (1500, 600, 0.003)]
)
def test_each_plateau_becomes_one_point(hold, ramp, noise, seed):
    readout = read(log(staircase(hold, ramp), noise, seed=seed))
    assert column(readout, "stated_flow_m3h") == pytest.approx(FLOWS, abs=0.3)
    assert column(readout, "stated_head_m") == pytest.approx([40 - 0.01 * q**2 for q in FLOWS], rel=0.006)


def test_fluctuation_is_kept():
    spreads = read(log([20] * 400, noise=0.004, spikes=False)).fluctuations
    assert dict(spreads.select("field", "std_dev").rows()) == pytest.approx(
        {"stated_flow_m3h": 0.2, "stated_head_m": 0.144}, rel=0.12
    )
    assert spreads["samples"].min() > 380


def test_a_pump_at_rest_is_no_point():
    text = log(staircase(30, 0)) + "".join(f"{t},0.0,0.0\n" for t in range(500, 540))
    readout = read(text)
    assert readout.readings.height == len(FLOWS)
    assert "at rest" in messages(readout, "info")


@pytest.mark.parametrize("count", [25, 60, 2000])
def test_a_sweep_without_plateaus_keeps_every_row(count):
    assert read(log(np.linspace(0, 50, count), noise=0.0005, spikes=False)).readings.height == count


def test_a_priming_log_is_the_test_itself():
    text = "Test type,priming\nStatic lift [m],3\n\nElapsed time [s],Flow [l/s]\n" + "".join(
        f"{t},{min(t // 20, 1)}\n" for t in range(60)
    )
    assert read(text).readings.height == 60
