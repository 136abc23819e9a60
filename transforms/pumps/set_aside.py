"""Tests that were set aside for an error. Each may be a failure, so it counts against its pump and its batch."""

from collections import defaultdict

import polars as pl

from transforms.core.serials import SHORT_SERIAL, pump_name
from transforms.pumps.records import as_records
from transforms.pumps.status import answers

c = pl.col


def still_unreadable(set_aside: pl.DataFrame, versions: pl.DataFrame) -> pl.DataFrame:
    """Those that no later version of their file has corrected. `versions` are all records ever read from those files.

    Another pump's test that is saved over the file corrects nothing. The later version must hold this test, or else
    the tests that stood beside it: then this one was taken out on purpose.
    """
    set_aside = set_aside.with_columns(name=pump_name(c("serial")))
    later = versions.select(pl.all().name.suffix("_later"))
    is_later = c("file_id_later") > c("file_id")
    by_serial = set_aside.join(
        later, left_on=["source_file", "name"], right_on=["source_file_later", "serial_key_later"]
    )
    by_serial = by_serial.filter(is_later, (c("test_type") == c("test_type_later")).fill_null(True))
    by_id = set_aside.filter(c("name").is_null()).join(
        later, left_on=["source_file", "test_id"], right_on=["source_file_later", "test_id_later"]
    )
    by_id = by_id.filter(is_later, (c("tested_at") == c("tested_at_later")).fill_null(True))
    with_later_version = versions.filter(
        c("file_id") < c("file_id").max().over("source_file", "test_id", "readings_digest")
    )
    corrected = pl.concat([by_serial["test_key"], by_id["test_key"]])
    return (
        set_aside.filter(~c("test_key").is_in(corrected.implode()))
        .join(with_later_version, on="file_id", how="anti")
        .with_columns(pl.when(c("name").is_not_null()).then("namesake_key"))
        .drop("name")
    )


def with_batches(unreadable: pl.DataFrame, batches: pl.DataFrame) -> pl.DataFrame:
    """Adds `lot`, the batch that each belongs to, and whether that batch `is_counted_from_one`.

    `batches` also have model_key, batch_key, first_tested_at and last_tested_at. Of batches whose name came round
    again, it is the nearest in time, or the latest for a test without a date.
    """
    gap = pl.max_horizontal(c("first_tested_at") - c("tested_at"), c("tested_at") - c("last_tested_at"))
    nearest = (
        unreadable.select("test_key", "model_key", "batch_key", "tested_at")
        .join(batches, on=["model_key", "batch_key"])
        .sort(gap, "first_tested_at", "lot", descending=[False, True, False], nulls_last=True)
        .unique("test_key", keep="first")
    )
    return unreadable.join(nearest.select("test_key", "lot", "is_counted_from_one"), on="test_key", how="left")


def retested(unreadable: pl.DataFrame, tests: pl.DataFrame) -> pl.Series:
    """The test_keys of those whose pump has a later verdict, so that their batch is complete again."""
    tests_of = defaultdict(list)
    keys = tests.select("model_key", "serial_key", "batch_key").iter_rows()
    for (model_key, serial_key, batch_key), test in zip(keys, as_records(tests), strict=True):
        tests_of[model_key, serial_key].append((batch_key, test))
    found = []
    is_short_serial = c("serial_key").str.contains(SHORT_SERIAL)
    keys = unreadable.select("model_key", "serial_key", "batch_key", is_short=is_short_serial).iter_rows()
    for (model_key, serial_key, batch_key, is_short), record in zip(keys, as_records(unreadable), strict=True):
        for other_batch_key, test in tests_of[model_key, serial_key]:
            # A short serial may name another pump in each batch.
            is_other_pump = is_short and None not in (batch_key, other_batch_key) and batch_key != other_batch_key
            if not is_other_pump and answers(test, record, {}):
                found.append(record.test_key)
    return pl.Series("test_key", found, pl.Int64)
