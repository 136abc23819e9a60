"""Cavitation test (DRS 249, 5.3): NPSH3 for each flow, against the catalogue's NPSHr."""

from dataclasses import replace

import numpy as np
import polars as pl

from transforms.catalogue.curves import Shapes
from transforms.catalogue.npshr import with_catalogue_npshr
from transforms.core.criteria import against_limits, withheld
from transforms.core.judgement import Evidence, Judgement, findings_of
from transforms.core.series import drawn, figure
from transforms.fitting.fits import nullable, numbers
from transforms.fitting.lookup import look_up
from transforms.kinds import Kind, Plot, needs
from transforms.kinds.assumptions import PUMP_ASSUMPTIONS, with_assumptions
from transforms.kinds.conditions import despite_conditions
from transforms.physics.correction import corrected, with_basis
from transforms.physics.hydraulics import DENSITY, measure_pump
from transforms.physics.npsh3 import SAME_FLOW_SHARE, SERIES, constant_flow_series, npsh3_of
from transforms.units.systems import METRIC, Units

c = pl.col
HEAD_DROP = Plot("Head against NPSH", "NPSH", "m", "Head", "m")
NPSHR = Plot("NPSH required", "Flow", "m3/h", "NPSH", "m")
# More than any grade allows. A series that starts so far under its head may be cavitating from its first reading.
_LOW_START_PCT = 10


def _flow(units: Units) -> pl.Expr:
    return units.written(c("flow_m3h"), "m3/h", 3)


def _below(units: Units) -> pl.Expr:
    return pl.format("below {}: head had not fallen 3 % at the lowest NPSH tested", units.written(c("below_m"), "m", 3))


def judge(evidence: Evidence) -> Judgement:
    tests = with_basis(evidence, prefer_frequency=False)
    tests, assumed = with_assumptions(tests, evidence.readings, PUMP_ASSUMPTIONS)
    points = corrected(evidence.readings, tests, evidence.rules.npsh_exponent).with_columns(
        c("corrected_power_kw") * c("reference_density_kg_m3") / DENSITY
    )
    evidence = replace(evidence, tests=tests, readings=points)
    stages = tests.select("test_key", stages=pl.coalesce("stages", "rated_stages", 1.0))
    series = constant_flow_series(points).drop("stages").join(stages, on="test_key", maintain_order="left")
    found = with_catalogue_npshr(npsh3_of(series), evidence)
    at_duty = _at_rated_flow(found, tests)
    criteria = _despite_dips(evidence, found, _criteria(evidence, found, at_duty))
    criteria = _despite_low_start(evidence, found, criteria)
    judged = Judgement(
        points=points,
        criteria=criteria,
        results=_results(tests, found, at_duty, criteria),
        figures=figure(found, lambda units: "NPSH3 at " + _flow(units), "npsh3_m", "m", _below),
        series=_series(evidence, series, found),
        findings=pl.concat([assumed, *_findings(points, series, found)], how="diagonal"),
    )
    return despite_conditions(evidence, judged)


def _despite_dips(evidence: Evidence, found: pl.DataFrame, criteria: pl.DataFrame) -> pl.DataFrame:
    """Withholds an outcome that rests on one reading in which head has recovered."""
    if not found["dip_m"].count():
        return criteria
    early = found.with_columns(
        npsh3_m=pl.coalesce("dip_m", "npsh3_m"), below_m=pl.when(c("dip_m").is_null()).then("below_m")
    )
    other = _criteria(evidence, early, _at_rated_flow(early, evidence.tests)).select("test_key", other="outcome")
    rows = found.drop_nulls("dip_m").group_by("test_key").agg(c("dip_row").first())
    reason = pl.format("Head falls 3 % in row {}, and only one reading shows it to recover. Test again.", "dip_row")
    both = criteria.join(other, on="test_key").join(rows, on="test_key", how="left")
    return withheld(both, pl.when(c("outcome") != c("other")).then(reason))


