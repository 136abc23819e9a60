"""The statistics that the trends page folds away: yield, capability, further charts and the table of batches."""

import polars as pl
import streamlit as st

from dashboard.charts import control
from dashboard.charts.conformance import capability_histogram, pareto_chart
from dashboard.content.blocks import Charts
from dashboard.content.columns import Column, filled
from dashboard.screens import Visit
from dashboard.widgets.drawing import draw
from dashboard.widgets.elements import caption, chart, facts, folded, notice
from dashboard.widgets.production import YIELD_COLUMNS, batch_column
from dashboard.widgets.tables import table
from transforms.statistics.diagnosis.wording import batch_label, counted
from transforms.statistics.metrics import WITH_YIELD, YIELD
from warehouse.queries.trends import Trend

c = pl.col
_FEW_PUMPS = 30  # with fewer, the 95 % interval of an index is wider than about ± 25 %


def tolerances(trend: Trend) -> tuple[float | None, ...]:
    if trend.capability.is_empty():
        return None, None
    return trend.capability.select("lower_tolerance", "upper_tolerance").row(0)


def show_yield(trend: Trend, batches: pl.DataFrame) -> None:
    left, right = st.columns(2)
    with left:
        chart(control.yield_chart(batches))
    with right:
        if trend.failures.height:
            chart(pareto_chart(trend.failures))
        else:
            caption("No pump failed its first test.")


def show_capability(visit: Visit, trend: Trend, metric: str) -> None:
    row = trend.capability.row(0, named=True)
    left, right = st.columns(2)
    with left:
        chart(capability_histogram(trend.histogram, metric, tolerances(trend), visit.units))
    with right:
        facts(
            (name.title(), f"{row[name]:.2f} ({row[f'{name}_low']:.2f} to {row[f'{name}_high']:.2f})")
            for name in ("cp", "cpk", "pp", "ppk")
            if row[name] is not None
        )
        caption(
            f"Of {counted(row['units'], 'pump')} "
            f"from {batch_label(row['first_batch'])} to {batch_label(row['last_batch'])}, "
            "with 95 % intervals. At 1 the scatter just fits inside the tolerance; 1.33 is the usual aim.\n"
            f"Cpk is what the line could do if all batches were alike (sigma from the {row['estimator']}). "
            "Ppk is what it did (overall standard deviation). Cp and Pp ignore the centring, "
            "and need two tolerances."
        )
        if row["ppk"] is None:
            notice("The pumps do not differ at all, so capability cannot be worked out.", "warning")
        elif row["units"] < _FEW_PUMPS:
            notice("These are few pumps: go by the intervals.", "warning")
        elif trend.chart.tail(row["batches"])["rules"].count():
            notice("Some of these batches alarmed, so the figures do not predict the next ones.", "warning")


def show_other_charts(visit: Visit, rows: pl.DataFrame, metric: str) -> None:
    rules, drawn = visit.settings.batches, []
    if rows["spread"].count():
        measure = "Range" if (rules.limits, rules.sigma) == ("textbook", "range") else "Standard deviation"
        drawn.append(
            control.spread_chart(rows, metric, visit.units, "Moving range" if rows["is_individuals"][-1] else measure)
        )
    if "ewma" in rows and rows["ewma"].count():
        drawn += [
            control.memory_chart(rows, rule, rules.cusum_limit) for rule in ("ewma", "cusum") if rule in rules.rules
        ]
    if drawn:
        with folded("More control charts"):
            draw(visit, [Charts(drawn)])


def show_batches(visit: Visit, trend: Trend, model: str, metric: str) -> None:
    unit = WITH_YIELD[metric].unit
    figures = trend.chart.select(
        "batch",
        "mean",
        "std_dev" if metric != YIELD else pl.lit(None).alias("std_dev"),
        "lower_limit",
        "upper_limit",
        signals=control.rules_text(c("rules")),
    )
    rows = trend.batches.join(figures, on="batch", how="left").sort("batch_no", descending=True)
    titles = {"mean": "Mean", "std_dev": "Std. dev."} if metric != YIELD else {}
    titles |= {"lower_limit": "Lower control limit", "upper_limit": "Upper control limit"}
    columns = [
        batch_column(visit, model),
        Column("tested_at", "First tested"),
        *YIELD_COLUMNS,
        *(Column(name, title, unit.removesuffix(" of rated"), digits=2) for name, title in titles.items()),
        Column("signals", "Alarms"),
    ]
    table(visit, rows, filled(rows, columns), "batches", is_marked=lambda row: bool(row["signals"]))
