"""Curves read from charts, against the formulas that drew them and the figures that makers print."""

import io
import json

import numpy as np
import pypdf
import pytest
from matplotlib.figure import Figure

from pipelines.readers.parsing import limits
from pipelines.readers.tracing.pages import trace
from pipelines.readers.tracing.text import read_title
from pumplab.cli import main
from tests.lab import OUTSIDE, needs_outside
from tests.pipelines.tracing import charts
from tests.pipelines.tracing.charts import QUANTITIES, Pump, Sheet, head_chart, saved

DATASHEETS = OUTSIDE / "datasheets"
PUMP = Pump()
FLOWS = PUMP.flows()


def named(data):
    return [(c.quantity, c.points(c.axis)) for page in trace(data) for c in page.curves if c.quantity]


def assert_reads(data, pump, quantities):
    found = named(data)
    assert sorted(quantity for quantity, _ in found) == sorted(quantities)
    for quantity, points in found:
        true = pump.value(quantity, points[:, 0])
        assert points[:, 1] == pytest.approx(true, abs=0.01 * true.max())
        assert np.ptp(points[:, 0]) > 0.9 * np.ptp(pump.flows())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("draw", [charts.by_matplotlib, charts.by_vega, charts.by_typst])
def test_a_seeded_sheet_gives_the_curves_that_drew_it(draw, seed):
    sheet = Sheet(seed)
    assert_reads(draw(sheet), sheet.pump, QUANTITIES)


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_turned_page_is_read(degrees):
    writer, file = pypdf.PdfWriter(io.BytesIO(saved(head_chart()[0]))), io.BytesIO()
    writer.pages[0].rotate(degrees)
    writer.write(file)
    assert_reads(file.getvalue(), PUMP, ["head_m"])


def test_logarithmic_axes_are_read():
    figure, panel = head_chart()
    panel.set(xlim=(1, 1000), ylim=(1, 100), xscale="log", yscale="log")
    assert_reads(saved(figure), PUMP, ["head_m"])


def test_a_second_unit_on_each_axis_gives_no_second_curve():
    figure, panel = head_chart()
    figure.subplots_adjust(right=0.85, top=0.85)
    panel.secondary_xaxis("top", functions=(lambda q: q / 3.6, lambda q: q * 3.6)).set_xlabel("l/s")
    panel.secondary_yaxis("right", functions=(lambda h: h / 0.3048, lambda h: h * 0.3048)).set_ylabel("ft")
    assert_reads(saved(figure), PUMP, ["head_m"])


def test_a_catalogue_page_with_three_impellers_and_titles_over_its_axes():
    figure, pumps = Figure(figsize=(8, 11)), [Pump(100 * trim, 40 * trim**2, 75 * trim) for trim in (1, 0.9, 0.8)]
    figure.subplots_adjust(left=0.2, hspace=0.25)
    top, middle, bottom = figure.subplots(3, sharex=True)
    panels = dict(zip(QUANTITIES, (top, middle.twinx(), middle, bottom), strict=True))
    for (quantity, panel), title in zip(panels.items(), ("H\n[m]", "Eta\n[%]", "P2\n[kW]", "NPSH\n[m]"), strict=True):
        for pump in pumps:
            panel.plot(pump.flows(), pump.value(quantity, pump.flows()), color="black")
        panel.set(xlim=(0, 160), ylim=(0, None))
        panel.text(1.04 if quantity == "efficiency_pct" else -0.04, 1.03, title, transform=panel.transAxes, ha="center")
    top.secondary_yaxis(-0.1, functions=(lambda h: h * 9.79, lambda p: p / 9.79))
    top.text(-0.15, 1.03, "p\n[kPa]", transform=top.transAxes, ha="center")
    top.text(141, 20, "ø200")
    bottom.set_xlabel("Capacity-m$^3$/h")
    (page,) = trace(saved(figure))
    assert sorted(curve.quantity for curve in page.curves) == sorted(QUANTITIES * 3)
    for curve in page.curves:
        flow, value = curve.points(curve.axis).T
        (pump,) = (pump for pump in pumps if pump.flows()[-1] == pytest.approx(flow[-1], rel=0.01))
        assert value == pytest.approx(pump.value(curve.quantity, flow), rel=0.01)
        assert curve.labels == (["ø200"] if (curve.quantity, pump) == ("head_m", pumps[0]) else [])