def _despite_low_start(evidence: Evidence, found: pl.DataFrame, criteria: pl.DataFrame) -> pl.DataFrame:
    """Withholds a pass whose 3 % are measured from a head that is already far too low."""
    rows = found.select("test_key", "flow_m3h", "plateau_m").join(
        evidence.tests.select("test_key", "rated_flow_m3h", "rated_head_m").with_row_index("place"), on="test_key"
    )
    # Without a catalogue curve: no less than rated up to rated flow, and the steepest usual parabola beyond it.
    beyond = (c("flow_m3h") / c("rated_flow_m3h")).clip(lower_bound=1)
    expected_m = c("rated_head_m") * (1 - evidence.rules.head_slope / 2 * (beyond**2 - 1))
    shape = Shapes(evidence).of("head_m")
    if shape:
        places = rows["place"].to_numpy().astype(np.intp)
        here = pl.lit(nullable(shape(numbers(rows, "flow_m3h"), places)))
        at_duty = pl.lit(nullable(shape(numbers(rows, "rated_flow_m3h"), places)))
        expected_m = pl.coalesce(here * c("rated_head_m") / at_duty, expected_m, here)
    reason = pl.format(
        "The head starts {} % below the rated head for its flow, so the pump may be cavitating already. "
        "Start at a higher NPSH, and check the pump's head.",
        (100 * (1 - c("plateau_m") / expected_m)).round().cast(pl.Int64, strict=False),
    )
    is_low = c("plateau_m") < (1 - _LOW_START_PCT / 100) * expected_m
    low = rows.select("test_key", doubt=pl.when(is_low).then(reason)).drop_nulls().unique("test_key", keep="first")
    both = criteria.join(low, on="test_key", how="left", maintain_order="left")
    return withheld(both, pl.when(c("outcome") == "pass").then("doubt")).drop("doubt")


def _at_rated_flow(found: pl.DataFrame, tests: pl.DataFrame) -> pl.DataFrame:
    """NPSH3 or its bound from the series at rated flow, else from between the two around it."""
    duties = tests.select("test_key", "rated_flow_m3h").drop_nulls()
    offset = (c("flow_m3h") / c("rated_flow_m3h") - 1).abs()
    nearest = (
        found.join(duties, on="test_key")
        .filter(offset <= SAME_FLOW_SHARE)
        .sort(offset)
        .unique("test_key", keep="first")
        .select("test_key", "flow_m3h")
    )
    wanted = duties.join(nearest, on="test_key", how="left").select(
        "test_key", flow_m3h=pl.coalesce("flow_m3h", "rated_flow_m3h")
    )
    table = found.with_columns(below_m=pl.coalesce("npsh3_m", "below_m"))
    rows = look_up(wanted, table, ["test_key"], ["flow_m3h"], ["npsh3_m", "below_m"]).filter("is_inside")
    return rows.with_columns(below_m=pl.when(c("npsh3_m").is_null()).then("below_m"))


def _criteria(evidence: Evidence, found: pl.DataFrame, at_duty: pl.DataFrame) -> pl.DataFrame:
    """The worst of NPSH3 against rated NPSHr at rated flow, and against the NPSHr curve at each flow."""
    tests = evidence.tests
    curves = evidence.sheets["catalogue_points"].filter(c("quantity") == "npshr_m")
    promised = tests.filter(c("rated_npshr_m").is_not_null() | c("model_key").is_in(curves["model_key"].implode()))
    rated = at_duty.join(tests.select("test_key", limit_m="rated_npshr_m"), on="test_key")
    along_curve = found.with_columns(limit_m=c("catalogue_npshr_m"))
    comparisons = pl.concat(
        rows.select("test_key", "flow_m3h", "npsh3_m", "below_m", "limit_m").drop_nulls("limit_m")
        for rows in (rated, along_curve)
    )
    is_uncorrected = c("correction").is_in(["none", "own speed"]) & c("rated_speed_rpm").is_not_null()
    # If we only know that NPSH3 is below x, the test passes where x is within the limit. It can never fail.
    value_m = pl.coalesce("npsh3_m", pl.when(c("below_m") <= c("limit_m")).then("below_m"))
    rows = against_limits(
        promised.select("test_key", is_uncorrected=is_uncorrected).join(comparisons, on="test_key", how="left"),
        "npsh3",
        "m",
        value=pl.when(~c("is_uncorrected")).then(value_m),
        rated=c("limit_m"),
        upper=c("limit_m"),
    )
    note = (
        pl.when("is_uncorrected")
        .then(pl.lit("The test records no speed, so it cannot be corrected to the rating. Add the speed."))
        .when(c("limit_m").is_null())
        .then(pl.lit("No series was run at a flow for which the catalogue gives NPSHr. Test at rated flow."))
        .when(c("below_m").is_not_null())
        .then(pl.lit("NPSH3 is below this value: head had not fallen 3 % at the lowest NPSH tested."))
        .when(c("value").is_null())
        .then(pl.lit("The head shows no plateau to measure the fall from. Start at a higher NPSH."))
    )
    worst_first = (c("outcome") != "fail", c("outcome") == "pass", "margin_pct", "flow_m3h")
    return rows.sort(worst_first).unique("test_key", keep="first").with_columns(at_flow_m3h="flow_m3h", note=note)


