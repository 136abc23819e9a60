"""A test's charts, equations, figures and worked-out points."""

from collections.abc import Sequence

import polars as pl

from dashboard.charts.plots import Window, plot_chart
from dashboard.content.blocks import Block, Charts, Paragraph, Table, known
from dashboard.content.columns import Column, filled
from transforms.core.rules import Rules
from transforms.fitting.fits import COEFFICIENT_COLUMNS
from transforms.kinds import Plot
from transforms.sweeps.series import catalogue_marks, further_limit_marks, limit_marks, marks, measured_marks
from transforms.units.systems import Units, number_text
from warehouse.queries.pump_test import Dossier, Record

c = pl.col
_JET_CURVES = ("head_m", "dlwl_m", "power_kw", "current_a")
_PUMP_CURVES = ("head_m", "power_kw", "efficiency_pct", "speed_rpm", "npshr_m")
_SYMBOLS = {"head_m": "H", "dlwl_m": "D", "power_kw": "P", "current_a": "I"}
_POWERS = ("·Q", "·Q²", "·Q³", "·Q⁴")


def quantities(power_basis: str | None) -> dict[str, tuple[str, str]]:
    """The name and stored unit of each curve."""
    is_input = power_basis == "input"
    return {
        "head_m": ("Total head", "m"),
        "dlwl_m": ("Depth to low water level", "m"),
        "power_kw": ("Motor input" if is_input else "Shaft power", "kW"),
        "current_a": ("Current", "A"),
        "efficiency_pct": ("Wire-to-water efficiency" if is_input else "Efficiency", "%"),
        "speed_rpm": ("Speed", "rpm"),
        "npshr_m": ("NPSH", "m"),
    }


def charts(
    dossier: Dossier,
    units: Units,
    rules: Rules,
    cavitation: Dossier | None = None,
    only: Sequence[str] = (),
    *,
    hides_steady_speed: bool = False,
) -> list[Block]:
    """`only` names the curves to draw, with nothing else. A report keeps even a steady speed, as DRS 249 asks."""
    if dossier.kind.is_flow_sweep:
        return _sweep_charts(dossier, units, rules, cavitation, only, hides_steady_speed)
    plots = ((plot, dossier.series.filter(plot=plot.title)) for plot in dossier.kind.plots)
    drawn = [plot_chart(plot, rows, units) for plot, rows in plots if rows.height]
    return [Charts(drawn)] if drawn else []


def _sweep_charts(
    dossier: Dossier,
    units: Units,
    rules: Rules,
    cavitation: Dossier | None,
    only: Sequence[str],
    hides_steady_speed: bool,
) -> list[Block]:
    """The four curves of IS 12225 9.2, or the five of DRS 249 5.2.6, and a close view of the duty point."""
    test, rating = dossier.test, dossier.rating
    parts = [
        *measured_marks(test, dossier.points, dossier.curves),
        *limit_marks(test, rating, dossier.criteria, rules),
        *further_limit_marks(test, dossier.guarantees, dossier.criteria, rules),
        *catalogue_marks(test, rating, dossier.catalogue_points),
    ]
    if cavitation:
        found = cavitation.series.filter(series="NPSH3", mark="points")
        parts.append(marks("npshr_m", "NPSH3", "points", found["x"], found["y"]))
    rows = pl.concat(parts).sort(c("series") == "Best efficiency", maintain_order=True)
    names = quantities(test["power_basis"])
    drawn, lacking = [], []
    for quantity in only or _usual_curves(dossier):
        (name, unit), own = names[quantity], rows.filter(quantity=quantity)
        if not own["series"].is_in(["Measured", "Available at the inlet", "NPSH3"]).any():
            lacking.append(f"{name} against flow: no data was recorded.")
            continue
        if quantity == "speed_rpm" and hides_steady_speed and _is_steady(own.filter(series="Measured")["y"]):
            continue
        plot = Plot(f"{name} against flow", "Flow", "m3/h", name, unit)
        drawn.append(plot_chart(plot, own, units, is_from_zero=True))
        if quantity == "head_m" and "Tolerance cross" in own["series"] and not only:
            close = Plot("Around the guarantee point", "Flow", "m3/h", name, unit)
            drawn.append(plot_chart(close, own, units, window=duty_window(dossier)))
    blocks: list[Block] = [Charts(drawn)]
    if lacking and not only:
        blocks.append(Paragraph("\n".join(lacking), is_small=True))
    return blocks


def _is_steady(speeds_rpm: pl.Series) -> bool:
    """Within a motor's slip of 5 %, a chart that starts at zero is a flat line. The readings have the speeds."""
    known = speeds_rpm.drop_nulls()
    return bool(min(known) >= 0.95 * max(known))


def _usual_curves(dossier: Dossier) -> tuple[str, ...]:
    if dossier.test["test_type"] == "jet":
        return _JET_CURVES
    if "current" in dossier.criteria["criterion"]:
        return (*_PUMP_CURVES, "current_a")
    return _PUMP_CURVES


def duty_window(dossier: Dossier) -> Window:
    """Flows and heads around the rated point, wide enough to hold the test's curve."""
    flow, head = dossier.rating["rated_flow_m3h"], dossier.rating["rated_head_m"]
    reach = max(0.15, abs(dossier.test["head_dev_pct"] or 0) / 100 + 0.05)
    return (0.75 * flow, 1.25 * flow), ((1 - reach) * head, (1 + reach) * head)


