"""Which later record is a correction of an earlier one. In doubt, neither replaces the other."""

from zlib import crc32

import numpy as np
import polars as pl
from numpy.typing import NDArray

from transforms.core.keys import joined_key
from transforms.core.serials import is_counter, pump_name
from transforms.fields import name_key

c = pl.col
_VALUES = pl.exclude("test_key", "source_row", "point_no")
_PRIME = 2**31 - 1
_FLOW = "stated_flow_m3h"
# With fewer readings than this, two pumps can well give the same figures.
_TELLING_POINTS = 3
# The whole word, so not in "pressure test".
RETEST_WORD = r"(?i)(?:^|[\W\d_])re[-_ ]?test(?:$|[\W\d_])"

# A record is compared with the next one, in a later file, that shares one of these sets of columns.
_LOOKS_ALIKE = (
    ("source_file", "test_id", "serial_key", "readings_digest"),
    ("source_file", "test_id", "readings_digest"),
    ("source_file", "serial_key", "readings_digest"),
    ("source_file", "test_id", "serial_key", "tested_at"),
    ("source_file", "test_id", "tested_at"),
    ("source_file", "test_id", "serial_key"),
    ("test_id", "serial_key", "model_key", "test_type", "tested_at"),
)


def _modulo(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """Several times as fast as `%`."""
    return values - values // _PRIME * _PRIME


def readings_digest(readings: pl.DataFrame) -> pl.DataFrame:
    """For each test, a number that stays the same when only its identity is corrected.

    It is stored, so it cannot be polars' own hash, which changes between versions. Each value is scrambled by its
    column's name and squared, or more head with less flow would give the same sum.
    """
    total = np.zeros(readings.height, np.int64)
    # An empty cell becomes -1, which adds nothing.
    for cells in readings.select((_VALUES * 1000).round().cast(pl.Int64, strict=False).fill_null(-1)):
        scrambled = _modulo((_modulo(cells.to_numpy()) + 1) * (crc32(cells.name.encode()) % _PRIME))
        total += _modulo(scrambled * scrambled)
    sums = readings.select("test_key").with_columns(digest=total)
    return sums.group_by("test_key").agg(readings_digest=c("digest").sum())


def has_time_of_day(moment: pl.Expr) -> pl.Expr:
    return (moment != moment.dt.truncate("1d")).fill_null(False)


def corrections(records: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """test_key and heir_key of each record that a later one corrects, and whether its readings are `is_unchanged`.

    `readings` need only hold the tests that share id and date with a test of other readings.
    """
    records = records.with_columns(
        *(name_key(c(name)).alias(f"{name}_key") for name in ("model", "batch", "rig")),
        serial_key=pump_name(c("serial")),
        file_tests=pl.len().over("file_id"),
    ).sort("test_key")
    copies = _old_copies(records)
    records = records.join(copies, on="test_key", how="anti", maintain_order="left")
    pairs = (
        pl.concat(_next_alike(records, columns) for columns in _LOOKS_ALIKE)
        .unique(maintain_order=True)
        .join(records, on="test_key", maintain_order="left")
        .join(records, left_on="heir_key", right_on="test_key", suffix="_new", maintain_order="left")
        .with_columns(is_unchanged=c("readings_digest") == c("readings_digest_new"))
    )
    corrected = (
        _with_changed_cells(pairs, readings)
        .filter(_is_same_test())
        .sort("file_id_new", maintain_order=True)
        .unique("test_key", keep="first", maintain_order=True)
        .unique(["file_id", "heir_key"], keep="first", maintain_order=True)
        .select("test_key", "heir_key", "is_unchanged")
    )
    return pl.concat([corrected, copies.with_columns(is_unchanged=True)])


def _old_copies(records: pl.DataFrame) -> pl.DataFrame:
    """Records that bring back, in another file, readings that were changed since. Each gives way to its original."""
    same_test = ("test_id", "serial_key", "model_key", "test_type", "tested_at")
    same_readings = (*same_test, "readings_digest")
    is_copy = c("source_file").is_first_distinct().over(same_test) & (c("test_key") != c("heir_key"))
    return (
        records.with_columns(heir_key=c("test_key").first().over(same_readings))
        .filter(c("serial_key").is_not_null() | c("tested_at").is_not_null())
        .with_columns(stretch=c("readings_digest").rle_id().over(same_test))
        .filter(is_copy, c("stretch") > c("stretch").first().over(same_readings))
        .select("test_key", "heir_key")
    )


def _next_alike(records: pl.DataFrame, columns: tuple[str, ...]) -> pl.DataFrame:
    """Only the next, so that the work does not grow with the square of a daily file's versions."""
    if "test_id" not in columns:
        records = records.drop_nulls("serial_key")
    alike = records.select("test_key", "file_id", group=c("test_key").first().over(columns))
    alike = alike.with_columns(
        version=c("file_id").rank("dense").over("group"), twin=pl.int_range(pl.len()).over("group", "file_id")
    )
    later = alike.select("group", "twin", version=c("version") - 1, heir_key="test_key")
    return alike.join(later, on=["group", "twin", "version"], maintain_order="left").select("test_key", "heir_key")


def _with_changed_cells(pairs: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """Adds how many values changed, and how many of them are flows. A row that was only added or removed is none."""
    if readings.select(_VALUES).is_empty():
        return pairs.with_columns(pl.lit(None, pl.Int64).alias(name) for name in ("changed_cells", "changed_flows"))
    cell = pl.struct("variable", "value").hash()
    cells = (
        readings.select("test_key", _VALUES)
        .unpivot(index="test_key")
        .drop_nulls()
        .with_columns(cell=cell)
        .group_by("test_key")
        .agg(cells=c("cell"), flows=c("cell").filter(c("variable") == _FLOW))
    )

    def changed(name: str) -> pl.Expr:
        old, new = c(name), c(f"{name}_new")
        return pl.min_horizontal(old.list.set_difference(new).list.len(), new.list.set_difference(old).list.len())

    counts = (
        pairs.filter(~c("is_unchanged"))
        .select("test_key", "heir_key")
        .join(cells, on="test_key")
        .join(cells, left_on="heir_key", right_on="test_key", suffix="_new")
        .select("test_key", "heir_key", changed_cells=changed("cells"), changed_flows=changed("flows"))
    )
    return pairs.join(counts, on=["test_key", "heir_key"], how="left", maintain_order="left")


# The rules below are over pairs of records. The later one's columns end in `_new`.


def _differs(*names: str) -> pl.Expr:
    return pl.any_horizontal((c(name) != c(f"{name}_new")).fill_null(False) for name in names)


def _shares(name: str) -> pl.Expr:
    return (c(name) == c(f"{name}_new")).fill_null(False)


_POINTS = pl.min_horizontal("point_count", "point_count_new")
_IS_SAME_FILE = _shares("source_file")
_IS_SAME_MOMENT = _shares("tested_at") & has_time_of_day(c("tested_at"))
_IS_SAME_PUMP = _shares("serial_key") | _IS_SAME_MOMENT


def _is_same_test() -> pl.Expr:
    return (c("is_unchanged") & _has_corrected_identity()) | _has_corrected_readings()


def _first_case(cases: list[tuple[pl.Expr, pl.Expr | bool]], otherwise: pl.Expr) -> pl.Expr:
    """The answer of the first case that applies."""
    for applies, answer in reversed(cases):
        otherwise = pl.when(applies).then(answer).otherwise(otherwise)
    return otherwise


def _is_beyond_chance() -> pl.Expr:
    """Short tests can agree by chance. So match one only if at least half of the file's tests are unchanged."""
    unchanged_in_file = c("is_unchanged").sum().over("file_id", "file_id_new")
    is_file_alike = (c("file_tests") == 1) | (2 * unchanged_in_file >= c("file_tests"))
    return (_POINTS >= _TELLING_POINTS) | (_IS_SAME_FILE & is_file_alike)


def _has_corrected_identity() -> pl.Expr:
    """For equal readings: whether someone corrected the id, serial, model, batch, rig or date."""
    cases: list[tuple[pl.Expr, pl.Expr | bool]] = [
        # Yesterday's form, filled in for another pump today.
        (_differs("tested_at") & _differs("serial_key", "model_key", "batch_key"), False),
        # A form that was used again for another model's batch.
        (_differs("model_key") & _differs("batch_key") & ~_IS_SAME_PUMP, False),
        # The file was saved again with its serial corrected.
        (_IS_SAME_FILE, _is_beyond_chance() | (_IS_SAME_PUMP & ~_differs("tested_at"))),
    ]
    # A copy under another name, with its batch corrected.
    return _first_case(cases, otherwise=_IS_SAME_PUMP & _shares("tested_at"))


def _has_corrected_readings() -> pl.Expr:
    """Whether someone corrected readings of the same test, and did not run the pump again."""
    # A slip is corrected in a few cells. A new run moves most flows, and the other readings with them.
    has_few_changes = c("is_unchanged") | (c("changed_cells") <= (_POINTS // 3).clip(1)).fill_null(False)
    other_changes = c("changed_cells") - c("changed_flows")
    is_new_run = ((2 * c("changed_flows") > _POINTS) & (2 * other_changes > _POINTS)).fill_null(False)
    # The reader names a test after its file where the file gives no id.
    file_name, new_file_name = (c(name).str.extract(r"[^/]*$", 0) for name in ("source_file", "source_file_new"))
    has_own_id = ~is_counter(c("test_id")) & ~c("test_id").str.starts_with(file_name.str.replace(r"\.[^.]*$", ""))
    has_lost_most_tests = _IS_SAME_FILE & ~has_own_id & (2 * c("file_tests_new") < c("file_tests"))
    is_one_called_retest = file_name.str.contains(RETEST_WORD) != new_file_name.str.contains(RETEST_WORD)
    id_is_the_serial = joined_key(c("test_id")).str.ends_with(joined_key(c("serial")))

    cases: list[tuple[pl.Expr, pl.Expr | bool]] = [
        # Tomorrow's retest, saved over today's file.
        (_differs("tested_at", "model_key", "batch_key", "rig_key", "test_type"), False),
        # Two rigs that each write 0007.csv, without serial or date.
        (~(_IS_SAME_FILE | _IS_SAME_PUMP | _shares("tested_at")), False),
        # "SN7.csv" and "SN7 retest.csv".
        (is_one_called_retest & ~c("is_unchanged"), False),
        # The serial and one cell were both mistyped.
        (_differs("serial_key"), _IS_SAME_MOMENT & has_few_changes),
        # The time of day names the test, so a whole column may be corrected.
        (_IS_SAME_MOMENT, True),
        # "SN7 a.csv" and "SN7 b.csv", both with the id SN7: the id names the pump, and not the test.
        (~_IS_SAME_FILE & id_is_the_serial.fill_null(False), has_few_changes & _is_beyond_chance()),
        # A named test is corrected, unless it was run again, or a day's file now holds only its retests.
        (_IS_SAME_PUMP | (has_own_id & _IS_SAME_FILE), ~is_new_run & ~has_lost_most_tests),
    ]
    # A test without a name, with one cell corrected.
    return _first_case(cases, otherwise=has_few_changes & _is_beyond_chance())
