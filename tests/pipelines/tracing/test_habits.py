"""Ways in which makers draw, on synthetic charts."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from tests.pipelines.tracing.charts import FLOW_UNITS, QUANTITIES, head_chart, saved
from tests.pipelines.tracing.test_tracing import FLOWS, PUMP, assert_reads, named

HEADS = PUMP.value("head_m", FLOWS)


def test_a_title_at_the_top_of_a_panel_is_not_that_of_the_panel_above():
    figure = Figure(figsize=(7, 10))
    panels = figure.subplots(4, sharex=True, gridspec_kw={"hspace": 0})
    titles = [("[m]", "Head"), ("[%]", "Efficiency"), ("[kW]", "Shaft power"), ("[m]", "NPSHr")]
    for panel, quantity, (unit, name), top in zip(panels, QUANTITIES, titles, (60, 120, 18, 12), strict=True):
        panel.plot(FLOWS, PUMP.value(quantity, FLOWS), "k")
        panel.set(ylim=(0, top), yticks=np.arange(5) * top / 6, xlabel="Q [m³/h]")
        panel.text(-0.01, 0.97, unit, ha="right", va="top", transform=panel.transAxes)
        panel.text(0.01, 0.97, name, va="top", transform=panel.transAxes)
    assert_reads(saved(figure), PUMP, QUANTITIES)


def test_a_number_of_the_next_panel_that_fits_by_chance_joins_no_axis():
    figure = Figure(figsize=(7, 10))
    top, bottom = figure.subplots(2, sharex=True, gridspec_kw={"hspace": 0})
    top.plot(FLOWS, HEADS, "k")
    top.set(ylim=(18, 42), yticks=[20, 25, 30, 35, 40], ylabel="H [m]")
    bottom.plot(FLOWS, PUMP.value("power_kw", FLOWS), "k")
    bottom.set(ylim=(0, 13), yticks=[0, 4, 8, 12], ylabel="P [kW]", xlabel="Q [m³/h]")
    top.set_position([0.125, 0.495 + 0.385 * (20 - 13) / 13 - 0.2 * 2 / 24, 0.775, 0.2])  # its 20 is at 20 kW
    assert_reads(saved(figure), PUMP, ["head_m", "power_kw"])


def test_the_numbers_of_two_panels_are_no_logarithmic_axis():
    figure = Figure(figsize=(7, 10))
    top, bottom = figure.add_axes((0.2, 0.35, 0.6, 0.14)), figure.add_axes((0.2, 0.2, 0.6, 0.15))
    top.plot(FLOWS, HEADS, "k")
    top.set(xlim=(0, 160), xticks=[], ylim=(8, 64), yticks=[20, 40], ylabel="H [m]")
    bottom.plot(FLOWS, PUMP.value("npshr_m", FLOWS), "k")
    bottom.set(xlim=(0, 160), ylim=(1.6, 10.4), yticks=[2, 4, 6], ylabel="NPSH [m]", xlabel="Q [m³/h]")
    assert_reads(saved(figure), PUMP, ["head_m", "npshr_m"])


@pytest.mark.parametrize("step", [0.15, 0.11])  # at the second, the numbers are nearer to the next line
def test_stacked_flow_scales_may_have_their_units_at_the_ends_of_their_lines(step):
    figure, panel = head_chart(x_title="")
    figure.subplots_adjust(bottom=0.4, right=0.8)
    for row, (unit, size) in enumerate(FLOW_UNITS.items()):
        if row:
            panel.secondary_xaxis(-step * row, functions=(lambda q, s=size: q / s, lambda q, s=size: q * s))
        panel.text(1.05, -step * row, unit, va="center", transform=panel.transAxes)
    assert_reads(saved(figure), PUMP, ["head_m"])


def test_a_title_written_downwards_swiss_thousands_and_a_curve_as_a_stroked_outline():
    figure, panel = head_chart(x_title="Q l/1'", y_title="")
    panel.text(-0.1, 0.5, "\n".join("HEAD METERS"), va="center", transform=panel.transAxes)
    panel.set_xticks(range(0, 151, 30), ["0", "500", "1'000", "1'500", "2'000", "2'500"])
    panel.lines[0].remove()
    panel.fill([*FLOWS, *FLOWS[::-1]], [*HEADS + 0.2, *HEADS[::-1] - 0.2], edgecolor="black", linewidth=0.2)
    assert_reads(saved(figure), PUMP, ["head_m"])


def test_a_straight_limit_is_no_head_and_four_labels_of_power_are_no_axis():
    figure, panel = head_chart()
    panel.plot([5, 70], [25, 8], "k")
    for power_kw in (4, 5.5, 7.5, 11):
        panel.text(145, 2 * power_kw, f"{power_kw} kW")
    panel.set_ylim(0, 45)
    assert_reads(saved(figure), PUMP, ["head_m"])


@pytest.mark.parametrize("title", ["Flow in tens of m³/h", "Q·10 [m³/h]", "m³/h (10's)", "m³/h\n(multiply by 10)"])
def test_a_factor_in_any_words_gives_no_number(title):
    assert named(saved(head_chart(x_title=title)[0])) == []


def test_a_flow_axis_that_changes_its_scale_gives_no_number():
    figure, panel = head_chart()
    panel.set_xticks(range(0, 161, 20), ["0", "20", "40", "60", "80", "100", "140", "180", "220"])
    assert named(saved(figure)) == []


def test_a_flow_axis_that_runs_upwards_gives_no_number():
    figure, _ = head_chart(x_title="Head [m]", y_title="Flow [m³/h]")
    assert named(saved(figure)) == []
