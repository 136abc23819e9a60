"""A model's head and efficiency curves in EPANET's input format."""

import re
import unicodedata

import polars as pl

from dashboard.content.production import build_text
from transforms.comparison.bands import model_curves
from transforms.comparison.datasheet import falling_part
from transforms.comparison.fleet import Fleet
from transforms.errors import Refusal
from transforms.units.systems import Units

c = pl.col
_LONGEST_ID = 31
_LEAST_POINTS = 4  # through three points or one, EPANET would fit a curve of its own


def epanet_text(fleet: Fleet, units: Units, source: str | None = None) -> str:
    """`source` is production or catalogue; by default production, if any pump has been tested."""
    model = fleet.models.row(0, named=True)
    source = source or ("production" if model["units"] else "catalogue")
    curves = model_curves(fleet, ("head_m", "efficiency_pct")).filter(source=source)
    if "head_m" not in curves["quantity"]:
        raise Refusal(
            f'"{model["model"]}" has no {source} head curve. Load its '
            f"{'tests' if source == 'production' else 'catalogue curves'} first."
        )
    origin = f"median of {model['units']} units" if source == "production" else "catalogue"
    lines, taken = ["[CURVES]", ";ID  X-Value  Y-Value"], set[str]()
    for (variant,), rows in curves.group_by("variant", maintain_order=True):
        name = " ".join(filter(None, (model["model"], variant)))
        build = {**model, "speed_rpm": rows["speed_rpm"][0], "impeller_mm": None if variant else model["impeller_mm"]}
        about = ", ".join(part for part in (name, origin, build_text(build, units)) if part)
        about = " ".join(about.split())  # a line break in a name would end EPANET's comment
        curve_id = _new_id(name, taken)
        shown = rows.with_columns(
            units.shown(c("flow_m3h"), "m3/h").round_sig_figs(6),
            pl.when(quantity="head_m").then(units.shown(c("value"), "m")).otherwise("value").round(4),
        ).filter(c("flow_m3h") >= 0, c("value") >= 0)
        whole = shown.filter(quantity="head_m")
        head, efficiency = falling_part(whole), shown.filter(quantity="efficiency_pct")
        if head.height < _LEAST_POINTS:
            raise Refusal(f'The head of "{name}" does not fall with flow, as EPANET requires. Check its data.')
        cut = "; points where head does not fall are left out" if head.height < whole.height else ""
        lines += [f";PUMP: {about}{cut}", *_points(curve_id, head)]
        if efficiency.height:
            basis = "wire-to-water" if efficiency["power_basis"][0] == "input" else "without the motor's losses"
            lines += [f";EFFICIENCY: {about}; {basis}", *_points(f"{curve_id}_eff", efficiency)]
    return "\n".join([*lines, "", "[OPTIONS]", f"Units  {'GPM' if units.is_us else 'CMH'}", "", "[END]", ""])


def _new_id(name: str, taken: set[str]) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^\w.-]+", "_", plain).strip("_-.")[: _LONGEST_ID - len("_99_eff")] or "pump"
    curve_id = f"{stem}_{len(taken) + 1}" if stem in taken else stem
    taken.add(curve_id)
    return curve_id


def _points(curve_id: str, rows: pl.DataFrame) -> list[str]:
    return [f"{curve_id}  {flow:.10g}  {value:.4f}" for flow, value in rows.select("flow_m3h", "value").iter_rows()]
