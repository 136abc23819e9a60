"""Which of the stored records of a test is the current one."""

import polars as pl

from transforms.core.judgement import findings_of
from transforms.fields import name_key
from transforms.frames import Schema, conform
from transforms.history.matching import corrections

c = pl.col
# A void names a test id. The other columns narrow it, where they are filled. `run_id` is the run that first brought it.
VOIDS: Schema = {
    **dict.fromkeys(("test_id", "serial", "model_key", "batch", "record_key", "void_reason"), pl.String),
    "tested_at": pl.Datetime("us"),
    "run_id": pl.Int64,
}


def record_states(records: pl.DataFrame, voids: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """Adds `state` (current, superseded, withdrawn or voided), `replaced_by`, `void_reason` and `is_left_behind`.

    `records` must hold all records of each file and each test id that matters, with `file_has_errors` and the
    `run_id` in which their file arrived. `readings` are as for `corrections`.
    """
    pairs = corrections(records, readings)
    records = (
        records.join(_last_heirs(pairs), on="test_key", how="left", maintain_order="left")
        .with_columns(
            is_withdrawn=c("test_key").is_in(_withdrawn(records, pairs).implode()),
            has_later_version=c("file_id").max().over("source_file") > c("file_id"),
        )
        .with_columns(first_run_id=c("run_id").min().over(pl.coalesce("replaced_by", "test_key")))
    )
    state = (
        pl.when(c("replaced_by").is_not_null())
        .then(pl.lit("superseded"))
        .when("is_withdrawn")
        .then(pl.lit("withdrawn"))
        .when(c("void_reason").is_not_null())
        .then(pl.lit("voided"))
        .otherwise(pl.lit("current"))
    )
    return (
        records.join(_void_reasons(records, voids), on="test_key", how="left", maintain_order="left")
        .with_columns(state=state)
        .with_columns(is_left_behind=(c("state") == "current") & c("has_later_version"))
    )


def _last_heirs(pairs: pl.DataFrame) -> pl.DataFrame:
    """Follows each chain of corrections to its end; every round doubles the steps taken."""
    heirs = pairs.select("test_key", replaced_by="heir_key")
    while heirs["replaced_by"].is_in(heirs["test_key"].implode()).any():
        heirs = heirs.join(heirs, left_on="replaced_by", right_on="test_key", how="left").select(
            "test_key", replaced_by=pl.coalesce("replaced_by_right", "replaced_by")
        )
    return heirs


def _withdrawn(records: pl.DataFrame, pairs: pl.DataFrame) -> pl.Series:
    """Tests that the next version of their file lacks, where that version is recognisably the same file.

    It is so if it has no errors, brings no new test, and keeps at least half of the tests. A rolling export, which
    drops only its oldest days, withdraws nothing.
    """
    versions = records.with_columns(version=c("file_id").rank("dense").over("source_file"))
    places = versions.select("test_key", "source_file", "version")
    steps = (
        pairs.join(places, on="test_key")
        .join(places, left_on="heir_key", right_on="test_key", suffix="_new")
        .filter(c("source_file") == c("source_file_new"))
    )
    clean = (
        versions.group_by("source_file", "version")
        .agg(is_clean=(c("test_key").is_in(steps["heir_key"].implode()) & ~c("file_has_errors")).all())
        .filter("is_clean")
        .with_columns(c("version") - 1)
    )
    is_kept = c("test_key").is_in(steps.filter(c("version_new") == c("version") + 1)["test_key"].implode())
    day = c("tested_at").dt.date()
    has_rolled_on = (day.filter(~c("is_kept")).max() < day.filter("is_kept").min()).fill_null(False)
    return (
        versions.join(clean, on=["source_file", "version"], how="semi")
        .with_columns(is_kept=is_kept)
        .filter(~c("is_kept") & ((c("is_kept").mean() >= 0.5) & ~has_rolled_on).over("file_id"))["test_key"]
    )


def _void_reasons(records: pl.DataFrame, voids: pl.DataFrame) -> pl.DataFrame:
    """Ids are used again, so a void is for the tests on record when it came, or else for the first to arrive."""

    def fits(name: str, value: pl.Expr) -> pl.Expr:
        return c(f"{name}_void").is_null() | (value == c(f"{name}_void"))

    wanted = conform(voids, VOIDS).with_columns(name_key(c("serial"))).with_row_index("void")
    versions = records.group_by(test_key=pl.coalesce("replaced_by", "test_key")).agg(
        version_keys=c("test_key").cast(pl.String)
    )
    named = records.join(versions, on="test_key").join(wanted, on="test_id", suffix="_void")
    # A model may be written by an alias, and a batch by its unit's, so these only choose among several.
    signs = (
        name_key(c("model")) == c("model_key"),
        name_key(c("batch")) == name_key(c("batch_void")),
        c("version_keys").list.contains(c("record_key")),
    )
    is_closest = pl.sum_horizontal(signs)
    return (
        named.filter(fits("serial", name_key(c("serial"))), fits("tested_at", c("tested_at").dt.truncate("1s")))
        .filter(is_closest == is_closest.max().over("void"))
        .filter(c("first_run_id") <= pl.max_horizontal("run_id_void", c("first_run_id").min().over("void")))
        .group_by("test_key")
        .agg(c("void_reason").max())
    )


def history_findings(states: pl.DataFrame) -> pl.DataFrame:
    """Findings on records from `record_states`: test_key, source_row, severity, code, message."""
    current = states.filter(c("state") == "current")
    shared = current.filter(c("test_id").is_duplicated()).with_columns(
        sharers=pl.len().over("test_id"),
        other_file=pl.when(c("test_key") == c("test_key").min().over("test_id"))
        .then(c("source_file").sort_by("test_key").last().over("test_id"))
        .otherwise(c("source_file").sort_by("test_key").first().over("test_id")),
        # Ids that start again every day, or a file that is saved over, are a lab's habit and no slip.
        is_habit=((pl.len() > 2) | (c("source_file").n_unique() < c("file_id").n_unique())).over("test_id"),
    )
    shared_message = pl.format(
        'Test id "{}" is used by {} different tests, one of them in {}. All of them count. If one is wrong, void it.',
        "test_id",
        "sharers",
        "other_file",
    )
    left_message = "The file's newest version does not give this test. It still counts; void it if it should not."
    withdrawn_message = pl.format(
        'The corrected file no longer holds test "{}", so it no longer counts. Put it back if it should.',
        "test_id",
    )
    return pl.concat(
        [
            findings_of(shared.filter(~c("is_habit")), "warning", "shared_test_id", shared_message),
            findings_of(shared.filter("is_habit"), "info", "shared_test_id", shared_message),
            findings_of(states.filter("is_left_behind"), "info", "left_behind", left_message),
            findings_of(states.filter(c("state") == "withdrawn"), "warning", "withdrawn", withdrawn_message),
        ]
    )
