"""Which batch, pump or test a decision is about."""

import polars as pl

from transforms.core.keys import joined_key, parted_key
from transforms.fields import name_key
from transforms.frames import Schema, conform, null_column
from transforms.pumps.statuses import PAIRS

c = pl.col
# The tests that a decision could be about.
CANDIDATES: Schema = {
    **dict.fromkeys(("test_key", "unit_key", "run_id"), pl.Int64),
    **dict.fromkeys(("test_id", "model_key", "serial_key", "namesake_key", "batch"), pl.String),
    "tested_at": pl.Datetime("us"),
    "version_keys": pl.List(pl.String),  # its own key, and those of the records that it corrected
}
# What a person has said of single tests, as columns of a RECORD. The pairs are apart.
MARKS: Schema = {
    **dict.fromkeys(("test_key", "came_last_no", "came_last_run_id", "new_guarantee_run_id"), pl.Int64),
    **dict.fromkeys(("is_confirmed", "is_dismissed"), pl.Boolean),
}
ABOUT_ONE_TEST = ("came last", "confirm", "new guarantee", "dismiss")
ABOUT_TWO_TESTS = "pair"
SERIALS_REUSED = "serials reused"
# These only hold pumps back, so they also reach a name with other punctuation. All others need the name as it is.
_HOLDS_BACK = c("decision").is_in(["hold", "scrap"])


def batches_named(decisions: pl.DataFrame, batches: pl.DataFrame) -> pl.DataFrame:
    """The decisions on batches, each with the model_key and batch that it fits.

    A decision without a model is taken only where one batch has that name.
    """
    named = batches.select(own_model_key="model_key", batch="batch", own_batch_key=name_key(c("batch"))).unique()
    return (
        decisions.filter(c("subject").is_in(["batch", "lot size"]))
        .drop("batch")
        .join(named, left_on=parted_key(c("batch_key")), right_on=parted_key(c("own_batch_key")))
        .filter(_may_equal("own_model_key", "model_key"))
        .filter(_is_best_spelling("batch_key"))
        .filter(c("row_id").is_unique())
        .with_columns(model_key="own_model_key")
        .drop("own_batch_key")
    )


def tests_named(decisions: pl.DataFrame, candidates: pl.DataFrame) -> pl.DataFrame:
    """row_id, test_key and unit_key of the CANDIDATES that fit each decision best. There may be several.

    Where a serial or an id is used twice, the other columns choose, and then what was on record at the time.
    """
    own = conform(candidates, CANDIDATES).select(pl.all().name.prefix("own_"))
    by_serial = (
        decisions.join(own, left_on=parted_key(c("serial_key")), right_on=parted_key(c("own_serial_key")))
        .filter(_may_equal("own_model_key", "model_key"))
        .filter(_is_best_spelling("serial_key"))
    )
    by_id = decisions.filter(c("serial_key").is_null()).join(
        own, left_on="test_id", right_on="own_test_id", coalesce=False
    )
    signs = (
        c("own_version_keys").list.contains(c("record_key")),
        c("own_test_id") == c("test_id"),
        c("own_tested_at").dt.truncate("1s") == c("tested_at"),
        name_key(c("own_batch")) == c("batch_key"),
        c("own_run_id") <= c("run_id"),
    )
    # Each sign outweighs all those after it.
    fit = pl.sum_horizontal(sign.fill_null(False) * 2**weight for weight, sign in enumerate(reversed(signs)))
    return (
        pl.concat([by_serial, by_id])
        .filter(_may_equal("own_model_key", "model_key"))
        .filter((c("subject") == "pump") | (c("own_test_id") == c("test_id")))
        .filter(fit == fit.max().over("row_id"))
        .select("row_id", test_key="own_test_key", unit_key="own_unit_key")
    )


def answers_named(decisions: pl.DataFrame, candidates: pl.DataFrame) -> pl.DataFrame:
    """The decisions that answer a question on one test or two, with their test_key and other_key.

    One that fits several tests, or none, is left out: an answer must not reach a test that nobody meant.
    """
    answers = decisions.filter(c("subject").is_in([*ABOUT_ONE_TEST, ABOUT_TWO_TESTS]))
    if answers.is_empty():  # the usual case, and the joins below are slow even without rows
        return answers.with_columns(null_column("test_key", pl.Int64), null_column("other_key", pl.Int64))
    found = tests_named(answers, candidates).filter(c("row_id").is_unique()).select("row_id", "test_key")
    answers = answers.join(found, on="row_id")
    names = conform(candidates, CANDIDATES).with_columns(model_part=joined_key(c("model_key")))
    others = (
        answers.filter(subject=ABOUT_TWO_TESTS)
        .join(names.select("test_key", "namesake_key", "model_part"), on="test_key")
        .join(names.select(pl.all().name.prefix("own_")), left_on="namesake_key", right_on="own_namesake_key")
        .filter(c("own_test_id") == c("other_test_id"), c("own_test_key") != c("test_key"))
        .filter(_may_equal("own_model_part", "model_part"))
        .with_columns(fit=c("own_version_keys").list.contains(c("other_record_key")).fill_null(False))
        .filter(c("fit") == c("fit").max().over("row_id"))
        .filter(c("row_id").is_unique())
        .select("row_id", other_key="own_test_key")
    )
    answers = answers.join(others, on="row_id", how="left")
    return answers.filter((c("subject") != ABOUT_TWO_TESTS) | c("other_key").is_not_null())


def marks(answers: pl.DataFrame) -> pl.DataFrame:
    """MARKS from the rows of `answers_named`."""

    def of(word: str, column: str) -> pl.Expr:
        return c(column).filter(c("decision") == word).max()

    found = (
        answers.filter("is_in_force")
        .group_by("test_key")
        .agg(
            came_last_no=of("came last", "decision_no"),
            came_last_run_id=of("came last", "run_id"),
            new_guarantee_run_id=of("new guarantee", "run_id"),
            is_confirmed=(c("decision") == "confirm").any(),
            is_dismissed=(c("decision") == "dismiss").any(),
        )
    )
    return conform(found, MARKS)


def pairs(answers: pl.DataFrame, word: str) -> pl.DataFrame:
    """The PAIRS that are said to be the "same pump", or "different pumps". The latest word on a pair holds."""
    both = answers.filter("is_in_force", subject=ABOUT_TWO_TESTS).sort("decision_no")
    both = both.with_columns(
        low=pl.min_horizontal("test_key", "other_key"), high=pl.max_horizontal("test_key", "other_key")
    )
    return conform(both.unique(["low", "high"], keep="last", maintain_order=True).filter(decision=word), PAIRS)


def _is_best_spelling(key: str) -> pl.Expr:
    is_exact = c(key) == c(f"own_{key}")
    return is_exact | (_HOLDS_BACK & ~is_exact.any().over("row_id"))


def _may_equal(one: str, other: str) -> pl.Expr:
    return (c(one) == c(other)).fill_null(True)
