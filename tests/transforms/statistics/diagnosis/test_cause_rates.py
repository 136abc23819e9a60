"""How often the right cause is named, over seeded histories of each kind of fault.

Run with -s to see the rates, and with HISTORIES=100 to measure them. FIRST_SEED chooses other histories.
"""

import os
from collections import Counter
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.statistics_lab import START, shifted, with_short_tests

pytestmark = pytest.mark.slow
c = pl.col
HISTORIES = int(os.environ.get("HISTORIES", "4"))
FIRST_SEED = int(os.environ.get("FIRST_SEED", "0"))
LABS, BATCHES, UNITS = min(HISTORIES, 10), 60, 6  # labs in one warehouse
LATE = c("number") >= 40
FAULT_DAY = START + timedelta(weeks=40)
ATTRIBUTES = ("supplier", "operator", "shift", "casting_lot", "clearance")
RIGHT, HONEST, WRONG, MISSED = "right", "cannot tell", "wrong", "missed"


def lines(rng, models=1):
    """Weekly batches, with sigmas of 0.8 % within and 0.5 % between. No attribute matters."""
    count, batches = LABS * models * BATCHES * UNITS, LABS * models * BATCHES
    unit = pl.int_range(pl.len())
    return (
        pl.DataFrame(
            {
                "head_dev_pct": rng.normal(0, 0.8, count) + np.repeat(rng.normal(0, 0.5, batches), UNITS),
                "side": rng.choice(["a", "b"], count),
                "supplier": rng.choice(["A", "B"], count),
                "operator": rng.choice(["O1", "O2", "O3"], count),
                "shift": np.repeat(rng.choice(["early", "late", "night"], batches), UNITS),
                "clearance_mm": rng.normal(0.3, 0.03, count).round(3),
                "noise": rng.normal(size=count),
                "chance": rng.random(count),
            }
        )
        .with_columns(line=unit // (BATCHES * UNITS), number=unit // UNITS % BATCHES + 1)
        .with_columns(
            lab=c("line") // models,
            model=pl.format("P{}", "line"),
            batch=pl.format("B{}", "number"),
            rig=pl.format("{}{}", "side", c("line") // models),
            casting_lot=pl.format("L{}", (c("number") + c("line")) // 4),
            tested_at=START + timedelta(weeks=1) * c("number"),
            water_temperature_c=20 + 5 * ((c("number") + 7 * c("line")) * 2 * np.pi / 52).sin() + c("noise"),
        )
    )


def by_cause(*words):
    """Right if a story gives this cause alone, and wrong if any gives another without a doubt."""

    def judge(stories):
        causes = [story["cause"] for story in stories if story["cause"]]
        is_hedged = {
            cause: any(each in cause for each in words) and (" or " in cause or cause.startswith("began with"))
            for cause in causes
        }
        if any(not cause.startswith(words) and not is_hedged[cause] for cause in causes):
            return WRONG
        if causes:
            return HONEST if all(is_hedged.values()) else RIGHT
        if not words:
            return RIGHT if stories else MISSED
        return HONEST if any("cannot tell" in story["detail"] for story in stories) else MISSED

    return judge


def by_size(size, day=None):
    def judge(stories):
        outcome, changes = by_cause()(stories), [each for each in stories if each["size"]]
        if outcome != RIGHT or not changes:
            return WRONG if outcome == WRONG else MISSED
        lead = min(changes, key=lambda each: each["size"])
        is_dated = day is None or abs(lead["since"] - day) <= timedelta(days=7)
        return RIGHT if abs(lead["size"] - size) < 0.7 and is_dated else WRONG

    return judge


def supplier_behind_a_rig(rng):
    is_b = c("chance") < pl.when(c("side") == "b").then(0.85).otherwise(0.15)
    tests = lines(rng, models=3).with_columns(supplier=pl.when(is_b).then(pl.lit("B")).otherwise(pl.lit("A")))
    return shifted(tests, -3, LATE, is_b), by_cause("supplier B")


def rig_behind_a_supplier(rng):
    tests, _ = supplier_behind_a_rig(rng)
    return shifted(shifted(tests, 3, LATE, c("supplier") == "B"), -3, LATE, c("side") == "b"), by_cause("rig b")


def loss_with_a_new_rating(rng):
    tests = shifted(lines(rng), -3.5 - 100 * (1 - 32 / 32.1), LATE)
    return tests.with_columns(rating_id=1000 + 2 * c("line") + LATE), by_size(-3.5)


def standing_supplier(rng):
    return shifted(lines(rng), -3.5, c("supplier") == "B"), by_cause("supplier B")


def growing_clearance(rng):
    tests = lines(rng).with_columns(c("clearance_mm") + 0.1 * LATE)
    return shifted(tests, -30 * (c("clearance_mm") - 0.3), True), by_cause("clearance")


def water_temperature(rng):
    return shifted(lines(rng), -0.3 * (c("water_temperature_c") - 20), True), by_cause("water temperature")


def whole_batches_of_a_shift(rng):
    return shifted(lines(rng), -3, LATE, c("shift") == "night"), by_cause("shift night")


def no_batch_column(rng):
    tests = lines(rng).with_columns(batch=pl.lit(None, pl.String))
    return shifted(tests, -8, c("number") > 40), by_size(-8)


def batches_tested_over_months(rng):
    tests = lines(rng).with_columns(tested_at=c("tested_at") + pl.duration(days=(c("chance") * 120).cast(pl.Int64)))
    return shifted(tests, -3, c("tested_at") >= FAULT_DAY), by_size(-3, FAULT_DAY)


def nothing(rng):
    return lines(rng), lambda stories: WRONG if any(each["state"] == "act" for each in stories) else RIGHT


def only_the_test_plan(rng):
    """From some batch on there is one point at 90 % flow. It is noisier, and off by up to 1.5 %."""
    bias, noise, start = (
        pl.lit(pl.Series(each)).gather(c("line"))
        for each in (rng.uniform(-1.5, 1.5, LABS), rng.uniform(0.3, 1.2, LABS), rng.integers(22, 55, LABS))
    )
    tests, judge = nothing(rng)
    is_short = c("number") >= start
    tests = shifted(tests, bias + noise * pl.Series(rng.normal(size=tests.height)), is_short)
    return with_short_tests(tests, is_short), judge


def outcomes_of(study, planted, seed):
    tests, judge = planted(np.random.default_rng(seed))
    ratings = pl.DataFrame({"rated_head_m": [32, 32.1], "valid_from": [START, FAULT_DAY]}, strict=False)
    ratings = tests.select(c("model").unique(maintain_order=True)).join(
        ratings, how="cross", maintain_order="left_right"
    )
    draft = study(
        tests.with_columns(clearance=pl.format("{} mm", c("clearance_mm").round(3))), ATTRIBUTES, ratings=ratings
    )
    stories = draft.frame(
        """SELECT s.*, (SELECT min(size) FROM changes c WHERE (c.model, c.metric, c.first_batch)
                        = (s.model, s.metric, s.first_batch) AND metric <> 'yield') AS size
           FROM stories s WHERE kind <> 'yield' AND NOT contains(detail, 'This may be chance')"""
    )
    labs = dict(tests.select("model", "lab").unique().rows() + tests.select("rig", "lab").unique().rows())
    for lab in range(LABS):
        own = [story for story in stories.iter_rows(named=True) if labs[story["model"] or story["rig"]] == lab]
        yield (outcome := judge(own))
        if outcome in (WRONG, MISSED):
            print(outcome, *(f"{story['state']}: {story['headline']}. {story['detail']}" for story in own), sep="\n  ")


@pytest.mark.parametrize(
    "planted",
    [
        supplier_behind_a_rig,
        rig_behind_a_supplier,
        loss_with_a_new_rating,
        standing_supplier,
        growing_clearance,
        water_temperature,
        whole_batches_of_a_shift,
        no_batch_column,
        batches_tested_over_months,
        nothing,
        only_the_test_plan,
    ],
)
def test_the_right_cause_is_named_or_none(study, planted):
    seeds = range(FIRST_SEED, FIRST_SEED + HISTORIES // LABS)
    outcomes = Counter(outcome for seed in seeds for outcome in outcomes_of(study, planted, seed))
    print(f"\n{planted.__name__}: {dict(outcomes)}")
    assert outcomes[RIGHT] + outcomes[HONEST] >= 0.9 * outcomes.total()
    assert outcomes[WRONG] <= (0.05 if planted is only_the_test_plan else 0.02) * outcomes.total()