@pytest.mark.parametrize("seed", range(5))
def test_power_and_efficiency_in_one_panel_never_change_places(seed):
    random = np.random.default_rng(seed)
    figure, flow = Figure(figsize=(8, 8)), np.linspace(random.uniform(5, 60), random.uniform(85, 140), 30)
    top, left = figure.subplots(2, sharex=True)
    titles = {"head_m": "H [m]", "power_kw": "P [kW]", "efficiency_pct": "η [%]"}
    for panel, (quantity, title) in zip((top, left, left.twinx()), titles.items(), strict=True):
        values = PUMP.value(quantity, flow)
        panel.plot(flow, values, color="black")
        panel.set(xlabel="Q [m³/h]", ylabel=title, ylim=(0, values.max() * random.uniform(1.05, 1.3)))
    found = named(saved(figure))
    assert len(found) == 3 or flow[-1] < 115
    for quantity, points in found:
        assert points[:, 1] == pytest.approx(PUMP.value(quantity, points[:, 0]), rel=0.01)


def test_an_axis_without_a_unit_leaves_only_its_own_curve_open():
    figure, panel = head_chart()
    right = panel.twinx()
    right.plot(PUMP.flows(), PUMP.value("efficiency_pct", PUMP.flows()), color="black")
    right.set(ylabel="Efficiency", ylim=(0, 100))
    assert_reads(saved(figure), PUMP, ["head_m"])


def test_charts_side_by_side_keep_their_own_axes():
    figure, small = Figure(figsize=(11, 8), layout="constrained"), Pump(10, 12)
    for panel, pump in zip(figure.subplots(2, 2).flat, (PUMP, small, small, PUMP), strict=True):
        panel.plot(pump.flows(), pump.value("head_m", pump.flows()))
        panel.set(xlabel="Q [m3/h]", ylabel="H [m]")
    ends = sorted(tuple(points[-1]) for _, points in named(saved(figure)))
    assert np.array(ends) == pytest.approx(np.array([(14, 6.12), (14, 6.12), (140, 20.4), (140, 20.4)]), rel=0.01)


def test_what_the_frame_hides_is_not_read():
    figure, panel = head_chart()
    panel.set_ylim(30, 45)
    ((_, points),) = named(saved(figure))
    assert points[-1] == pytest.approx([100, 30], rel=0.01)


def test_a_system_curve_contours_and_a_duty_marker_are_no_curves_of_the_pump():
    figure, panel = head_chart()
    flow, angle = np.linspace(0, 100, 30), np.linspace(0.3, 5.5, 50)
    panel.plot(flow, 10 + 20 * (flow / 100) ** 2)
    panel.plot(95 + 30 * np.cos(angle), 25 + 8 * np.sin(angle))
    panel.plot([100, 115, 135], [30, 18, 12])
    panel.plot([0, 100, 100], [30, 30, 0], marker="o")
    panel.twinx().set(ylabel="NPSH [m]", ylim=(0, 10))
    assert_reads(saved(figure), PUMP, ["head_m"])


@pytest.mark.parametrize(
    ("x_title", "y_title"),
    [
        ("Flow", "Head [m]"),
        ("Flow [m³/h]", "Head"),
        ("Flow [gpm x 100]", "Head [m]"),
        ("Flow [m³/h] (l/s)", "Head [m]"),
        ("Flow [m³/h]", "Suction lift [m]"),
        ("Time [s]", "Head [m]"),
    ],
)
def test_no_unit_or_quantity_is_guessed(x_title, y_title):
    assert named(saved(head_chart(PUMP, x_title, y_title)[0])) == []


@pytest.mark.parametrize("colour", ["black", "red"])
def test_of_two_lines_that_fit_both_axes_only_a_colour_tells_which_is_which(colour):
    figure = Figure()
    left, flow = figure.subplots(), PUMP.flows()
    right = left.twinx()
    left.plot(flow, PUMP.value("power_kw", flow), color="black")
    right.plot(flow, PUMP.value("npshr_m", flow), color=colour)
    left.set(xlabel="Q [m³/h]", ylabel="P [kW]", ylim=(0, 20))
    right.set_ylabel("NPSH [m]", color=colour)
    right.set_ylim(0, 10)
    assert_reads(saved(figure), PUMP, ["power_kw", "npshr_m"] if colour == "red" else [])


def second_panel(title, values):
    figure = Figure()
    top, bottom = figure.subplots(2, sharex=True)
    top.plot(FLOWS, PUMP.value("head_m", FLOWS), color="black")
    top.set(ylabel="H [m]")
    bottom.plot(FLOWS, values, color="black", label="P2")
    bottom.set(xlabel="Q [m³/h]", ylabel=title)
    return figure, bottom


