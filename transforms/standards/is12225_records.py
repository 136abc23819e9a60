"""What IS 12225 asks beside the tolerances: arrangement, setting depth, casing test, plates and marking."""

import polars as pl

from transforms.core.judgement import Evidence, Judgement, combined, findings_of
from transforms.core.series import figure
from transforms.fields import FIELDS
from transforms.frames import conform, finite, shown
from transforms.physics.orifice import PIPEWORK, friction_length_m, is_concentric, with_plates
from transforms.standards import standard_named
from transforms.standards.is12225_casing import casing_criteria, casing_records
from transforms.units.systems import METRIC, Units

c = pl.col
SUCTION_LIFT_M = 6.0
# The standard sets no tolerance on a plate, but notes in C-2.2 that this much friction moves a result by 1 %.
PLATE_FRICTION_PCT = 10

IS_CONCENTRIC = c("arrangement").str.contains("(?i)duplex|packer").fill_null(False)
_IS_TWIN = c("arrangement").str.contains("(?i)twin").fill_null(False)
_FITTED_PLATES = ("delivery_plate_bore_mm", "pressure_plate_bore_mm")

_MARKING = (
    *("rated_dlwl", "rated_flow", "rated_submergence", "arrangement"),
    *("delivery_pipe_size", "pressure_pipe_size", "discharge_pipe_size", "outer_pipe_size"),
    *("dlwl_min", "dlwl_max", "rated_head", "rated_power", "rated_speed"),
    *("max_current", "rated_voltage", "rated_frequency", "phases", "motor_type"),
)


def review_records(evidence: Evidence) -> Judgement:
    """For jet tests with corrected readings, before any suction lift allowance is added."""
    return combined(
        [
            Judgement(figures=_setting_depths(evidence), findings=_unknown_arrangements(evidence.tests)),
            _review_casings(evidence),
            _review_plates(evidence),
        ]
    )


def _unknown_arrangements(tests: pl.DataFrame) -> pl.DataFrame:
    return findings_of(
        tests.select("test_key", "arrangement").drop_nulls().filter(~IS_CONCENTRIC & ~_IS_TWIN),
        "warning",
        "unknown_arrangement",
        pl.format(
            'Arrangement "{}" is none of twin, duplex and packer. Correct the file or the catalogue.',
            "arrangement",
        ),
    )


def _at_duty(points: pl.DataFrame, duties: pl.DataFrame) -> pl.DataFrame:
    """On a line between the readings around each duty. `look_up` is too slow for every routine test."""
    share = (c("flow_duty") - c("flow")) / (c("flow").shift(-1) - c("flow"))
    return (
        points.join(duties, on="test_key", suffix="_duty")
        .sort("test_key", "flow", "value")
        .with_columns(
            value=c("value") + share * (c("value").shift(-1) - c("value")),
            is_around=(c("test_key") == c("test_key").shift(-1)) & finite(share).is_between(0, 1),
        )
        .filter("is_around")
        .unique("test_key", keep="first")
    )


def _setting_depths(evidence: Evidence) -> pl.DataFrame:
    """Ejector head + 6 m (10.1), at rated flow; without a rating, where the jet lifts most for its input."""
    points = evidence.readings.select(
        "test_key",
        "power_kw",
        flow="corrected_flow_m3h",
        value=c("corrected_dlwl_m") + SUCTION_LIFT_M,
    ).drop_nulls(["flow", "value"])
    duties = evidence.tests.select("test_key", flow="rated_flow_m3h").drop_nulls()
    at_duty = _at_duty(points, duties)
    work = c("flow") * (c("value") - SUCTION_LIFT_M)
    at_best = (
        points.join(duties, on="test_key", how="anti").sort(work / c("power_kw"), work).unique("test_key", keep="last")
    )
    return pl.concat(
        figure(
            rows, "Maximum jet setting depth", "value", "m", f"Ejector head and the standard's suction lift, at {where}"
        )
        for rows, where in ((at_duty, "rated flow"), (at_best, "the most efficient reading"))
    )


def _review_casings(evidence: Evidence) -> Judgement:
    """A good casing must not turn a test without a rating into a pass. Such a test only gets findings."""
    records = casing_records(evidence)
    if records.is_empty():
        return Judgement()
    criteria = casing_criteria(records).join(evidence.tests.select("test_key", "is_rated"), on="test_key")
    message = pl.format(
        "The casing test fails on {}: clause 10.3 asks for 1.5 times the maximum discharge pressure, "
        "held for a "
        "minute without a leak.",
        c("criterion").str.replace("_", " "),
    )
    failed = criteria.filter(~c("is_rated") & (c("outcome") == "fail"))
    return Judgement(
        criteria=criteria.filter("is_rated"), findings=findings_of(failed, "warning", "casing_test", message)
    )