def equation(curve: Record, unit: str, units: Units) -> str:
    if curve["method"] != "polynomial":
        is_derived = curve["method"] == "derived"
        return "ρ·g·Q·H / P, from the curves above" if is_derived else "A line through the readings"
    constant, *coefficients = (
        curve[name] * units.scale(unit) / units.scale("m3/h") ** power
        for power, name in enumerate(COEFFICIENT_COLUMNS[: curve["degree"] + 1])
    )
    text = f"{_SYMBOLS[curve['quantity']]} = {constant:.6g}"
    for value, power in zip(coefficients, _POWERS, strict=False):
        sign = "-" if value < 0 else "+"
        text += f" {sign} {abs(value):.6g}{power}"
    return text


def equations(dossier: Dossier, units: Units) -> list[Block]:
    names, rows = quantities(dossier.test["power_basis"]), []
    for curve in dossier.curves.iter_rows(named=True):
        name, unit = names[curve["quantity"]]
        rmse = units.text(curve["rmse"], unit) if curve["method"] == "polynomial" else None
        rows.append(
            {
                **curve,
                "quantity": units.title(name, unit),
                "method": equation(curve, unit, units),
                "rmse": rmse,
            }
        )
    columns = [
        Column("quantity", "Curve"),
        Column("method", f"Equation, with Q in {units.label('m3/h')}"),
        Column("flow_min_m3h", "From", "m3/h"),
        Column("flow_max_m3h", "To", "m3/h"),
        Column("rmse", "RMS error"),
    ]
    return [Table("curves", pl.DataFrame(rows), columns)] if rows else []


def key_figures(dossier: Dossier, units: Units) -> list[Block]:
    test = dossier.test
    if not dossier.kind.is_flow_sweep:
        return []

    def text(column: str, unit: str) -> str | None:
        return None if test[column] is None else units.text(test[column], unit)

    def deviation(column: str) -> str | None:
        return None if test[column] is None else f"{number_text(test[column], 2, is_signed=True)} %"

    efficiency = quantities(test["power_basis"])["efficiency_pct"][0].lower()
    return known(
        [
            ("Head deviation at rated flow", deviation("head_dev_pct")),
            ("Depth deviation at rated flow", deviation("dlwl_dev_pct")),
            ("Flow deviation at rated head", deviation("flow_dev_pct")),
            ("Deviation from catalogue curve", deviation("catalogue_curve_dev_pct")),
            ("Head against other pumps of this model", deviation("peer_head_dev_pct")),
            ("Unlike the other pumps", test["odd_reason"]),
            (f"Best {efficiency}", text("bep_efficiency_pct", "%")),
            ("Flow at best efficiency", text("bep_flow_m3h", "m3/h")),
            ("Head at best efficiency", text("bep_head_m", "m")),
        ]
    )


def figures(dossier: Dossier, units: Units) -> list[Block]:
    if dossier.kind.has_free_columns:  # its readings and charts keep the file's own units
        units = Units()
    rows = [
        {
            **row,
            "name": units.wording(row, "name"),
            "value": units.shown(row["value"], row["unit"] or ""),
            "std_error": row["std_error"] and row["std_error"] * units.scale(row["unit"] or ""),
            "unit": units.label(row["unit"] or "") or None,
            "note": units.wording(row, "note"),
        }
        for row in dossier.figures.iter_rows(named=True)
    ]
    frame = pl.DataFrame(rows, dossier.figures.schema)
    titles = {
        "name": "Figure",
        "value": "Value",
        "std_error": "Standard error",
        "unit": "Unit",
        "note": "Note",
    }
    return [Table("figures", frame, filled(frame, [Column(*each) for each in titles.items()]))] if rows else []


def correction_text(dossier: Dossier) -> str | None:
    test = dossier.test
    speed = f"{number_text(test['reference_speed_rpm'], 0)} rpm"
    frequency = dossier.rating.get("rated_frequency_hz")
    of_hz = f" of {frequency:g} Hz" if frequency else ""
    return {
        "speed": f"Each point is corrected to the rated speed of {speed} by the affinity laws.",
        "own speed": f"With no rated speed, each point is corrected to the test's own median of {speed}.",
        "frequency": f"Each point is corrected to the rated frequency{of_hz} by the affinity laws.",
        "none": "The points are not corrected, as no speed was recorded.",
    }.get(test["correction"])


def points_table(dossier: Dossier, name: str = "points") -> list[Block]:
    names = quantities(dossier.test["power_basis"])
    power, efficiency = names["power_kw"][0], names["efficiency_pct"][0]
    measured = [
        Column("flow_m3h", "Flow", "m3/h"),
        Column("head_m", "Total head", "m"),
        Column("dlwl_m", "DLWL", "m"),
        Column("power_kw", power, "kW"),
        Column("npsh_m", "NPSH", "m"),
    ]
    corrected = []
    if dossier.test["correction"] != "none":
        for each in measured:
            title = each.title if each.title.isupper() else each.title.lower()  # DLWL and NPSH keep their capitals
            corrected.append(Column(f"corrected_{each.name}", f"Corrected {title}", each.unit))
    worked_out = filled(dossier.points, [*measured, Column("efficiency_pct", efficiency, "%", 2), *corrected])
    if not worked_out:
        return []
    first = filled(dossier.points, [Column("source_row", "Row"), Column("speed_rpm", "Speed", "rpm", 0)])
    return [
        Table(name, dossier.points, [*first, *worked_out, *filled(dossier.points, [Column("left_out", "Left out")])])
    ]
