"""A pump's retests, laid over its first test."""

from collections.abc import Sequence

import polars as pl

from dashboard.charts.plots import plot_chart
from dashboard.content.blocks import Block, Charts
from dashboard.content.pump_test.results import quantities
from transforms.core.rules import Rules
from transforms.kinds import Plot
from transforms.sweeps.series import limit_marks, measured_marks
from transforms.units.systems import Units
from warehouse.queries.pump_test import Dossier


def retest_charts(dossiers: Sequence[Dossier], units: Units, rules: Rules) -> list[Block]:
    """`dossiers` are performance tests in the order of time. The limits are those of the last."""
    if len(dossiers) < 2:
        return []
    last, parts = dossiers[-1], []
    for number, dossier in enumerate(dossiers):
        test = dossier.test
        name = f"{'Retest' if number else 'First test'} {test['test_id']}"
        if test["impeller_mm"]:
            name += f", {units.text(test['impeller_mm'], 'mm')}"
        if [each.test["test_id"] for each in dossiers].count(test["test_id"]) > 1:
            name = f"{number + 1}. {name}"
        rows = pl.concat(measured_marks(test, dossier.points, dossier.curves)).filter(series="Measured")
        if test["power_basis"] != last.test["power_basis"]:  # motor input is not drawn against shaft power
            rows = rows.filter(quantity="head_m")
        parts.append(rows.with_columns(series=pl.lit(name)))
    measured = pl.concat(parts)
    rows = pl.concat([measured, *limit_marks(last.test, last.rating, last.criteria, rules)])
    units, charts = units.for_kind(last.kind.name), []
    for quantity in ("head_m", "power_kw"):
        name, unit = quantities(last.test["power_basis"])[quantity]
        if measured.filter(quantity=quantity)["series"].n_unique() > 1:
            plot = Plot(f"{name} against flow", "Flow", "m3/h", name, unit)
            charts.append(plot_chart(plot, rows.filter(quantity=quantity), units, is_from_zero=True))
    return [Charts(charts)] if charts else []