def _review_plates(evidence: Evidence) -> Judgement:
    own = (
        evidence.readings.select("test_key", *_FITTED_PLATES, *PIPEWORK)
        .filter(pl.any_horizontal(c(_FITTED_PLATES).is_not_null()))
        .group_by("test_key")
        .max()
    )
    if own.is_empty():
        return Judgement()
    rated = conform(evidence.tests, {"test_key": pl.Int64, "arrangement": pl.String, **PIPEWORK})
    rows = with_plates(
        own.join(rated, on="test_key", suffix="_rated")
        .with_columns(pl.coalesce(name, f"{name}_rated") for name in PIPEWORK)
        .with_columns(is_concentric=IS_CONCENTRIC | (is_concentric() & ~_IS_TWIN))
    )
    unchecked = findings_of(
        rows.drop_nulls("problem"),
        "warning",
        "plates_unchecked",
        pl.format("The orifice plates cannot be checked against Annex C. {}", "problem"),
    )
    sized = rows.filter(c("problem").is_null())
    return combined([Judgement(findings=unchecked), _check_plate(sized, "delivery"), _check_plate(sized, "pressure")])


def _check_plate(rows: pl.DataFrame, pipe: str) -> Judgement:
    fitted_mm, needed_mm, needed_m = (c(f"{pipe}_{part}") for part in ("plate_bore_mm", "plate_mm", "friction_m"))
    fitted_m = friction_length_m(c(f"{pipe}_bore_mm"), fitted_mm, c(f"{pipe}_k")).clip(0)
    is_off = (100 * (fitted_m / needed_m - 1).abs() > PLATE_FRICTION_PCT).fill_null(True)

    def working(units: Units) -> pl.Expr:
        stands_for = units.written(fitted_m, "m", 3)
        fitted = pl.format("{} was fitted, which stands for {}", units.written(fitted_mm, "mm"), stands_for)
        return pl.format(
            "For {} of pipe with K = {}; {}",
            units.written(needed_m, "m"),
            shown(c(f"{pipe}_k")),
            fitted.fill_null("no plate is recorded"),
        )

    message = pl.format(
        f"Annex C asks for a {{}} mm plate in the {pipe} pipe. {{}}. "
        "The test does not show the pump's performance "
        "in the field: fit that plate and test again, or correct the pipework in the file.",
        shown(needed_mm),
        working(METRIC),
    )
    figures = figure(rows, f"Annex C plate, {pipe} pipe", needed_mm, "mm", working)
    return Judgement(figures=figures, findings=findings_of(rows.filter(is_off), "warning", "wrong_plate", message))


def review_marking(ratings: pl.DataFrame) -> pl.DataFrame:
    """A remark for each jet pump's rating that lacks some of what clause 13.1 has a maker furnish."""
    is_jet = pl.any_horizontal(
        standard_named(c("standard")) == "IS 12225",
        c("pump_type").str.contains("(?i)jet"),
        c("rated_dlwl_m").is_not_null(),
    )
    has_motor = ~c("drive").str.contains("(?i)engine|diesel|petrol").fill_null(False)
    applies = {
        "outer_pipe_size": IS_CONCENTRIC,
        "rated_power": c("rated_motor_input_kw").is_null(),
        **dict.fromkeys(("max_current", "rated_voltage", "rated_frequency", "phases"), has_motor),
        "motor_type": has_motor & c("phases").ne_missing(3),  # the types named are all single-phase
    }
    lacking = pl.concat_str(
        (
            pl.when(c(FIELDS[name].column).is_null() & applies.get(name, True)).then(pl.lit(FIELDS[name].label))
            for name in _MARKING
        ),
        separator=", ",
        ignore_nulls=True,
    )
    message = pl.format(
        "The marking data of {} (IS 12225, 13.1) lacks: {}. Add these columns to the catalogue.",
        "model",
        "lacking",
    )
    rows = ratings.filter(is_jet).with_columns(lacking=lacking).filter(c("lacking") != "")
    return findings_of(rows, "info", "marking_incomplete", message)