def curves_of(figure):
    (page,) = trace(saved(figure))
    return page.curves


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Hs [m]", "other"),
        ("Motor efficiency [%]", "other"),
        ("N, кВт", "power_kw"),
        ("Puissance absorbée [kW]", "power_kw"),
        ("Puissance absorbée moteur [kW]", "motor_input_kw"),
        ("Rendement global [%]", "overall_efficiency"),
        ("Wire to water efficiency", "overall_efficiency"),
        ("Eta pump+motor", "overall_efficiency"),
        ("Кав. запас, м", "npshr_m"),
        ("Δh доп, м", "npshr_m"),
        ("Haltedruckhöhe [m]", "npshr_m"),
        ("NPSHa [m]", "other"),
    ],
)
def test_a_title_names_its_quantity(title, name):
    assert read_title(title).quantity == name


def test_metres_under_an_unknown_title_are_no_second_head():
    figure, _ = second_panel("Xyz [m]", 9 - PUMP.value("npshr_m", FLOWS))
    assert [curve.quantity for curve in curves_of(figure)] == ["head_m", None]


def test_a_legend_names_the_lines_of_its_own_panel_by_their_dashes():
    power = PUMP.value("power_kw", FLOWS)
    figure, panel = second_panel("P [kW/stage]", power)
    panel.plot(FLOWS, power * 1.2, "k--", label="P1")
    panel.plot(FLOWS, power * 0.8, "k:", label="ø180")
    panel.legend()
    assert [(c.quantity, c.labels, c.is_motor_input, c.is_per_stage) for c in curves_of(figure)] == [
        ("head_m", [], False, False),
        ("power_kw", ["P1"], True, True),
        ("power_kw", ["P2"], False, True),
        ("power_kw", ["ø180"], False, True),
    ]


@pytest.mark.parametrize(("title", "includes_motor"), [("P [kW]", True), ("P2 [kW]", False)])
def test_the_charts_title_tells_motor_input_unless_the_axis_says_otherwise(title, includes_motor):
    figure, panel = head_chart()
    panel.set_title("Motor input power P1, 2900 rpm")
    right = panel.twinx()
    right.plot(FLOWS, PUMP.value("power_kw", FLOWS), color="black")
    right.set(ylabel=title, ylim=(0, 20))
    assert {c.quantity: c.is_motor_input for c in curves_of(figure)} == {"head_m": False, "power_kw": includes_motor}


def test_one_axis_may_serve_two_quantities():
    figure, panel = head_chart(PUMP, y_title="H, NPSH [m]")
    panel.plot(FLOWS, PUMP.value("npshr_m", FLOWS), "k--", label="NPSHr")
    panel.legend()
    assert_reads(saved(figure), PUMP, ["head_m", "npshr_m"])


@pytest.mark.parametrize(("upright", "level"), [("bottom", "left"), ("top", "right")])
def test_numbers_beside_their_grid_lines_are_read_at_the_lines(upright, level):
    figure, panel = head_chart()
    panel.set_yticks(range(0, 51, 10), map(str, range(0, 51, 10)), va=upright)
    panel.set_xticks(range(0, 161, 20), map(str, range(0, 161, 20)), ha=level)
    ((_, points),) = named(saved(figure))
    assert points[-1] == pytest.approx([140, 20.4], rel=0.002)


def test_numbers_that_may_belong_to_either_of_two_lines_are_told():
    figure, panel = head_chart()
    panel.set_yticks([])
    panel.hlines(np.arange(1, 50, 2), 0, 160, linewidth=0.3)
    for value in (10, 20, 30, 40):
        panel.text(-2, value - 0.1, str(value), ha="right", va="center_baseline")
    (curve,) = curves_of(figure)
    assert curve.quantity is None and "between grid lines" in curve.reason


@pytest.mark.parametrize(
    ("note", "quantity", "words"), [("", "head_m", "US gallons"), ("In Imperial gallons", None, "imperial gallons")]
)
def test_a_bare_gallon_is_never_taken_in_silence(note, quantity, words):
    figure, _ = head_chart(PUMP, "Flow (GPM)")
    figure.text(0.1, 0.95, note)
    (curve,) = curves_of(figure)
    assert curve.quantity == quantity and words in curve.reason


