"""Which later record is a correction of an earlier one. In doubt, neither replaces the other."""

from zlib import crc32

import numpy as np
import polars as pl
from numpy.typing import NDArray

from transforms.fields import name_key
from transforms.history.serials import is_counter, pump_name

c = pl.col
_VALUES = pl.exclude("test_key", "source_row", "point_no")
_PRIME = 2**31 - 1
_FLOW = "stated_flow_m3h"
# With fewer readings than this, two pumps can well give the same figures.
_TELLING_POINTS = 3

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
    pairs = (
        pl.concat(_next_alike(records, columns) for columns in _LOOKS_ALIKE)
        .unique(maintain_order=True)
        .join(records, on="test_key", maintain_order="left")
        .join(records, left_on="heir_key", right_on="test_key", suffix="_new", maintain_order="left")
        .with_columns(is_unchanged=c("readings_digest") == c("readings_digest_new"))
    )
    return (
        _with_changed_cells(pairs, readings)
        .filter(_is_same_test())
        .sort("file_id_new", maintain_order=True)
        .unique("test_key", keep="first", maintain_order=True)
        .unique(["file_id", "heir_key"], keep="first", maintain_order=True)
        .select("test_key", "heir_key", "is_unchanged")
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


def _is_same_test() -> pl.Expr:
    """Over pairs of records; the later one's columns end in `_new`."""

    def differs(*names: str) -> pl.Expr:
        return pl.any_horizontal((c(name) != c(f"{name}_new")).fill_null(False) for name in names)

    def shares(name: str) -> pl.Expr:
        return (c(name) == c(f"{name}_new")).fill_null(False)

    points, is_unchanged = pl.min_horizontal("point_count", "point_count_new"), c("is_unchanged")
    is_same_path, is_long = shares("source_file"), points >= _TELLING_POINTS
    is_same_moment = shares("tested_at") & has_time_of_day(c("tested_at"))
    names_its_pump = shares("serial_key") | is_same_moment
    # The reader names a test after its file where the file gives no id.
    stem = c("source_file").str.extract(r"([^/]*?)(\.[^./]*)?$")
    has_own_id = ~is_counter(c("test_id")) & ~c("test_id").str.starts_with(stem)
    # A slip is mended in a few cells. A new run of the pump moves most flows, and the other readings with them.
    is_mended = is_unchanged | (c("changed_cells") <= (points // 3).clip(1)).fill_null(False)
    is_run_again = (2 * c("changed_flows") > points) & (2 * (c("changed_cells") - c("changed_flows")) > points)
    # Short tests can agree by chance, so most of the file must bear them out.
    unchanged_in_file = is_unchanged.sum().over("file_id", "file_id_new")
    is_borne_out = is_long | (is_same_path & ((c("file_tests") == 1) | (2 * unchanged_in_file >= c("file_tests"))))
    # What is left of a daily file when it is saved over with its retests alone.
    is_remnant = is_same_path & ~has_own_id & (2 * c("file_tests_new") < c("file_tests"))
    is_elsewhere = differs("tested_at", "model_key", "batch_key", "rig_key", "test_type")

    only_identity_changed = (
        is_unchanged
        & ~(differs("tested_at") & differs("serial_key", "model_key", "batch_key"))
        & ~(differs("model_key") & differs("batch_key") & ~names_its_pump)
        & pl.when(is_same_path)
        .then(is_borne_out | (names_its_pump & ~differs("tested_at")))
        .otherwise(names_its_pump & shares("tested_at"))
    )
    only_readings_changed = (
        ~is_elsewhere
        & (is_same_path | names_its_pump | shares("tested_at"))
        & pl.when(differs("serial_key"))
        .then(is_same_moment & is_mended)
        .when(names_its_pump | (has_own_id & is_same_path))
        .then(is_same_moment | ~(is_run_again.fill_null(False) | is_remnant))
        .otherwise(is_mended & is_borne_out)
    )
    return only_identity_changed | only_readings_changed
