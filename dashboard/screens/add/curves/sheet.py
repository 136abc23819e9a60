"""A pump's curves as a catalogue sheet, and the checks before it is saved."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from dashboard.reports.spreadsheets import xlsx_bytes
from dashboard.screens.add.curves.points import COLUMNS
from pipelines.preview import preview
from pipelines.readers import read_sources
from pipelines.readers.profiles import Profiles
from pipelines.readers.readout import Source
from pipelines.readers.tracing.text import MOTOR_INPUT, POWER
from transforms.comparison.makers import is_same_maker
from transforms.errors import Refusal
from transforms.fields import name_key
from transforms.units.water import RATED_DENSITY_KG_M3
from warehouse.home import Home

c = pl.col


class Pump(NamedTuple):
    model: str
    maker: str | None = None  # None for one of ours
    family: str = ""


class Build(NamedTuple):
    impeller_mm: float | None = None
    speed_rpm: float | None = None

    @property
    def name(self) -> str:
        parts = [f"{value:g} {unit}" for value, unit in zip(self, ("mm", "rpm"), strict=True) if value]
        return ", ".join(parts) or "no stated impeller or speed"


def sheet_rows(points: pl.DataFrame, density_kg_m3: float, source: str) -> pl.DataFrame:
    """Power is given for water, as in any catalogue: it grows in step with the density."""
    for_water = points.with_columns(c(f"^({POWER}|{MOTOR_INPUT})$") * RATED_DENSITY_KG_M3 / density_kg_m3)
    if abs(density_kg_m3 - RATED_DENSITY_KG_M3) > 0.1 and {POWER, MOTOR_INPUT} & set(points.columns):
        source += f"; power converted from {density_kg_m3:g} kg/m3 to water"
    headings = {name: f"{COLUMNS[name][0]} [{COLUMNS[name][1][0]}]" for name in points.columns}
    return for_water.select(pl.all().round_sig_figs(5), Source=pl.lit(source)).rename(headings)


def catalogue_sheet(pump: Pump, curves: Mapping[Build, pl.DataFrame]) -> bytes:
    """`curves` holds `sheet_rows`."""
    parts = []
    for build, rows in curves.items():
        about = {
            "Model": pump.model,
            "Maker": pump.maker,
            "Family": pump.family,
            "Speed [rpm]": build.speed_rpm,
            "Impeller diameter [mm]": build.impeller_mm,
        }
        parts.append(rows.select(*(pl.lit(value).alias(name) for name, value in about.items() if value), pl.all()))
    return xlsx_bytes(pl.concat(parts, how="diagonal_relaxed"))


def check_owner(pump: Pump, own_maker: str, owners: pl.DataFrame) -> None:
    """A curve goes with its model's name, so a competitor's under one of our names would judge our tests."""
    known = owners.filter(c("model_key") == name_key(pl.lit(pump.model)))
    if pump.maker is None:
        if known["is_competitor"].any():
            raise Refusal(f'"{pump.model}" is the name of a competitor\'s model. Give our model another name.')
        return
    if not pump.maker or not own_maker:
        raise Refusal("Give the competitor's name, and our own name as a maker. They tell the pumps apart.")
    if is_same_maker(pump.maker, own_maker):
        raise Refusal(f'"{pump.maker}" is our own name as a maker. Choose "Ours", or correct the name.')
    for maker, is_competitor in known.select("maker", "is_competitor").iter_rows():
        if not is_competitor or not is_same_maker(maker, pump.maker):
            whose = f"a model of {maker}" if is_competitor else "one of our models"
            raise Refusal(f'"{pump.model}" is {whose}. Use another name, such as "{pump.maker} {pump.model}".')
    for maker in owners.filter(~c("is_competitor"))["maker"].drop_nulls().unique(maintain_order=True):
        if not is_same_maker(maker, own_maker):
            raise Refusal(f'Our catalogue names its maker "{maker}", not "{own_maker}". Set our name under Settings.')


def check_sheet(home: Home, sheet: bytes, builds: list[Build], stored: pl.DataFrame) -> None:
    """Refuses what a run would set aside, and what would replace or mix with the `stored` curves of other builds."""
    if any(len({value is None for value in values}) > 1 for values in zip(*builds, strict=True)):
        raise Refusal("Give the impeller and the speed for all the curves, or for none.")
    readout = read_sources([Source(0, "curves.xlsx", sheet)], Profiles(), None)
    errors = preview(home, readout).findings.filter(severity="error")
    if errors.height or "catalogue_points" not in readout.sheets:
        raise Refusal(f"These are not the curves of a pump. {' '.join(errors['message'])}")
    new = readout.sheets["catalogue_points"].with_columns(model_key=name_key(c("model")))
    old = stored.join(new, on="model_key", how="semi")
    others = old.join(new, on=stored.columns, how="anti", nulls_equal=True)
    if others.height:
        names = "; ".join(Build(*row).name for row in others.select("impeller_diameter_mm", "speed_rpm").rows())
        raise Refusal(
            f"This model has curves already, for {names}. New curves only replace those of the same impellers and "
            "speeds. To keep both, give the new ones another model name."
        )
