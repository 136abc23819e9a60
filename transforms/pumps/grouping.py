"""Which tests are counted as one pump.

Where a serial comes back, this guesses whether it names a new pump. The guess is good enough for a yield. A status
does not rest on it: see `namesakes`.
"""

from collections import defaultdict
from typing import NamedTuple

import polars as pl

from transforms.core.judgement import findings_of
from transforms.core.keys import namesake_key
from transforms.core.serials import MANY_TESTS, SHORT_SERIAL, is_counter, is_rounded, looks_made_up, pump_name
from transforms.fields import name_key
from transforms.frames import Schema, conform
from transforms.history.batches import RETURN_DAYS
from transforms.pumps.namesakes import counted_from_one
from transforms.pumps.records import Record, as_records
from transforms.pumps.sequence import Placed, placed_tests

c = pl.col
# A pump that fails this often and then passes may have passed by the scatter of the rig.
_MANY_FAILURES = 2
_SERIAL = ("model_key", "name")
# Does not depend on the order in which files arrived.
_BY_NAME = (c("test_id").str.len_chars(), "test_id", "source_file", "file_id", "source_row")
_PLACED: Schema = {
    **dict.fromkeys(("test_key", "unit_key", "place"), pl.Int64),
    **dict.fromkeys(("is_measured", "is_last", "is_retest", "is_order_assumed"), pl.Boolean),
    "failures_before": pl.Int64,
    "is_in_yield": pl.Boolean,
    **dict.fromkeys(("first_verdict", "batch_as_written"), pl.String),
}

# One row for each current or voided test. The model, the batch and the first verdict are its pump's.
GROUPED: Schema = {
    "test_key": pl.Int64,
    **dict.fromkeys(("model_key", "serial_key", "first_verdict"), pl.String),
    "tested_at": pl.Datetime("us"),
    "is_lead": pl.Boolean,  # it stands for its pump
    **{name: _PLACED[name] for name in ("is_measured", "is_retest", "is_last", "unit_key", "place", "is_in_yield")},
    "is_void": pl.Boolean,
    "batch_key": pl.String,  # the batch as written, folded; null if the pump names none
    "batch_as_written": pl.String,
    "namesake_key": pl.String,  # null for a placeholder
    "is_counted_from_one": pl.Boolean,  # its pump's serial is a step of a bare count
}


class Grouped(NamedTuple):
    tests: pl.DataFrame  # GROUPED
    findings: pl.DataFrame


def group_units(tests: pl.DataFrame, same_pump: pl.DataFrame | None = None) -> Grouped:
    """`tests` have the columns of a RECORD but unit_key, with model_key and file_id. `same_pump` has PAIRS.

    They are all the current and voided tests of each serial among them. With one short serial, they include all
    short serials of its model.
    """
    tests = tests.with_columns(
        serial_key=name_key(c("serial")), name=pump_name(c("serial")), batch_key=name_key(c("batch"))
    ).with_columns(namesake_key=pl.when(c("name").is_not_null()).then(namesake_key(c("serial"))))
    if tests.select(looks_made_up(c("name")).any()).item():
        has_many_tests = (pl.len().over(*_SERIAL, "test_type") >= MANY_TESTS).any().over(_SERIAL)
        tests = tests.with_columns(name=pl.when(~(looks_made_up(c("name")) & has_many_tests)).then("name"))
    is_repeated = c("name").is_not_null() & pl.struct(_SERIAL).is_duplicated()
    guessed = _guessed_pumps(tests.filter(is_repeated))
    tests = tests.join(guessed, on="test_key", how="left").with_columns(c("pump").fill_null(c("test_key")))
    if same_pump is not None and same_pump.height:
        tests = _joined(tests, same_pump)

    tests = tests.join(places(tests), on="test_key").with_columns(
        is_lead=c("test_key") == c("unit_key"),
        is_void=c("verdict") == "voided",
        batch_key=name_key(c("batch_as_written")),
    )
    leads = tests.filter("is_lead")
    counters = leads.filter(is_counter(c("name"))).sort("tested_at", "test_key", nulls_last=True)
    counters = counters.with_columns(lot=lot_of(c("batch_key")), number=c("name").cast(pl.Int64, strict=False))
    is_counted = c("unit_key").is_in(counted_from_one(counters.drop_nulls("number")).implode())
    tests = tests.drop("model_key").join(leads.select("unit_key", "model_key"), on="unit_key")
    return Grouped(conform(tests.with_columns(is_counted_from_one=is_counted), GROUPED), _findings(tests))