def _results(tests: pl.DataFrame, found: pl.DataFrame, at_duty: pl.DataFrame, criteria: pl.DataFrame) -> pl.DataFrame:
    """npsh3_m is that at rated flow, else that of a test's only series."""
    only = found.filter(pl.len().over("test_key") == 1)
    values = pl.concat(rows.select("test_key", "npsh3_m") for rows in (at_duty, only))
    return (
        tests.select("test_key", "reference_speed_rpm", "correction", "power_basis", "assumptions")
        .join(values.unique("test_key", keep="first"), on="test_key", how="left")
        .join(criteria.select("test_key", judged_by=pl.lit("DRS 249")), on="test_key", how="left")
    )


def _series(evidence: Evidence, series: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    readings = series.select(*SERIES, "corrected_npsh_m", "corrected_head_m", flow_m3h="series_flow_m3h")
    ends = found.filter("has_plateau").unpivot(["lowest_m", "highest_m"], index=["test_key", "flow_m3h", "threshold_m"])
    catalogue = with_catalogue_npshr(
        found.group_by("test_key")
        .agg(low=0.8 * c("flow_m3h").min(), high=1.2 * c("flow_m3h").max())
        .join(pl.DataFrame({"share": pl.linear_space(0, 1, 21, eager=True)}), how="cross")
        .select("test_key", flow_m3h=c("low") + c("share") * (c("high") - c("low"))),
        evidence,
    )
    return pl.concat(
        [
            *(
                drawn(readings, HEAD_DROP, _flow, mark, "corrected_npsh_m", "corrected_head_m")
                for mark in ("points", "line")
            ),
            drawn(ends, HEAD_DROP, lambda units: "3 % drop, " + _flow(units), "limit", "value", "threshold_m"),
            *(drawn(found, NPSHR, "NPSH3", mark, "flow_m3h", "npsh3_m") for mark in ("points", "line")),
            drawn(found, NPSHR, "NPSH3 lies below this", "points", "flow_m3h", "below_m"),
            drawn(catalogue, NPSHR, "Catalogue NPSHr", "limit", "flow_m3h", "catalogue_npshr_m"),
            drawn(evidence.tests, NPSHR, "Rated NPSHr", "points", "rated_flow_m3h", "rated_npshr_m"),
        ]
    )


def _findings(points: pl.DataFrame, series: pl.DataFrame, found: pl.DataFrame) -> list[pl.DataFrame]:
    return [
        findings_of(
            points.join(series, on=["test_key", "point_no"], how="anti"),
            "warning",
            "not_in_series",
            "This reading is left out of NPSH3: it needs a flow, head and NPSH, "
            "and at least two more readings "
            "at the same flow. Hold the flow within 3 % while the suction is throttled.",
        ),
        findings_of(
            found.filter(~c("has_plateau")),
            "warning",
            "no_plateau",
            pl.format(
                "At {} the head is not level at the highest NPSH, so there is no NPSH3. Start at a higher NPSH.",
                _flow(METRIC),
            ),
        ),
        findings_of(
            found.filter("has_plateau").drop_nulls("dip_row").with_columns(source_row="dip_row"),
            "warning",
            "head_recovers",
            pl.format(
                "At {} the head dips by 3 % here and rises again. NPSH3 is where it stays down. Check this reading.",
                _flow(METRIC),
            ),
        ),
    ]


CAVITATION = Kind(
    name="cavitation",
    label="Cavitation",
    needs=(needs.FLOW, needs.HEAD, needs.NPSH),
    measure=measure_pump,
    judge=judge,
    spellings=("NPSH", "NPSHr", "NPSH3", "suction"),
    plots=(HEAD_DROP, NPSHR),
    is_performance=False,
)
