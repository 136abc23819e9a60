"""Which tests are of one pump, in which order they were made, and what they say of it together."""

import polars as pl

from transforms.core.judgement import findings_of
from transforms.fields import name_key
from transforms.history.matching import has_time_of_day
from transforms.history.serials import is_counter, is_rounded, looks_made_up, pump_name

c = pl.col
# A serial or a batch name that returns after this long is taken for a new one: less than the half year after which
# names are commonly used again, and more than a repair takes.
RETURN_DAYS = 150
# A serial with five digits or more is too specific to come from a count that starts again.
SHORT_SERIAL = r"^\D*(\d\D*){0,4}$"
# Few pumps get this many tests of one kind.
_MANY_TESTS = 4
_RETEST_WORDS = r"(?i)re[-_ ]?(test|run|work)|repeat|again|second|2nd|wiederhol|nachpr|repeti|повтор|复测"
_SERIAL = ("model_key", "name")
_KIND = ("unit", "test_type")
_IS_DECIDED = c("verdict").is_in(["pass", "fail"])
# Does not depend on the order in which files arrived.
_BY_NAME = (c("test_id").str.len_chars(), "test_id", "source_file", "file_id", "source_row")


def group_units(tests: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `unit_tests` but for the batch's name, and findings.

    `tests` holds all current and voided tests of each serial in it, with `is_sweep` and the `first_run_id` that
    brought it; a voided one has the verdict "voided". If it holds a short serial, it holds all of that model's short
    serials that have several tests.
    """
    tests = tests.with_columns(name=pump_name(c("serial")), batch_key=name_key(c("batch")))
    is_shared = looks_made_up(c("name")) & (pl.len().over(*_SERIAL, "test_type") >= _MANY_TESTS).any().over(_SERIAL)
    if tests.select(looks_made_up(c("name")).any()).item():
        tests = tests.with_columns(name=pl.when(~is_shared).then("name"))
    is_repeated = c("name").is_not_null() & pl.struct(_SERIAL).is_duplicated()
    tests = tests.with_columns(is_repeated=is_repeated, is_void=c("verdict") == "voided")
    repeated = _with_verdicts(_with_order(_with_units(tests.filter("is_repeated"))))
    # Most units have one test, and are spared the sorting.
    verdict = c("verdict").replace("voided", "inconclusive")
    single = tests.filter(~c("is_repeated")).with_columns(
        unit_key="test_key",
        place=pl.lit(1, pl.Int64),
        is_lead=True,
        is_measured=~c("is_void"),
        is_last=_IS_DECIDED,
        is_retest=False,
        first_verdict=verdict,
        final_verdict=verdict,
        batch_as_written="batch",
    )
    units = pl.concat([single, repeated], how="diagonal_relaxed")
    return units.with_columns(batch_key=name_key(c("batch_as_written"))), _findings(units)


def _with_units(tests: pl.DataFrame) -> pl.DataFrame:
    """Numbers the pumps. A serial is one pump, until it returns after months or the serials start again."""
    tests = tests.sort(*_SERIAL, "tested_at", *_BY_NAME, nulls_last=True).with_columns(
        serial_no=pl.struct(_SERIAL).rle_id()
    )
    # A sitting is a batch, or a day for a pump that names none.
    batch = c("batch_key").forward_fill().backward_fill().over("serial_no")
    tests = tests.with_columns(
        has_batch=batch.is_not_null(),
        sitting=pl.coalesce(batch, c("tested_at").dt.date().cast(pl.String), c("file_id").cast(pl.String)),
        is_late=(c("tested_at").diff().over("serial_no") > pl.duration(days=RETURN_DAYS)).fill_null(False),
    ).with_columns(round=c("is_late").cum_sum().over("serial_no"))
    sittings = (
        tests.filter(c("name").str.contains(SHORT_SERIAL))
        .filter(c("test_type") == c("test_type").first().over("serial_no", "round"))
        .group_by("serial_no", "round", "sitting", maintain_order=True)
        .agg(c(*_SERIAL, "has_batch").first(), has_passed=(c("verdict") == "pass").any())
        .with_columns(
            earlier=pl.int_range(pl.len()).over("serial_no", "round"),
            earlier_passes=(c("has_passed").cum_sum() - c("has_passed")).over("serial_no", "round"),
        )
    )
    # Failed pumps come back for a retest, and now and then a good one. Several good ones at once are new pumps.
    # A whole day's pumps may well be tested again, so without batches it must happen a second time,
    # or to a count from 1.
    sitting = ("model_key", "round", "sitting")
    is_first = c("name").str.contains("^0*1$")
    counts_anew = is_counter(c("name")) & (is_first & (c("earlier_passes") > 0)).any().over(sitting)
    is_telling = c("has_batch") | (counts_anew & (pl.len().over(sitting) >= 3))
    sittings = sittings.with_columns(is_back=c("earlier") >= pl.when(is_telling).then(1).otherwise(2))
    is_back = c("is_back")
    is_needless = is_back & (c("earlier_passes") > 0)
    is_count = is_back & is_counter(c("name"))
    starts_again = (
        (is_back & (is_needless.sum().over(sitting) >= 2))
        | (is_count & is_needless)
        | (is_count & ((is_count.sum() >= 3) & (is_count & is_first).any()).over(sitting))
    )
    new_pumps = (
        sittings.with_columns(starts_again=starts_again)
        .filter(c("starts_again").any().over("serial_no"))
        .select("serial_no", "round", "sitting", pump="earlier")
    )
    return (
        tests.join(new_pumps, on=["serial_no", "round", "sitting"], how="left", maintain_order="left")
        .with_columns(c("pump").forward_fill().over("serial_no", "round").fill_null(0))
        .with_columns(unit=c("test_key").min().over("serial_no", "round", "pump"))
        .with_columns(is_reused=c("unit") != c("unit").first().over("serial_no"))
    )


def _with_order(tests: pl.DataFrame) -> pl.DataFrame:
    """Sorts each unit's tests. Those of one `moment` cannot be told apart by their dates.

    Among those, a name such as "retest" comes last. Then count the numbers in ids that are otherwise the same, and
    the order within one file, and the night of arrival. Failing that, a fail comes first, since that is why a pump is
    tested again.
    """
    moment = (
        pl.when(c("tested_at").is_null().any().over(_KIND))
        .then(None)
        .when(has_time_of_day(c("tested_at")).all().over(*_KIND, "day"))
        .then("tested_at")
        .otherwise("day")
    )
    tie = (*_KIND, "moment")
    names = pl.concat_str("test_id", c("source_file").str.extract(r"[^/]*$", 0), separator=" ", ignore_nulls=True)
    number = c("test_id").str.extract(r"(\d+)\D*$").cast(pl.Int64, strict=False)
    hints = {
        "is_named_retest": names.str.contains(_RETEST_WORDS),
        "stamp": c("tested_at"),
        "number": pl.when(c("stem").n_unique().over(tie) == 1).then(number),
        "place_in_file": pl.when(c("source_file").n_unique().over(tie) == 1).then("test_key"),
        "arrival": c("first_run_id"),
        "usual_place": c("verdict").replace_strict({"voided": 0, "fail": 1, "pass": 2}, default=3),
    }
    return (
        tests.with_columns(day=c("tested_at").dt.truncate("1d"), stem=c("test_id").str.replace(r"\d+(\D*)$", "$1"))
        .with_columns(moment=moment)
        .with_columns(**hints)
        .sort("unit", "moment", *hints, *_BY_NAME, nulls_last=True)
        .with_columns(
            place=pl.int_range(1, pl.len() + 1).over("unit"),
            is_order_assumed=(c("verdict").filter(~c("is_void")).n_unique() > 1).over(tie) & ~c("is_void"),
        )
    )


def _with_verdicts(tests: pl.DataFrame) -> pl.DataFrame:
    """A unit passes when every kind of test that has a limit has passed, and no later test is without a verdict."""
    place, verdict, counts = c("place"), c("verdict"), ~c("is_void")
    first_decided, last_decided = place.filter(_IS_DECIDED).min(), place.filter(_IS_DECIDED).max()
    # Where the order is only assumed, a failure may have been the first test, so it counts as that.
    first_failure = place.filter((verdict == "fail") & c("moment").eq_missing(c("moment").filter(_IS_DECIDED).first()))
    measured = pl.coalesce(first_failure.min(), first_decided, place.filter(counts).min())
    tests = tests.with_columns(
        is_measured=(place == measured.over(_KIND)).fill_null(False),
        is_last=(place == last_decided.over(_KIND)).fill_null(False),
        is_retest=counts & (place > place.filter(counts).min().over(_KIND)).fill_null(False),
        is_after_last=counts & (place > last_decided.over(_KIND)).fill_null(False),
        is_open=(~_IS_DECIDED.any() & ((verdict == "inconclusive").any() | ~counts.any())).over(_KIND),
        # The performance test stands for the unit, and a voided one only if there is no other.
        rank=place + ~c("is_sweep") * 2**20,
    )

    def together(decisive: str, is_in_doubt: pl.Expr) -> pl.Expr:
        return (
            pl.when((c(decisive) & (verdict == "fail")).any().over("unit"))
            .then(pl.lit("fail"))
            .when(is_in_doubt.any().over("unit"))
            .then(pl.lit("inconclusive"))
            .when(_IS_DECIDED.any().over("unit"))
            .then(pl.lit("pass"))
            .otherwise(pl.lit("unrated"))
        )

    return tests.with_columns(
        unit_key=c("test_key").sort_by("is_void", "rank").first().over("unit"),
        batch_as_written=c("batch").sort_by("rank").drop_nulls().first().over("unit"),
        first_verdict=together("is_measured", c("is_open")),
        final_verdict=together("is_last", c("is_open") | c("is_after_last")),
    ).with_columns(is_lead=c("test_key") == c("unit_key"))


def _findings(units: pl.DataFrame) -> pl.DataFrame:
    nameless = (
        units.filter(c("serial").is_not_null() & c("name").is_null())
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
        'Tests of the pump "{}" differ in their verdict, and their dates do not say which came first. The order is '
        "assumed, and a failure among them counts against the first-pass yield. Add the time of day to each test.",
        "serial",
    )
    why = pl.when(is_rounded(c("serial"))).then(rounded).otherwise(placeholder)
    return pl.concat(
        [
            findings_of(nameless, "warning", "serial_not_unique", why),
            findings_of(units.filter("is_reused", "is_lead"), "info", "serial_reused", reused),
            findings_of(units.filter("is_order_assumed"), "warning", "order_assumed", assumed),
        ]
    )
