"""Synthetic datasheets, drawn by three libraries from curves that have a closed form."""

import io
from typing import NamedTuple

import numpy as np
import typst
import vl_convert
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

FLOW_UNITS = {"m³/h": 1, "l/s": 3.6, "l/min": 0.06, "US gpm": 0.2271247}
HEAD_UNITS = {"m": 1, "ft": 0.3048}
POWER_UNITS = {"kW": 1, "hp": 0.7456999}
QUANTITIES = ("head_m", "efficiency_pct", "power_kw", "npshr_m")
NAMES = (
    ("Flow", "Head", "Efficiency", "Power", "NPSHr"),
    ("Q", "H", "η", "P2", "NPSH"),
    ("Förderstrom", "Förderhöhe", "Wirkungsgrad", "Leistung", "NPSH-Wert"),
    ("Подача", "Напор", "КПД", "Мощность", "NPSH"),
)


class Pump(NamedTuple):
    best_m3h: float = 100
    shutoff_m: float = 40
    best_pct: float = 75
    density_kg_m3: float = 998.2

    def flows(self, count=60):
        return np.linspace(0.1, 1.4, count) * self.best_m3h

    def value(self, quantity, flow_m3h):
        share = flow_m3h / self.best_m3h
        head, efficiency = self.shutoff_m * (1 - 0.25 * share**2), self.best_pct * share * (2 - share)
        power = self.density_kg_m3 * 9.80665 * flow_m3h / 3600 * head / (10 * efficiency)
        return dict(zip(QUANTITIES, (head, efficiency, power, 2 + 2 * share**3), strict=True))[quantity]


class Sheet:
    """A pump, with the units and the language of its charts."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.pump = Pump(10 ** random.uniform(0.5, 3.3), random.uniform(8, 150), random.uniform(45, 85))
        flow, head, power = (random.choice(list(units)) for units in (FLOW_UNITS, HEAD_UNITS, POWER_UNITS))
        names, units = NAMES[random.integers(len(NAMES))], (flow, head, "%", power, head)
        form = random.choice(["{} [{}]", "{} ({})", "{}, {}"])
        self.flow_title, *titles = (form.format(*each) for each in zip(names, units, strict=True))
        self.titles = dict(zip(QUANTITIES, titles, strict=True))
        self.x = self.pump.flows() / FLOW_UNITS[flow]
        sizes = (HEAD_UNITS[head], 1, POWER_UNITS[power], HEAD_UNITS[head])
        self.y = {q: self.pump.value(q, self.pump.flows()) / size for q, size in zip(QUANTITIES, sizes, strict=True)}


def saved(figure, font_type=3):
    """Fonts of type 42 are much slower to embed."""
    file = io.BytesIO()
    with rc_context({"pdf.fonttype": font_type}):
        figure.savefig(file, format="pdf")
    return file.getvalue()


def by_matplotlib(sheet):
    """Four panels, or two with left and right axes."""
    random, figure = sheet.random, Figure(figsize=(8, 11))
    is_twinned = random.random() < 0.5
    panels = list(figure.subplots(2 if is_twinned else 4, sharex=True))
    panels[-1].set_xlabel(sheet.flow_title)
    if is_twinned:
        panels = [panels[0], panels[0].twinx(), panels[1], panels[1].twinx()]
    has_commas, has_grid = random.random(2) < 0.5
    for panel, quantity in zip(panels, QUANTITIES, strict=True):
        panel.plot(sheet.x, sheet.y[quantity], color="black", linestyle=random.choice(["-", "--"]))
        panel.set(ylabel=sheet.titles[quantity], xlim=(0, None), ylim=(0, None))
        panel.grid(has_grid)
        if has_commas:
            for axis in (panel.xaxis, panel.yaxis):
                axis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:,g}".translate(str.maketrans(",.", ".,"))))
    return saved(figure, int(random.choice([3, 42])))


def by_vega(sheet):
    panels = [
        {
            "width": 700,
            "height": 300,  # Vega rounds each tick to a pixel, so a small chart is itself 1 % out
            "data": {"values": [{"x": x, "y": y} for x, y in zip(sheet.x[::3], sheet.y[quantity][::3], strict=True)]},
            "mark": {"type": "line", "interpolate": "monotone"},
            "encoding": {
                "x": {"field": "x", "type": "quantitative", "title": sheet.flow_title},
                "y": {"field": "y", "type": "quantitative", "title": sheet.titles[quantity]},
            },
        }
        for quantity in QUANTITIES
    ]
    return vl_convert.vegalite_to_pdf({"vconcat": panels})


def by_typst(sheet):
    """Curves as separate strokes or as thin filled shapes, and on some sheets the whole chart on its side."""
    is_filled, turn = sheet.random.random() < 0.5, sheet.random.choice([0, 90, -90])
    parts = []

    def put(x, y, words, align="center"):
        parts.append(
            f"place(dx: {x - 50}pt, dy: {y - 10}pt, "
            f'box(width: 100pt, height: 20pt, align({align} + horizon, "{words}")))'
        )

    def line(x0, y0, x1, y1, stroke="0.3pt + gray"):
        parts.append(f"place(line(start: ({x0}pt, {y0}pt), end: ({x1}pt, {y1}pt), stroke: {stroke}))")

    def step_for(values):
        return next(m * 10.0**e for e in range(-3, 6) for m in (1, 2, 5) if 5 * m * 10.0**e > values.max())

    x = 80 + 70 * sheet.x / step_for(sheet.x)
    for index, quantity in enumerate(QUANTITIES):
        foot, step = 130 + 125 * index, step_for(sheet.y[quantity])
        for tick in range(6):
            line(80, foot - 18 * tick, 430, foot - 18 * tick)
            line(80 + 70 * tick, foot, 80 + 70 * tick, foot - 90)
            put(26, foot - 18 * tick, f"{tick * step:g}", "right")
        put(60, foot - 103, sheet.titles[quantity])
        y = foot - 18 * sheet.y[quantity] / step
        if is_filled:
            ring = [*zip(x, y - 0.5, strict=True), *zip(x[::-1], y[::-1] + 0.5, strict=True)]
            parts.append(f"place(polygon(fill: blue, {', '.join(f'({a}pt, {b}pt)' for a, b in ring)}))")
        else:
            for n in sheet.random.permutation(len(x) - 1):
                line(x[n], y[n], x[n + 1], y[n + 1], "1pt + red" if n < 20 else "1pt + blue")
    for tick in range(6):
        put(80 + 70 * tick, 514, f"{tick * step_for(sheet.x):g}")
    put(255, 528, sheet.flow_title)
    body = "\n".join(parts)
    source = (
        f"#set page(margin: 20pt)\n#set text(8pt)\n#rotate({turn}deg, box(width: 550pt, height: 550pt, {{{body}}}))"
    )
    return typst.compile(source.encode(), ignore_system_fonts=True)


def head_chart(pump=None, x_title="Flow [m³/h]", y_title="Head [m]"):
    """A figure and its panel, for a test to add to."""
    pump, figure = pump or Pump(), Figure()
    panel = figure.subplots()
    panel.plot(pump.flows(), pump.value("head_m", pump.flows()), color="black")
    panel.set(xlabel=x_title, ylabel=y_title, xlim=(0, 1.6 * pump.best_m3h), ylim=(0, 1.25 * pump.shutoff_m))
    panel.grid()
    return figure, panel