def test_the_labels_of_power_lines_are_no_axis():
    figure, panel = head_chart()
    for power_kw, end_m in ((7.5, 10), (11, 20)):
        panel.plot(FLOWS[35:], end_m * 140 / FLOWS[35:], "k--")
        panel.text(143, end_m, f"{power_kw} kW", va="center")
    assert_reads(saved(figure), PUMP, ["head_m"])


@pytest.mark.parametrize(("title", "quantities"), [("Current [A]", []), ("NPSH [m]", ["npshr_m"])])
def test_a_rising_line_over_the_pumps_own_flows_is_no_system_curve(title, quantities):
    figure, panel = head_chart()
    right = panel.twinx()
    right.plot(FLOWS, 2 + 4 * (FLOWS / 100) ** 2, color="black")
    right.set(ylabel=title, ylim=(0, 12))
    assert sorted(quantity for quantity, _ in named(saved(figure))) == ["head_m", *quantities]


def test_a_page_with_too_many_lines_is_told(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PDF_PATHS", 5)
    (page,) = trace(saved(head_chart()[0]))
    assert page.remark == "Page 1 was not traced: it has more than 5 lines, which is the limit."


@pytest.fixture
def command(capsys, tmp_path):
    def run(path, *options):
        code = main(["trace", str(path), "--format", "json", "--home", str(tmp_path / "home"), *options])
        printed = capsys.readouterr()
        assert not (tmp_path / "home").exists()
        return json.loads(printed.out) if code == 0 else None, printed.err

    return run


def test_the_command_prints_curves_and_refuses_what_is_no_page(command, tmp_path):
    path = tmp_path / "sheet.pdf"
    path.write_bytes(saved(head_chart()[0]))
    (curve,), _ = command(path)
    assert (curve["page"], curve["quantity"]) == (1, "head_m")
    assert curve["points"][-1] == pytest.approx([140, 20.4], rel=0.002)
    assert "has no page 2" in command(path, "--page", "2")[1]
    path.write_bytes(b"%PDF-1.4 cut short")
    assert "sheet.pdf: the PDF is damaged" in command(path)[1]


def values_at(curves, quantity, flow_m3h):
    return [np.interp(flow_m3h, *np.array(c["points"]).T) for c in curves if c["quantity"] == quantity]


@needs_outside
@pytest.mark.parametrize(
    ("name", "page", "printed"),
    [
        ("ksb_etaline", 3, [(q, 249.79, v) for q, v in zip(QUANTITIES, (19.97, 71.3, 19.81, 3.24), strict=True)]),
        ("grundfos_tp40", 4, [("head_m", 12, 17)]),
        ("dayton_3yu55", 2, [("head_m", q * 0.2271247, h * 0.3048) for q, h in ((32, 5), (23, 10), (14, 15), (5, 20))]),
    ],
)
def test_makers_sheets_give_their_printed_figures(command, name, page, printed):
    curves, _ = command(DATASHEETS / f"{name}.pdf", "--page", str(page))
    for quantity, flow_m3h, value in printed:
        assert pytest.approx(value, rel=0.015) in values_at(curves, quantity, flow_m3h)


@needs_outside
def test_two_powers_and_two_efficiencies_are_told_apart(command):
    curves, _ = command(DATASHEETS / "grundfos_tp40.pdf", "--page", "4")
    assert len(values_at(curves, "npshr_m", 12)) == 1
    for includes_motor in (True, False):
        own = [curve for curve in curves if curve["includes_motor"] == includes_motor]
        (power_kw,), (efficiency_pct,) = values_at(own, "power_kw", 12), values_at(own, "efficiency_pct", 12)
        assert power_kw * efficiency_pct / 100 == pytest.approx(998.2 * 9.80665 * 12 / 3600 * 17 / 1000, rel=0.015)


@needs_outside
@pytest.mark.parametrize(("name", "words"), [("outlined_numbers", "type two values"), ("picture", "picture or scan")])
def test_a_sheet_that_cannot_be_read_says_why(command, name, words):
    curves, said = command(DATASHEETS / f"{name}.pdf")
    assert curves == [] and words in said


@needs_outside
def test_only_the_charts_own_grid_is_offered_for_typing_an_axis():
    (page,) = trace((DATASHEETS / "outlined_numbers.pdf").read_bytes())
    for is_level in (True, False):
        steps = np.diff(page.grid_positions(page.curves[0].line, is_level=is_level))
        # The legend cuts some lines short, so a step may span up to three squares.
        assert len(steps) > 10 and set((steps / np.median(steps)).round(1)) <= {1, 2, 3}
