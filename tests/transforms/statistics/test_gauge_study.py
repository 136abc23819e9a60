"""Gauge R&R against the published study and closed forms, and the chart of a reference pump."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from transforms.statistics.gauge_study import STUDY_VALUES, gauge_studies, variances
from transforms.statistics.reference_pump import individuals_chart, what_moved

# The example of AIAG's Measurement Systems Analysis manual: ten parts, three appraisers and three trials.
AIAG = np.array(
    [
        [0.29, 0.41, 0.64, 0.08, 0.25, 0.07, 0.04, -0.11, -0.15],
        [-0.56, -0.68, -0.58, -0.47, -1.22, -0.68, -1.38, -1.13, -0.96],
        [1.34, 1.17, 1.27, 1.19, 0.94, 1.34, 0.88, 1.09, 0.67],
        [0.47, 0.50, 0.64, 0.01, 1.03, 0.20, 0.14, 0.20, 0.11],
        [-0.80, -0.92, -0.84, -0.56, -1.20, -1.28, -1.46, -1.07, -1.45],
        [0.02, -0.11, -0.21, -0.20, 0.22, 0.06, -0.29, -0.67, -0.49],
        [0.59, 0.75, 0.66, 0.47, 0.55, 0.83, 0.02, 0.01, 0.21],
        [-0.31, -0.20, -0.17, -0.63, 0.08, -0.34, -0.46, -0.56, -0.49],
        [2.26, 1.99, 2.01, 1.80, 2.12, 2.19, 1.77, 1.45, 1.87],
        [-1.36, -1.25, -1.31, -1.68, -1.62, -1.50, -1.49, -1.77, -2.16],
    ]
).reshape(10, 3, 3)


def as_study(values, varied="rig"):
    rows = [
        {"test_key": key, "serial": f"P{pump}", varied: "ABC"[appraiser], "value": float(value)}
        | {"study": "S", "metric": "head_dev_pct", "band_pct": 10.0}
        | {"tested_at": datetime(2026, 1, 1) + timedelta(days=repeat)}
        for key, ((pump, appraiser, repeat), value) in enumerate(np.ndenumerate(values))
    ]
    return pl.DataFrame(rows, STUDY_VALUES)


@pytest.mark.parametrize("varied", ["rig", "operator"])
def test_the_published_study(varied):
    found = gauge_studies(as_study(AIAG, varied))
    sigmas = found.select("repeatability_sd_pct", "reproducibility_sd_pct", "grr_sd_pct", "pump_sd_pct").row(0)
    # The published R&R is one in the last digit above the root of its published parts.
    assert sigmas == pytest.approx((0.199933, 0.226838, 0.302373, 1.042327), abs=2e-6)
    assert found.select("study_pct", "tolerance_pct").row(0) == pytest.approx((27.9, 60 * 0.302373), abs=0.05)
    assert found["varies"].item() == varied


def test_a_significant_interaction_is_kept_apart():
    """Effects of ±3, ±2, ±1 and ±0.1 give mean squares of 72, 32, 8 and 0.02."""
    sign = np.array([1.0, -1.0])
    pump, rig, repeat = np.meshgrid(sign, sign, sign, indexing="ij")
    found = variances(3 * pump + 2 * rig + pump * rig + 0.1 * repeat)
    assert found == pytest.approx((0.02, (8 - 0.02) / 2, (32 - 8) / 4, (72 - 8) / 4))


def test_one_rig_and_one_operator_give_repeatability_alone():
    found = gauge_studies(as_study(np.array([[[1, 2, 3]], [[5, 6, 7]]])))
    assert found.select("grr_sd_pct", "reproducibility_sd_pct").row(0) == (pytest.approx(1), None)


@pytest.mark.parametrize(
    ("tests", "words"),
    [
        (as_study(AIAG).slice(1), "1 of pump P0 with rig A"),
        (as_study(AIAG).slice(3), "3 of pump P0 with rig A"),
        (as_study(AIAG[:, :, :1]), "needs 2 tests"),
        (as_study(AIAG[:1, :1]), "needs 5 tests"),
        (as_study(np.ones((3, 2, 2))), "all the same"),
        (as_study(AIAG).with_columns(value=None), "No test has a deviation"),
    ],
)
def test_an_incomplete_study_says_what_is_missing_and_gives_no_number(tests, words):
    found = gauge_studies(tests)
    assert words in found["missing"].item()
    assert found.select("grr_sd_pct", "study_pct", "tolerance_pct").row(0) == (None, None, None)


@pytest.mark.parametrize(
    ("last", "words"),
    [((0, 0), "inside the limits"), ((0, 2), "on rig B, but not"), ((-2, -2), "wear"), ((2,), "on another rig")],
)
def test_a_step_on_one_rig_is_the_rig_and_a_drift_on_all_is_wear(last, words):
    chart = individuals_chart(as_study(np.array([[[0.1, -0.1] * 4 + [value] for value in last]])))
    assert chart["upper"][0] == pytest.approx(2.66 * 0.2, abs=1e-3)
    assert words in what_moved(chart)[1]
