"""A family's range chart, as a catalogue prints it."""

from dataclasses import replace
from typing import Any

import polars as pl

from dashboard.charts.coverage import range_map
from dashboard.content.blocks import Block, Charts, Paragraph
from dashboard.reports.figures import chart_svg
from dashboard.reports.printing import Report
from transforms.comparison.coverage import LEAST_HEAD_PCT, tiles
from transforms.comparison.period import PRESENT, Period
from transforms.comparison.selection import PREFERRED_FLOW_PCT
from transforms.errors import Refusal
from transforms.fields import name_key
from transforms.units.systems import Units
from warehouse.queries.comparison import load_fleet, pump_models
from warehouse.queries.origin import synthetic_tests
from warehouse.storage.snapshot import Snapshot

c = pl.col
_WIDTH_PX, _HEIGHT_PX = 1000, 520
_KEY = (
    f"Each area holds the duties that a pump serves well: {PREFERRED_FLOW_PCT[0]} to {PREFERRED_FLOW_PCT[1]} % of its "
    f"best-efficiency flow, and {LEAST_HEAD_PCT} to 100 % of its head. Typical values for clean, cold water."
)


def range_report(snapshot: Snapshot, family: str, units: Units, period: Period = PRESENT) -> Report:
    name, chart, is_synthetic, caution = _range(snapshot, family, units, period)
    blocks: list[Block] = [Charts([chart], height_px=_HEIGHT_PX), Paragraph(_KEY, is_small=True)]
    report = Report("Range chart", name, blocks, units, is_landscape=True, is_for_customer=True, is_one_page=True)
    return replace(report, is_synthetic=is_synthetic, caution=caution)


def range_svg(snapshot: Snapshot, family: str, units: Units, period: Period = PRESENT) -> bytes:
    """The chart alone, with its words as text, for a layout program."""
    name, chart, is_synthetic, _ = _range(snapshot, family, units, period)
    title = f"{name} (synthetic data)" if is_synthetic else name
    return chart_svg(chart.properties(title=title), _WIDTH_PX, _HEIGHT_PX, set()).encode()


def _range(snapshot: Snapshot, family: str, units: Units, period: Period) -> tuple[str, Any, bool, str | None]:
    """The family's name, its chart, whether the data is synthetic, and which of its models could not be drawn."""
    ours = pump_models(snapshot).filter(c("competitor").is_null()).drop_nulls("family")
    members = ours.filter(name_key(c("family")) == name_key(pl.lit(family)))
    if members.is_empty():
        listed = ", ".join(ours["family"].unique().sort()) or "none yet; give the catalogue a Family column"
        raise Refusal(f'There is no family "{family}". The families are: {listed}.')
    name, fleet = members["family"][0], load_fleet(snapshot, members["model"].to_list(), period)
    served = tiles(fleet, every_build=True)
    if served.is_empty():
        raise Refusal(f'No model of "{name}" has a curve. Load its tests or catalogue curves.')
    lacking = fleet.models.join(served, on="model_key", how="anti")["model"]
    caution = f"Not drawn, because they have no curve: {', '.join(lacking)}." if lacking.len() else None
    units = units.for_kind("jet" if fleet.models["is_jet"].all() else "centrifugal")
    is_synthetic = any(synthetic_tests(snapshot, model) for model in members["model"])
    return name, range_map(served, units), is_synthetic, caution
