"""Synthetic tests of pumps whose true curves are known in closed form."""

import numpy as np
import polars as pl

from tests.judge import PUMP_RATING, judge_many, pump


def _dip(x):
    return np.exp(-(((x - 0.55) / 0.12) ** 2))


# Head as a share of rated head, at x = flow over rated flow.
SHAPES = {
    "flat": lambda x: 1.08 + 0.04 * x - 0.12 * x**2,
    "usual": lambda x: 1.25 - 0.25 * x**2,
    "steep": lambda x: 1.6 - 0.25 * x - 0.35 * x**2,
    "knee": lambda x: 1.3 - 0.03 * x - 0.12 * x**2 - 0.15 * x**4,
    "saddle": lambda x: (1.35 - 0.15 * x - 0.2 * x**2) * (1 - 0.06 * _dip(x)),
}
# Tolerances on flow and head.
GRADES = {"1B": (0.05, 0.03), "2B": (0.08, 0.05)}


def near_plan(rng, count):
    """Flows that a tester might set, one of them within 10 % of the duty."""
    nearest = rng.choice([1.0, rng.uniform(0.9, 1.1)])
    low = 0 if count > 2 and rng.random() < 0.7 else rng.uniform(0.5, 0.85)
    others = np.linspace(low, rng.uniform(1.1, 1.35), count)
    others[np.abs(others - nearest).argmin()] = nearest
    return others


def loose_plan(rng, count):
    """One flow within 10 % of the duty, and the others anywhere."""
    return np.append(rng.uniform(0.9, 1.1), rng.uniform(0, 1.4, count - 1))


def any_plan(rng, count):
    return rng.uniform(0, 1.4, count)


def true_margin_pct(shape, factor, grade):
    """How far the curve could move before it left the tolerance cross, or reached it."""
    flow, head = GRADES[grade]
    room_below = max(factor - (1 - head), factor * shape(1 - flow) - 1)
    room_above = max(1 + head - factor, 1 - factor * shape(1 + flow))
    return 100 * min(room_below, room_above)


def simulated(seed, count, plan, sizes, grade, factors):
    """The criterion flow_head of each test, with its `shape`, `size`, `factor` and `true_margin_pct`."""
    rng, tests, truth = np.random.default_rng(seed), [], []
    for _ in range(count):
        name, size, factor = rng.choice(list(SHAPES)), rng.choice(sizes), factors(rng)
        x = plan(rng, size) * rng.normal(1, 0.003, size)
        heads = 30 * factor * SHAPES[name](x) * rng.normal(1, rng.uniform(0.003, 0.012), size)
        tests.append(pump(lambda _, heads=heads: heads, 100 * x))
        truth.append((str(name), int(size), float(factor), true_margin_pct(SHAPES[name], factor, grade)))
    criteria = judge_many(tests, PUMP_RATING | {"grade": grade}).details.criteria.sort("test_key")
    known = pl.DataFrame(truth, ["shape", "size", "factor", "true_margin_pct"], orient="row")
    return criteria.hstack(known)
