"""Gauge studies and reference pumps."""

import polars as pl

from dashboard.charts.rigs import reference_pump_chart
from dashboard.content.columns import Column, filled
from dashboard.content.gauge_studies import fitness
from dashboard.screens import Visit
from dashboard.widgets.address import choose
from dashboard.widgets.elements import caption, chart, heading, notice
from dashboard.widgets.tables import table
from transforms.statistics.metrics import METRICS
from transforms.statistics.reference_pump import BASELINE_TESTS, individuals_chart, what_moved
from warehouse.queries import rigs as queries

c = pl.col
_COLUMNS = [
    Column("measure", "Measure"),
    Column("tolerance_pct", "Share of the tolerance", "%", digits=1),
    Column("study_pct", "Share of all scatter", "%", digits=1),
    Column("grr_sd_pct", "Gauge R&R, σ", "% of rated", digits=2),
    Column("repeatability_sd_pct", "Between repeats, σ", "% of rated", digits=2),
    Column("reproducibility_sd_pct", "Between rigs or operators, σ", "% of rated", digits=2),
    Column("pumps", "Pumps"),
    Column("tests", "Tests"),
]


def show_studies(visit: Visit) -> None:
    studies = visit.ask(queries.studies)
    if studies.is_empty():
        caption('To learn how well a rig repeats, test a few pumps several times, with a line "Study" in each file.')
        return
    heading("Gauge studies")
    names = studies["study"].unique(maintain_order=True).to_list()
    name = choose("Study", names, "study") if len(names) > 1 else names[0]
    own = studies.filter(study=name)
    words, tone = fitness(own)
    is_reference = own["pumps"].max() == 1
    if is_reference and tone in ("warning", "error"):
        words += " One rig that has drifted, or wear of the pump, also counts as scatter. See the chart below."
    notice(words, tone, title=name)
    labels = {key: metric.label for key, metric in METRICS.items()}
    rows = own.drop_nulls("grr_sd_pct").with_columns(measure=c("metric").replace(labels))
    if rows.height:
        table(visit, rows, filled(rows, _COLUMNS), "gauge study")
    if is_reference:
        _show_reference_pump(visit.ask(queries.study_values).filter(study=name), own["metric"].to_list())


def _show_reference_pump(values: pl.DataFrame, metrics: list[str]) -> None:
    heading("Reference pump", 3)
    metric = choose("Measure of the reference pump", metrics, "reference", text=lambda name: METRICS[name].label)
    tests = individuals_chart(values.filter(metric=metric))
    has_moved, words = what_moved(tests)
    notice(words, "warning" if has_moved else "info")
    if tests.height:
        chart(reference_pump_chart(tests, tests["rig"].unique().sort().to_list(), metric))
        caption(f"The dashed limits come from the first {BASELINE_TESTS} tests on each rig.")