def lot_of(batch: pl.Expr) -> pl.Expr:
    """What a test was made with: its batch, or else its day, or else its file."""
    return pl.coalesce(batch, c("tested_at").dt.date().cast(pl.String), c("file_id").cast(pl.String))


def _guessed_pumps(tests: pl.DataFrame) -> pl.DataFrame:
    """test_key, `pump` and `is_reused`. A serial is one pump, until it returns after months or serials start again."""
    tests = tests.sort(*_SERIAL, "tested_at", *_BY_NAME, nulls_last=True).with_columns(
        serial_no=pl.struct(_SERIAL).rle_id()
    )
    batch = c("batch_key").forward_fill().backward_fill().over("serial_no")
    is_late = c("tested_at").diff().over("serial_no") > pl.duration(days=RETURN_DAYS)
    tests = tests.with_columns(has_batch=batch.is_not_null(), lot=lot_of(batch), is_late=is_late.fill_null(False))
    tests = tests.with_columns(season=c("is_late").cum_sum().over("serial_no"))
    return (
        tests.join(_restarted_serials(tests), on=["serial_no", "season", "lot"], how="left", maintain_order="left")
        .with_columns(c("earlier_lots").forward_fill().over("serial_no", "season").fill_null(0))
        .with_columns(pump=c("test_key").min().over("serial_no", "season", "earlier_lots"))
        .select("test_key", "pump", is_reused=c("pump") != c("pump").first().over("serial_no"))
    )


def _restarted_serials(tests: pl.DataFrame) -> pl.DataFrame:
    """A row for each lot of each short serial that names a new pump in every lot, with its `earlier_lots`."""
    serial, lot = ("serial_no", "season"), ("model_key", "season", "lot")
    visits = (
        tests.filter(c("name").str.contains(SHORT_SERIAL))
        .filter(c("test_type") == c("test_type").first().over(serial))
        .group_by(*serial, "lot", maintain_order=True)
        .agg(c(*_SERIAL, "has_batch").first(), has_passed=(c("verdict") == "pass").any())
        .with_columns(
            earlier_lots=pl.int_range(pl.len()).over(serial),
            had_passed=(c("has_passed").cum_sum() - c("has_passed")).over(serial) > 0,
        )
    )
    is_number, is_one = is_counter(c("name")), c("name").str.contains("^0*1$")
    # A whole day's pumps may well be tested again. So without batches, a serial must come back twice, unless the day
    # counts from 1 again.
    counts_again = is_number & (is_one & c("had_passed")).any().over(lot) & (pl.len().over(lot) >= 3)
    least_earlier_lots = pl.when(c("has_batch") | counts_again).then(1).otherwise(2)
    visits = visits.with_columns(is_back=c("earlier_lots") >= least_earlier_lots)

    # Failed pumps come back for a retest, and now and then a good one does. More than that suggests reused serials.
    good_one_is_back = c("is_back") & c("had_passed")
    number_is_back = c("is_back") & is_number
    several_good_ones_are_back = c("is_back") & (good_one_is_back.sum().over(lot) >= 2)
    count_is_back = number_is_back & ((number_is_back.sum() >= 3) & (number_is_back & is_one).any()).over(lot)
    starts_again = several_good_ones_are_back | (number_is_back & good_one_is_back) | count_is_back
    return (
        visits.with_columns(starts_again=starts_again)
        .filter(c("starts_again").any().over("serial_no"))
        .select(*serial, "lot", "earlier_lots")
    )


