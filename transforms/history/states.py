"""Which of the stored records of a test is the current one."""

import polars as pl

from transforms.fields import name_key
from transforms.judging.judgement import findings_of

c = pl.col


def readings_digest(readings: pl.DataFrame) -> pl.DataFrame:
    """For each test, a number that stays the same when only its identity is corrected."""
    thousandths = (pl.exclude("test_key", "source_row", "point_no") * 1000).round().cast(pl.Int64, strict=False)
    sums = readings.select("test_key", digest=pl.sum_horizontal(pl.lit(0, pl.Int64), thousandths % 2**36))
    return sums.group_by("test_key").agg(readings_digest=c("digest").sum())


# Records in two versions of one file are the same test when they share these columns, and this holds.
_SAME_IN_FILE = (
    (("test_id", "serial_key"), pl.lit(True)),
    (("test_id", "readings_digest"), pl.lit(True)),
    (("serial_key", "readings_digest"), c("serial_key").is_not_null()),
    (("test_id", "tested_at"), c("tested_at") != c("tested_at").dt.truncate("1d")),
)
# In different files they must agree on everything, and say more about themselves than a name.
_SAME_ANYWHERE = (
    ("test_id", "serial_key", "model_key", "test_type", "tested_at"),
    c("serial_key").is_not_null() | c("tested_at").is_not_null(),
)


def record_states(records: pl.DataFrame, voids: pl.DataFrame) -> pl.DataFrame:
    """Adds `state` (current, superseded, withdrawn or voided), `replaced_by`, `void_reason` and `is_left_behind`.

    `records` must hold all records of each file and each test id that matters, with `file_has_errors`.
    A test missing from a file's later version is withdrawn when that version is a clean correction. When the
    version brings new tests, the name was reused or the export rolled on, so the test stays.
    """
    records = records.with_columns(serial_key=name_key(c("serial")), model_key=name_key(c("model")))
    in_file = [(("source_file", *columns), holds) for columns, holds in _SAME_IN_FILE]

    def latest(columns: tuple[str, ...], holds: pl.Expr) -> pl.Expr:
        return pl.when(holds & (c("file_id").max().over(columns) > c("file_id"))).then(
            c("test_key").max().over(columns)
        )

    was_seen = pl.any_horizontal(
        (holds & (c("file_id").min().over(columns) < c("file_id"))).fill_null(False) for columns, holds in in_file
    )
    is_correction = c("was_seen").all().over("file_id") & ~c("file_has_errors")
    # Most records share neither file name nor id with another file, and need no comparing.
    has_rivals = pl.any_horizontal(
        c("file_id").min().over(name) != c("file_id").max().over(name) for name in ("source_file", "test_id")
    )
    rivals = (
        records.filter(has_rivals)
        .with_columns(replaced_by=pl.coalesce(latest(*rule) for rule in (*in_file, _SAME_ANYWHERE)), was_seen=was_seen)
        .with_columns(correction_id=pl.when(is_correction).then("file_id"))
        .select(
            "test_key",
            "replaced_by",
            is_withdrawn=c("correction_id").max().over("source_file") > c("file_id"),
            has_later_version=c("file_id").max().over("source_file") > c("file_id"),
        )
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
        records.join(rivals, on="test_key", how="left")
        .join(_void_reasons(records, voids), on="test_key", how="left")
        .with_columns(state=state)
        .with_columns(is_left_behind=(c("state") == "current") & c("has_later_version").fill_null(False))
    )


def _void_reasons(records: pl.DataFrame, voids: pl.DataFrame) -> pl.DataFrame:
    wanted = voids.select("test_id", "void_reason", void_serial_key=name_key(c("serial")))
    return (
        records.join(wanted, on="test_id")
        .filter(c("void_serial_key").is_null() | (c("void_serial_key") == c("serial_key")))
        .group_by("test_key")
        .agg(c("void_reason").max())
    )


def history_findings(states: pl.DataFrame) -> pl.DataFrame:
    """Remarks on records from `record_states`: test_key, source_row, severity, code, message."""
    current = states.filter(c("state") == "current")
    shared = current.filter(c("test_id").is_duplicated()).with_columns(
        sharers=pl.len().over("test_id"),
        other_file=pl.when(c("test_key") == c("test_key").min().over("test_id"))
        .then(c("source_file").sort_by("test_key").last().over("test_id"))
        .otherwise(c("source_file").sort_by("test_key").first().over("test_id")),
    )
    shared_message = pl.format(
        'Test id "{}" is used by {} tests that differ in unit or date, one of them in {}. All are kept. '
        "Give each its own id, or void the wrong one.",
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
            findings_of(shared, "warning", "shared_test_id", shared_message),
            findings_of(states.filter("is_left_behind"), "info", "left_behind", left_message),
            findings_of(states.filter(c("state") == "withdrawn"), "warning", "withdrawn", withdrawn_message),
        ]
    )
