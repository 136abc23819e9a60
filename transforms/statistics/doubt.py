"""Whether a test can speak for its model. A test in doubt keeps its verdict, and stays out of the statistics."""

from collections.abc import Mapping

import polars as pl

from transforms.frames import Schema, shown

c = pl.col
RIG, OWN_RESULTS, COPY, BUILD, ESTIMATE = "rig", "own_results", "copy", "build", "estimate"
# The values of `tests.doubt`, and how a page says them.
DOUBTS = {
    OWN_RESULTS: "our figures are far from the file's own results",
    COPY: "the readings repeat those of another test",
    ESTIMATE: "no reading is near enough to the duty",
    BUILD: "the stages, impeller or speed on record do not fit the readings",
    RIG: "the rig read wrong at that time",
}
# The reader's finding that our figures are far from the file's own.
FAR_FROM_RESULTS = "results_differ"
# Pumps of one line differ by about this much, so a less certain head would move a chart by itself.
_MOST_OFF_DUTY_PCT = 1.5

DOUBT_FACTS: Schema = {
    "test_key": pl.Int64,
    "is_far_from_results": pl.Boolean,
    "copy_of": pl.Int64,
    "off_duty_uncertainty_pct": pl.Float64,
    "is_other_build": pl.Boolean,
    "is_on_faulty_rig": pl.Boolean,
    "doubt": pl.String,  # as it is stored
}


def doubt() -> pl.Expr:
    """The one doubt of each row of DOUBT_FACTS: the first that applies.

    The first three are known before a reference curve is fitted, `build` follows from that curve, and `rig` from the
    charts. A rig's fault is always looked for among all tests, so a rebuild gives what the nightly runs gave.
    """
    signs = {
        OWN_RESULTS: c("is_far_from_results"),
        COPY: c("copy_of").is_not_null(),
        ESTIMATE: c("off_duty_uncertainty_pct") > _MOST_OFF_DUTY_PCT,
        BUILD: c("is_other_build"),
        RIG: c("is_on_faulty_rig"),
    }
    return pl.coalesce(pl.when(sign).then(pl.lit(name)) for name, sign in signs.items())


def changed_doubts(facts: pl.DataFrame) -> pl.DataFrame:
    """From DOUBT_FACTS: test_key, `doubt` and `old_doubt` of the tests whose stored doubt is out of date."""
    both = facts.select("test_key", doubt=doubt(), old_doubt="doubt")
    return both.filter(c("doubt").ne_missing(c("old_doubt")))


def left_out_words(counts: Mapping[str, int]) -> str:
    """From the number of tests with each doubt.

    >>> left_out_words({"rig": 1200})
    'Tests left out as doubtful: 1,200 because the rig read wrong at that time.'
    """
    reasons = [f"{counts[name]:,} because {why}" for name, why in DOUBTS.items() if name in counts]
    return f"Tests left out as doubtful: {'; '.join(reasons)}."


def doubt_reason() -> pl.Expr:
    """What is wrong with one test, and what to do. For columns of `tests`, and the `original_id` of a copy."""
    factor = shown(1 + c("peer_head_dev_pct") / 100, 2)
    other_build = "Head and power are both {} times the usual. Check the stages, impeller and speed on record."
    reasons = {
        OWN_RESULTS: pl.lit("Our figures are far from the file's own results. Check its readings and their units."),
        COPY: pl.format("It repeats readings of test {}, which counts in its place.", "original_id"),
        ESTIMATE: pl.lit("No reading is near enough to the duty. Measure at the rated flow too."),
        BUILD: pl.coalesce("odd_reason", pl.format(other_build, factor)),
        RIG: pl.format("Rig {} read wrong at that time.", "rig"),
    }
    return pl.coalesce(pl.when(doubt=name).then(reason) for name, reason in reasons.items())
