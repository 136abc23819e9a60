"""The advice to cut an impeller, or why there is none."""

import math

import numpy as np
import polars as pl

from dashboard.charts.plots import plot_chart
from dashboard.content.blocks import Block, Charts, Notice, Paragraph, known
from dashboard.content.pump_test.results import quantities
from transforms.catalogue.guarantees import CATALOGUE, SCALED
from transforms.core.criteria import criterion_name
from transforms.core.rules import Rules
from transforms.judging import trim
from transforms.kinds import Plot
from transforms.physics.trimming import LEAST_TRIM_PCT, PLAIN_EXPONENTS, trim_scales
from transforms.statistics.doubt import BUILD
from transforms.sweeps.series import limit_marks, measured_marks
from transforms.units.systems import Units
from warehouse.queries.pump_test import Dossier, Record

c = pl.col
_OBSTACLES = {
    trim.MARGINAL: "The failure is within the uncertainty of the test. Test again before you cut.",
    trim.WILD_READING: "A head reading lies off the curve of the others. Correct it or leave it out first.",
    trim.IN_DOUBT: "This test is in doubt, so the pump may be good as it is. Test again before you cut.",
    trim.NO_DIAMETER: "The impeller's diameter is not on record. Add Impeller diameter to the test.",
    trim.NOT_RADIAL: "The trim rule does not hold for mixed-flow and axial pumps.",
    trim.TOO_DEEP: (
        f"It would take off more than {100 - LEAST_TRIM_PCT} % of the full diameter. "
        "Check the model, the stages and the speed on record."
    ),
    trim.STILL_FAILS: "No diameter meets all the limits: a cut that brings the head down would still fail another.",
    trim.TOO_FEW_READINGS: (
        "The readings show too little of the curve to prove that any diameter passes. A cut moves the duty to a "
        "higher flow on this curve, so measure at 110 % and 120 % of rated flow too."
    ),
}


def trim_advice(dossier: Dossier, units: Units, rules: Rules) -> list[Block]:
    """Nothing unless the test fails by too much head. After a retest, the impeller may have been cut already."""
    test = dossier.test
    if _was_tested_again(dossier):
        return []
    if test.get("trim_obstacle"):
        return [Notice(_OBSTACLES[test["trim_obstacle"]], title="Too much head, but no trim is advised.")]
    if not test.get("trim_to_mm"):
        return []
    now, advised = (_diameter(test[name], units) for name in ("trim_from_mm", "trim_to_mm"))
    impeller = "every impeller" if (test["stages"] or 1) > 1 else "the impeller"
    words = (
        f"It should pass from {_diameter(test['trim_least_mm'], units)} to {_diameter(test['trim_most_mm'], units)}. "
        "The advice is high in that range, because a cut cannot be undone. Test the pump again after the cut."
    )
    measured = pl.concat(measured_marks(test, dossier.points, dossier.curves)).filter(series="Measured")
    expected = _after_cut(measured, test).with_columns(series=pl.lit(f"Expected at {advised}"))
    limits = limit_marks(test, dossier.rating, dossier.criteria, rules)
    rows = pl.concat([measured.with_columns(series=pl.lit(f"Measured at {now}")), expected, *limits])
    figures, charts = [], []
    for quantity in ("head_m", "power_kw"):
        name, unit = quantities(test["power_basis"])[quantity]
        if quantity in expected["quantity"]:
            plot = Plot(f"{name} after the cut", "Flow", "m3/h", name, unit)
            charts.append(plot_chart(plot, rows.filter(quantity=quantity), units, is_from_zero=True))
        if value := _at_flow(expected.filter(quantity=quantity, mark="line"), test["rated_flow_m3h"]):
            figures.append((f"Expected {name.lower()} at rated flow", units.text(value, unit)))
    if test["trim_duty_mm"]:
        figures.append(("Meets the duty exactly at", _diameter(test["trim_duty_mm"], units)))
    return [
        Notice(words, title=f"Trim {impeller} from {now} to {advised}."),
        *(Notice(caution, "warning") for caution in _cautions(dossier, units, rules)),
        *known(figures),
        Charts(charts),
        Paragraph(_basis(test), is_small=True),
    ]


def _was_tested_again(dossier: Dossier) -> bool:
    if dossier.unit_tests.is_empty():
        return False
    test = dossier.test
    when = pl.lit(test["tested_at"], pl.Datetime("us"))
    is_later = pl.when(c("tested_at") != when).then(c("tested_at") > when).otherwise(c("test_key") > test["test_key"])
    return dossier.unit_tests.filter(is_later, test_type=test["test_type"]).height > 0


def _diameter(diameter_mm: float, units: Units) -> str:
    digits = 1 if units.label("mm") == "mm" else 3
    return f"{round(units.shown(diameter_mm, 'mm'), digits):g} {units.label('mm')}"


def _after_cut(measured: pl.DataFrame, test: Record) -> pl.DataFrame:
    flow_scale, head_scale = trim_scales(pl.lit(test["trim_to_mm"] / test["trim_from_mm"]))
    scale = pl.when(quantity="head_m").then(head_scale).otherwise(flow_scale * head_scale)
    return (
        measured.filter(c("quantity").is_in(["head_m", "power_kw"]))
        .filter((c("mark") == "line") | (c("mark") != "line").all().over("quantity"))
        .with_columns(**{name: pl.lit(test[f"trim_{name}"]) for name in PLAIN_EXPONENTS})
        .with_columns(c("x") * flow_scale, c("y") * scale)
        .select(measured.columns)
    )


def _at_flow(line: pl.DataFrame, flow_m3h: float) -> float | None:
    """None beyond the ends of the line."""
    if line.height < 2:
        return None
    value = float(np.interp(flow_m3h, line["x"], line["y"], left=math.nan, right=math.nan))
    return None if math.isnan(value) else value


def _cautions(dossier: Dossier, units: Units, rules: Rules) -> list[str]:
    test, cautions = dossier.test, []
    now = _diameter(test["trim_from_mm"], units)
    if test["impeller_mm"] is None:
        cautions.append(f"The test gives no diameter, so {now} is the catalogue's. Measure it before you cut.")
    elif test.get("doubt") == BUILD:
        cautions.append(f"Other pumps of this build give much less head. Is the impeller really {now}? Measure it.")
    if test["is_duty_only"]:
        cautions.append(
            "This short test barely shows the slope of the curve, so the range is only what its readings prove. "
            "A reading at 110 % of rated flow would make the advice surer."
        )
    undecided = dossier.criteria.filter(outcome="inconclusive").select("criterion", "duty_point").rows()
    if undecided:
        names = "; ".join(criterion_name(*each) for each in undecided)
        cautions.append(f"This test does not decide, so the retest may still fail on: {names}.")
    if test["guarantee_source"] in (CATALOGUE, SCALED) and dossier.rating.get("listed_impeller_mm"):
        cautions.append(
            "The catalogue's rating holds only for its own diameter. So write this test's Rated flow and Rated head, "
            "and any Rated power and Rated efficiency, in the retest too."
        )
    return cautions


def _basis(test: Record) -> str:
    flow, head = (test[f"trim_{name}"] for name in PLAIN_EXPONENTS)
    source = "as fitted to this model's own tests"
    if (flow, head) == tuple(PLAIN_EXPONENTS.values()):
        source = "the plain rule. A real cut often loses more head than that"
    return (
        f"Flow goes with the diameter to the power of {flow:.3g}, and head to the power of {head:.3g}: {source}. "
        "Efficiency is taken as unchanged, though a deep cut lowers it."
    )
