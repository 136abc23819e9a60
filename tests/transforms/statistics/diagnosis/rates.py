"""Synthetic lines with a known truth. Run as a module, this prints the rates in docs/comparing-production.md."""

from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from transforms.frames import conform
from transforms.statistics.diagnosis.fixes import EARLY, outcome_of_gap
from transforms.statistics.diagnosis.sides import DIFFERS, HEAD, PUMPS, gap_between, gaps_between, with_value
from transforms.statistics.metrics import YIELD
from transforms.statistics.schemas import LABELS

c = pl.col
NO_LABELS = pl.DataFrame(schema=LABELS)
FAULT_PCT = -3.0


def line(seed, batches=24, size=8, batch_sigma=0.5):
    """Head scatters by 1 % between pumps. `chance` and `batch_chance` are uniform, and `batch_noise` is normal."""
    rng = np.random.default_rng(seed)
    number = np.repeat(np.arange(batches), size)
    rows = pl.DataFrame(
        {
            "number": number,
            HEAD: rng.normal(size=len(number)) + rng.normal(0, batch_sigma, batches)[number],
            "efficiency_dev_pct": rng.normal(size=len(number)),
            YIELD: 100.0 * (rng.random(len(number)) > 0.05),
            "chance": rng.random(len(number)),
            "batch_chance": rng.permutation(batches)[number] / batches,
            "batch_noise": rng.normal(size=batches)[number],
        }
    ).with_row_index("test_key")
    rows = rows.with_columns(
        model_key=pl.lit("p"),
        batch=c("number").cast(pl.String),
        tested_at=datetime(2025, 1, 1) + timedelta(days=7) * c("number"),
    )
    return conform(rows, PUMPS).hstack(rows.select("number", "chance", "batch_chance", "batch_noise"))


def moved(pumps, size, where):
    return pumps.with_columns(c(HEAD) + pl.when(where).then(size).otherwise(0))


def labelled(pumps, **factors):
    levels = pumps.select("test_key", **{name: level.cast(pl.String) for name, level in factors.items()})
    rows = levels.unpivot(index="test_key", variable_name="factor", value_name="level").drop_nulls()
    return conform(rows.with_columns(level_key="level"), LABELS)


# Which pumps are the supplier's, and what is added to their head. The truth is the mean of that: −1.
DESIGNS = {
    "mixed in each batch": (c("chance") < 0.5, -1.0),
    "whole batches": (c("batch_chance") < 0.5, -1.0),
    "three whole batches": (c("batch_chance") < 3 / 24, -1.0),
    "effect varies by batch": (c("chance") < 0.5, c("batch_noise") - 1),
}


def coverage(design, seeds):
    is_own, size = DESIGNS[design]
    lines = (moved(line(seed).with_columns(is_own=is_own), size, c("is_own")) for seed in seeds)
    found = [gap_between(pumps, NO_LABELS, HEAD, 0.05).contrast for pumps in lines]
    return np.mean([abs(each.effect + 1) <= each.reach() for each in found])


def yield_coverage(seeds):
    """The supplier's pumps also fail with a chance of 0.1, so their yield is 0.95 · 0.9: 9.5 points lower."""
    covered = []
    for seed in seeds:
        pumps = line(seed).with_columns(is_own=c("chance") < 0.5)
        pumps = pumps.with_columns(c(YIELD) * (c("chance") > 0.05))
        found = gap_between(pumps, NO_LABELS, YIELD, 0.05).contrast
        covered.append(abs(found.effect + 9.5) <= found.reach())
    return np.mean(covered)


def names_any(seed, levels, is_person=False):
    """Whether any of so many equal levels is said to differ."""
    pumps = line(seed)
    sides = (pumps.with_columns(is_own=(c("chance") * levels).floor() == level) for level in range(levels))
    gaps = (gap for each in sides for gap in gaps_between(each, NO_LABELS, levels, is_person=is_person))
    return any(gap.verdict == DIFFERS for gap in gaps)


def watch(seed, left_pct, most_batches=30):
    """The Outcome after each batch. There were 20 usual batches and 5 with the fault."""
    pumps = moved(line(seed, 25 + most_batches, batch_sigma=0.3), FAULT_PCT, c("number").is_between(20, 24))
    pumps = with_value(moved(pumps, left_pct, c("number") >= 25), HEAD).with_columns(is_own=c("number") >= 20)
    for batches in range(most_batches + 1):
        after = pumps.filter(~c("is_own") | c("number").is_between(25, 24 + batches))
        yield outcome_of_gap(pumps.filter(c("number") < 25), after, HEAD)


def first_answer(seed, left_pct):
    """For someone who looks after every batch, and believes the first answer."""
    for outcome in watch(seed, left_pct):
        if outcome.verdict != EARLY:
            break
    return outcome


if __name__ == "__main__":
    fresh = range(10_000, 10_400)  # the tests use seeds below 1,000
    for name in DESIGNS:
        print(f"Coverage, {name}: {coverage(name, fresh):.1%}")
    print(f"Coverage, yield: {yield_coverage(fresh):.1%}")
    for is_person in (False, True):
        print(f"One of 5 equal levels named, {is_person=}:", sum(names_any(seed, 5, is_person) for seed in fresh[:100]))
    for left_pct in (0.0, -1.0, -1.5, FAULT_PCT):
        answers = [first_answer(seed, left_pct) for seed in fresh[:200]]
        median = np.median([each.pumps for each in answers])
        print(f"{left_pct} % left: {dict(Counter(each.verdict for each in answers))}, median {median} pumps")
    print("Pumps asked for at the start:", np.median([next(watch(seed, 0.0)).more_pumps for seed in fresh[:200]]))
