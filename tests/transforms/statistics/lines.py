"""Batch summaries made from known values, as the warehouse hands them over."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.alarms import mean_alarms
from transforms.statistics.control.control_charts import mean_chart, yield_chart
from transforms.statistics.control.phases import with_phases

c = pl.col
DEFAULT = BatchRules()
START = datetime(2025, 1, 1)


def summaries(values, sizes):
    """`values` is lines × batches × units, and `sizes` says how many units of each batch there are."""
    lines, batches, most = values.shape
    sizes = np.broadcast_to(sizes, (lines, batches))
    values = np.ma.masked_array(values, np.arange(most) >= sizes[..., None])
    figures = {
        "mean": values.mean(2),
        "std_dev": values.std(2, ddof=1),
        "minimum": values.min(2),
        "maximum": values.max(2),
    }
    return pl.DataFrame(
        {
            "model_key": np.repeat(np.arange(lines), batches).astype(str),
            "batch_no": np.tile(np.arange(1, batches + 1), lines),
            "units": sizes.ravel(),
            **{name: figure.filled(np.nan).ravel() for name, figure in figures.items()},
        },
        nan_to_null=True,
    ).with_columns(
        metric=pl.lit("head_dev_pct"),
        batch=pl.format("B{}", "batch_no"),
        tested_at=START + timedelta(days=1) * c("batch_no"),
        reference=1,
        baseline_no=0,
        rating_step_pct=pl.lit(None, pl.Float64),
        duty_step_pct=0.0,
    )


def one_line(batches):
    """From a list of lists."""
    most = max(map(len, batches))
    padded = np.array([[*batch, *[0.0] * (most - len(batch))] for batch in batches], dtype=float)
    return summaries(padded[None], np.array([len(batch) for batch in batches]))


def simulated(seed, lines, batches, sizes, between=0.0, shift=0.0, freedom=None):
    """Units scatter with a sigma of 1. `shift` is one number, or one for each batch.

    With `freedom`, units follow Student's t, whose tails are heavy.
    """
    rng = np.random.default_rng(seed)
    sizes = rng.choice(sizes, (lines, batches))
    means = rng.normal(0, between, (lines, batches)) + shift
    shape = lines, batches, sizes.max()
    scatter = rng.standard_t(freedom, shape) * (1 - 2 / freedom) ** 0.5 if freedom else rng.normal(size=shape)
    return summaries(means[..., None] + scatter, sizes)


def chart_of(batches, rules=DEFAULT):
    return mean_chart(with_phases(batches), rules)


def yield_chart_of(passes, units, rules=DEFAULT):
    passes, units = np.broadcast_arrays(np.atleast_2d(passes), units)
    rates = summaries((100 * passes / units)[..., None], 1).with_columns(units=units.ravel())
    return yield_chart(with_phases(rates), rules)


def alarms_of(batches, rules=DEFAULT):
    chart = chart_of(batches, rules)
    alarms = mean_alarms(chart, rules)
    return alarms.hstack(chart[alarms["row"]].select("model_key", "batch_no"))


def alarmed(batches, rules=DEFAULT, **which):
    """Numbers of the batches that alarm, from 1."""
    return sorted(set(alarms_of(batches, rules).filter(pl.lit(True), **which)["batch_no"]))