def _joined(tests: pl.DataFrame, same_pump: pl.DataFrame) -> pl.DataFrame:
    """Makes one pump of the two pumps of each pair."""
    named = tests.filter(c("test_key").is_in(pl.concat([same_pump["test_key"], same_pump["other_key"]]).implode()))
    guessed = dict(named.select("test_key", "pump").iter_rows())
    joined = {pump: pump for pump in guessed.values()}
    for one, other in same_pump.select("test_key", "other_key").iter_rows():
        if one in guessed and other in guessed:
            kept, dropped = joined[guessed[one]], joined[guessed[other]]
            joined = {old: kept if new == dropped else new for old, new in joined.items()}
    return tests.with_columns(c("pump").replace(joined))


def places(tests: pl.DataFrame) -> pl.DataFrame:
    """The columns of `Placed` for each test, from RECORD columns and the `pump` that each is counted with."""
    # Most pumps have one test. All those of one kind and verdict are placed alike.
    is_alone, case = c("pump").is_unique(), ["is_performance", "verdict"]
    alone, examples = tests.filter(is_alone), tests.filter(is_alone).unique(case)
    of_examples = _placed_frame([[test] for test in as_records(examples)])
    of_examples = of_examples.join(examples.select("test_key", *case), on="test_key")
    of_alone = alone.select("test_key", *case, unit_key="test_key", batch_as_written="batch").join(
        of_examples.drop("test_key", "unit_key", "batch_as_written"), on=case
    )
    several = tests.filter(~is_alone)
    pumps = defaultdict(list)
    for pump, test in zip(several["pump"], as_records(several), strict=True):
        pumps[pump].append(test)
    return pl.concat([conform(of_alone, _PLACED), _placed_frame(list(pumps.values()))])


def _placed_frame(pumps: list[list[Record]]) -> pl.DataFrame:
    rows: list[Placed] = [row for tests in pumps for row in placed_tests(tests)]
    return pl.DataFrame([tuple(row) for row in rows], _PLACED, orient="row")


def _findings(tests: pl.DataFrame) -> pl.DataFrame:
    nameless = (
        tests.filter(c("serial").is_not_null() & c("name").is_null())
        .sort("test_key")
        .unique(["file_id", "model_key", "serial_key"], keep="first")
    )
    rounded = pl.format(
        'The serial "{}" was rounded by a spreadsheet, so each test with it counts as a pump of its own. '
        "Format the column as text and type the serials again.",
        "serial",
    )
    placeholder = pl.format(
        'The serial "{}" does not name one pump, so each test with it counts as a pump of its own. '
        "Give each pump its serial.",
        "serial",
    )
    reused = pl.format(
        'The serial "{}" was used before, in another batch or at another time. This counts as another pump.', "serial"
    )
    assumed = pl.format(
        'Tests of the pump "{}" differ in their verdict, and their dates do not say which came first. A failure '
        "among them counts against the first-pass yield. Add the time of day to each test.",
        "serial",
    )
    until_pass = pl.format(
        "The pump failed {} tests of this kind before it passed this one. If it was not repaired in between, "
        "the pass may be chance.",
        "failures_before",
    )
    late_passes = tests.filter(c("failures_before") >= _MANY_FAILURES, verdict="pass")
    why = pl.when(is_rounded(c("serial"))).then(rounded).otherwise(placeholder)
    return pl.concat(
        [
            findings_of(nameless, "warning", "serial_not_unique", why),
            findings_of(tests.filter("is_reused", "is_lead"), "info", "serial_reused", reused),
            findings_of(tests.filter("is_order_assumed"), "warning", "order_assumed", assumed),
            findings_of(late_passes, "warning", "passed_after_failures", until_pass),
        ]
    )
