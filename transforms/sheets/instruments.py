"""Rig instruments: what each reads, how well, and whether its calibration held on a test's day."""

import re
from collections.abc import Collection
from functools import cache

import polars as pl

from transforms.catalogue.ratings import EVER, day_of_test
from transforms.core.judgement import findings_of
from transforms.core.keys import joined_key
from transforms.fields import FIELDS, READING_FIELDS, name_key
from transforms.units.convert import conversion
from transforms.units.water import GRAVITY_M_S2, RATED_DENSITY_KG_M3

c = pl.col
# Words for what an instrument reads that are not the name of one field.
_GROUPS = {"pressure": ("suction_pressure", "discharge_pressure"), "power": ("power",)}
_KPA_PER_M = RATED_DENSITY_KG_M3 * GRAVITY_M_S2 / 1000
# A test may record the same gauge under another field: (field, other field, factor from the first unit to the other).
SAME_GAUGE = (
    ("suction_pressure", "suction_vacuum", 1.0),
    ("suction_vacuum", "suction_pressure", 1.0),
    ("discharge_pressure", "discharge_gauge", 1 / _KPA_PER_M),
    ("discharge_gauge", "discharge_pressure", _KPA_PER_M),
)


def _folded(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.casefold()).strip()


@cache
def _fields_by_word() -> dict[str, tuple[str, ...]]:
    spelt = {_folded(word): (field.name,) for field in READING_FIELDS for word in field.spellings}
    return {**spelt, **{_folded(field.name): (field.name,) for field in READING_FIELDS}, **_GROUPS}


def fields_read(measures: str | None, instrument: str | None) -> tuple[str, ...]:
    """The fields behind a rig sheet's words; "power" stands for whichever power a test records."""
    named = re.sub(r"\s*(meter|gauge|sensor|transducer|transmitter)$", "", _folded(instrument or ""))
    return _fields_by_word().get(_folded(measures) if measures else named, ())


def is_in_use(fields: Collection[str], recorded: Collection[str]) -> bool:
    """Whether a test with these recorded fields used an instrument. If we cannot tell what it reads, assume so."""
    read = {*fields, *(other for field, other, _ in SAME_GAUGE if field in fields)}
    return not fields or not read.isdisjoint({*recorded, "flow", "head", "power"})


def full_scale_in_stored_unit(text: str | None, field: str) -> float | None:
    """A span such as "10 bar" in the field's unit; None if there is none, or it does not suit the field."""
    parts = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([^\d\s,].*?)\s*", text or "")
    if not parts:
        return None
    found = conversion(FIELDS.get(field, FIELDS["shaft_power"]), parts[2])
    if not found:
        return None
    return abs(float(parts[1]) * found.scale * RATED_DENSITY_KG_M3**found.density_power)


def review_instruments(instruments: pl.DataFrame) -> pl.DataFrame:
    read = [fields_read(*words) for words in instruments.select("measures", "instrument").iter_rows()]
    has_bad_span = [
        bool(text) and any(full_scale_in_stored_unit(text, field) is None for field in fields)
        for text, fields in zip(instruments["full_scale"], read, strict=True)
    ]
    unknown = instruments.filter(pl.Series([not fields for fields in read], dtype=pl.Boolean))
    unknown_message = pl.format(
        'It is not clear what "{}" reads, so its accuracy is not used. Under Measures, name a field such as flow, '
        "discharge_pressure, speed or torque.",
        pl.coalesce("measures", "instrument"),
    )
    span_message = pl.format(
        'Full scale "{}" is not a number with a unit that suits the instrument. Write it like 10 bar.',
        "full_scale",
    )
    return pl.concat(
        [
            findings_of(unknown.drop_nulls("accuracy_pct"), "warning", "instrument_unknown", unknown_message),
            findings_of(
                instruments.filter(pl.Series(has_bad_span, dtype=pl.Boolean)),
                "error",
                "full_scale",
                span_message,
            ),
        ]
    )


def instruments_of_tests(tests: pl.DataFrame, instruments: pl.DataFrame) -> pl.DataFrame:
    """One row for each test and instrument of its rig, with the calibration of the test's day.

    A test older than every listed calibration takes the first one.
    """
    since = c("calibrated_on").fill_null(EVER)
    same = ("rig_key", "instrument", "measures")
    spans = instruments.sort(since).with_columns(
        start=pl.when(since == since.min().over(same)).then(EVER).otherwise(since),
        stop=since.shift(-1).over(same),
    )
    return (
        tests.select("test_key", "rig_key", "tested_at", day=day_of_test())
        .join(spans, on="rig_key")
        .filter(c("start") <= c("day"), c("stop").is_null() | (c("day") < c("stop")))
    )


def calibration_lapses(tests: pl.DataFrame, instruments: pl.DataFrame) -> pl.DataFrame:
    """For tests made after a calibration ran out: test_key, days_overdue and the `overdue` instruments."""
    name = pl.coalesce("instrument", "measures")
    return (
        instruments_of_tests(tests, instruments)
        .with_columns(days_overdue=(c("tested_at").dt.date() - c("calibration_due").dt.date()).dt.total_days())
        .filter(c("days_overdue") > 0)
        .with_columns(overdue=pl.format("{} (due {})", name, c("calibration_due").dt.date()))
        .group_by("test_key")
        .agg(c("days_overdue").max(), c("overdue").unique().sort().str.join(", "))
    )


def _with_gauge(instruments: pl.DataFrame) -> pl.DataFrame:
    """Adds `gauge`, which is the same on all calibrations of one instrument, and sorts them by day."""
    gauge = pl.concat_str("rig_key", name_key(pl.coalesce("instrument", "measures")), separator="\t")
    return instruments.with_columns(gauge=gauge).sort("calibrated_on", "row_id")


def gauges_found_off(instruments: pl.DataFrame) -> pl.DataFrame:
    """The calibrations that found an error, with the days `since` and `until` which it may have been there.

    A gauge is taken to be right after each calibration. A day that is not known is null, and sets no bound.
    """
    day = c("calibrated_on").dt.date()
    earlier_day = pl.when(day != day.shift()).then(day.shift()).forward_fill()
    return (
        _with_gauge(instruments)
        .with_columns(since=earlier_day.over("gauge"), until=day)
        .filter(c("found_error_pct") != 0)
    )


def tests_with_gauge_off(tests: pl.DataFrame, instruments: pl.DataFrame) -> pl.DataFrame:
    """One row for each test and each of `gauges_found_off` that may have touched it.

    An undated test always may. So may one that spells the rig's name with other punctuation, such as R-2 for R2.
    """
    day = c("tested_at").dt.date()
    return (
        tests.select("test_key", "tested_at", spelling=joined_key(c("rig_key")))
        .join(gauges_found_off(instruments).with_columns(spelling=joined_key(c("rig_key"))), on="spelling")
        .filter((day >= c("since")).fill_null(True), (day <= c("until")).fill_null(True))
    )


def latest_calibrations(instruments: pl.DataFrame) -> pl.DataFrame:
    """One row for each instrument, the one that is due first at the top."""
    latest = _with_gauge(instruments).unique("gauge", keep="last")
    return latest.sort("calibration_due", "gauge", nulls_last=True)
