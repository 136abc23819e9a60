"""Choosing an eductor's model and size for a duty, with the working."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import polars as pl

from transforms.eductors.charts import Sheets, factor_of, with_chart_values
from transforms.eductors.duty import (
    FOOT_M,
    LIMITS,
    PSI_KPA,
    ROUNDING,
    SOLIDS_RULES,
    WASH_DOWN_GPM_PER_CFM,
    ChartEntry,
    Duty,
    chart_entry,
    check_duty,
    duty_measures,
)
from transforms.eductors.sizes import size_order
from transforms.errors import Refusal
from transforms.fields import name_key
from transforms.units.systems import FLOW, HEAD, LENGTH, PRESSURE, SOLIDS_FLOW, TEMPERATURE

c = pl.col
Row = dict[str, Any]
_EXACT = 1 - 1e-9  # a flow that just meets the duty must not fail by floating-point error


@dataclass(frozen=True)
class Option:
    """A model's best offer. `motive_flow` is liquid in m³/h or steam in kg/h; None where not charted."""

    model: str
    size: str | None = None
    factor: float | None = None
    suction_flow_m3h: float | None = None
    motive_flow: float | None = None
    pressure_kpa: float | None = None
    summary: str = ""
    rejection: str | None = None
    working: list[str] = field(default_factory=list)


class Sizing(NamedTuple):
    choice: Option
    others: list[Option]
    npsh_m: float
    working: list[str]
    dimensions: list[str]  # of the choice, a line for each kind of body

    def sections(self) -> dict[str, list[str]]:
        """The explanation in words, by title."""
        others = [f"{option.model}: {option.rejection}" for option in self.others]
        sections = {"Working": self.working, "Not chosen": others, "Dimensions": self.dimensions}
        return {title: lines for title, lines in sections.items() if lines}


class _Rejected(Exception):
    """Why a model cannot do the duty."""


def size_eductor(duty: Duty, sheets: Sheets, *, is_us: bool) -> Sizing:
    """The model that does the duty on the least motive flow. `is_us` sets the units of the words."""
    check_duty(duty)
    entry = chart_entry(duty, is_us)
    options = [_Trial(duty, entry, sheets, key, name, is_us).option() for key, name in _models(duty, sheets)]
    able = sorted(
        (option for option in options if option.rejection is None),
        key=lambda o: (o.motive_flow or math.inf, o.factor or 0, -(o.suction_flow_m3h or 0)),
    )
    rejected = [option for option in options if option.rejection]
    if not able:
        reasons = (f"{option.model}: {option.rejection}" for option in rejected)
        raise Refusal("\n".join(["No eductor in the loaded charts does this duty.", *reasons]))
    choice, *rest = able
    others = [replace(option, rejection=_why_second(option, choice)) for option in rest]
    working = entry.working + choice.working
    return Sizing(choice, others + rejected, entry.npsh_m, working, _dimensions(choice, sheets, is_us))


def _why_second(option: Option, choice: Option) -> str:
    if option.motive_flow is not None:
        return f"It saves no motive flow against {choice.model}. Its best is {option.summary}"
    if choice.motive_flow is not None:
        return f"Its motive flow cannot be compared. Its best is {option.summary}"
    return f"It is larger than {choice.model}, or pumps no more. Its best is {option.summary}"


def _dimensions(choice: Option, sheets: Sheets, is_us: bool) -> list[str]:
    own = sheets["eductor_dimensions"].filter(
        c("model_key") == name_key(pl.lit(choice.model)), c("size") == choice.size
    )
    lines = []
    for (body,), rows in own.sort("body", "letter").partition_by("body", as_dict=True).items():
        lengths = [
            f"{letter} {LENGTH.text(value_mm, is_us)} {remark or ''}".strip()
            for letter, value_mm, remark in rows.select("letter", "value", "remark").iter_rows()
        ]
        lines.append(f"{body or 'Body'}: {', '.join(lengths)}")
    return lines


def _models(duty: Duty, sheets: Sheets) -> list[tuple[str, str]]:
    """Key and name of the charted models that the duty's medium drives."""
    chart = sheets["eductor_chart"]
    steam = {key for key, limits in LIMITS.items() if limits.is_steam}
    for table in (chart, sheets["eductor_consumption"]):
        steam.update(table.filter(c("quantity") == "steam_flow_kg_h")["model_key"])
    names = dict(chart.filter(c("quantity") == "suction_flow_m3h").select("model_key", "model").iter_rows())
    models = sorted((key, name) for key, name in names.items() if (key in steam) == (duty.medium == "steam"))
    if not models:
        driven = "steam" if duty.medium == "steam" else "liquid"
        raise Refusal(f"No chart of a {driven}-driven eductor is loaded. Load one on the Add data page.")
    if sheets["eductor_factors"].is_empty():
        raise Refusal("No capacity factors are loaded. Load their sheet on the Add data page.")
    return models


@dataclass(frozen=True)
class _Trial:
    """One model, tried on the duty."""

    duty: Duty
    entry: ChartEntry
    sheets: Sheets
    key: str
    name: str
    is_us: bool
    working: list[str] = field(default_factory=list)

    def option(self) -> Option:
        option = Option(self.name, working=self.working)
        try:
            pressure_kpa = self._pressure_kpa()
            self._check_limits(pressure_kpa)
            row = self._passing_particles(self._large_enough(self._sizes(pressure_kpa)))
            option = replace(
                option,
                size=row["size"],
                factor=row["factor"],
                suction_flow_m3h=row["suction"],
                motive_flow=row["motive"],
                pressure_kpa=pressure_kpa,
                summary=self._summary(row, pressure_kpa),
            )
            self._explain(row)
            self._check_supply(row)
        except _Rejected as reason:
            return replace(option, rejection=str(reason))
        return option

    def _flow(self, flow_m3h: float) -> str:
        return FLOW.text(flow_m3h, self.is_us)

    def _motive(self, flow: float) -> str:
        return duty_measures(self.duty.medium)["supply"].text(flow, self.is_us)

    def _for_solids_m3h(self, gpm_per_cfm: float) -> float:
        return FLOW.stored(gpm_per_cfm * SOLIDS_FLOW.number(self.duty.flow, True), True)

    def _pressure_kpa(self) -> float:
        if self.duty.medium != "solids":
            return self.duty.pressure or 0.0
        if self.key not in SOLIDS_RULES:
            raise _Rejected("The bulletin sizes only LL and LM for solids.")
        gpm_per_cfm, psig_per_ft = SOLIDS_RULES[self.key]
        needed_kpa = psig_per_ft * self.entry.head_m / FOOT_M * PSI_KPA
        needed = PRESSURE.text(needed_kpa, self.is_us)
        if self.duty.pressure is not None and needed_kpa > self.duty.pressure * (1 + ROUNDING):
            raise _Rejected(f"It needs {needed}, more than is available.")
        self.working.append(
            f"For these solids {self.name} needs {self._flow(self._for_solids_m3h(gpm_per_cfm))} of motive "
            "flow at "
            f"{needed}, and {self._flow(self._for_solids_m3h(WASH_DOWN_GPM_PER_CFM))} of wash-down in the "
            "hopper."
        )
        return needed_kpa

    def _check_limits(self, pressure_kpa: float) -> None:
        limits = LIMITS.get(self.key)
        if limits is None:
            return
        low, high = (psig * PSI_KPA for psig in limits.pressure_psig)
        if not low * (1 - ROUNDING) <= pressure_kpa <= high * (1 + ROUNDING):
            given, least, most = (PRESSURE.text(kpa, self.is_us) for kpa in (pressure_kpa, low, high))
            raise _Rejected(f"A motive pressure of {given} is outside its range of {least} to {most}.")
        if -self.entry.lift_m > limits.lift_ft * FOOT_M * (1 + ROUNDING):
            raise _Rejected(f"It lifts no more than {HEAD.text(limits.lift_ft * FOOT_M, self.is_us)}.")
        hottest_c = TEMPERATURE.stored(limits.temperature_f, True) if limits.temperature_f else math.inf
        if self.entry.temperature_c > hottest_c * (1 + ROUNDING):
            raise _Rejected(f"It handles water up to {TEMPERATURE.text(hottest_c, self.is_us)}.")

    def _sizes(self, pressure_kpa: float) -> list[Row]:
        """Each size that pumps at this duty, from the smallest, with its `suction` and `motive` flow."""
        factors = self.sheets["eductor_factors"].filter(c("model_key").fill_null(self.key) == self.key)
        sizes = sorted(set(factors["size"]), key=lambda size: size_order(size) or ())
        duties = pl.DataFrame({"size": sizes}, {"size": pl.String}).with_columns(
            model_key=pl.lit(self.key),
            lift_m=self.entry.lift_m,
            head_m=self.entry.head_m,
            pressure_kpa=pressure_kpa,
            temperature_c=self.entry.temperature_c,
        )
        liquid = c("chart_motive_flow_m3h") / math.sqrt(self.duty.motive_specific_gravity)
        rows = with_chart_values(duties, self.sheets).with_columns(
            factor=factor_of(duties, "size", self.sheets),
            suction="chart_suction_flow_m3h",
            motive=c("chart_steam_flow_kg_h") if self.duty.medium == "steam" else liquid,
        )
        where = [
            f"lift {HEAD.text(self.entry.lift_m, self.is_us)}",
            f"head {HEAD.text(self.entry.head_m, self.is_us)}",
            PRESSURE.text(pressure_kpa, self.is_us),
        ]
        if self.duty.medium == "steam":
            where.append(TEMPERATURE.text(self.entry.temperature_c, self.is_us))
        if rows["scale"].is_null().all():
            raise _Rejected("The capacity factors lack the size that its chart is for.")
        if not rows["is_inside"].any():
            raise _Rejected(f"Its chart does not reach {', '.join(where)}, and is never extrapolated.")
        if rows["suction"].is_null().all():
            raise _Rejected(f"It does not pump at or next to {', '.join(where)}: the chart is empty there.")
        return rows.drop_nulls("suction").to_dicts()

    def _large_enough(self, sizes: list[Row]) -> list[Row]:
        """Liquids are sized on suction flow; solids on motive flow, and must take the wash-down too."""
        basis, needed, least_suction = "suction", self.duty.flow, self.duty.flow
        if self.duty.medium == "solids":
            basis, needed = "motive", self._for_solids_m3h(SOLIDS_RULES[self.key][0])
            least_suction = self._for_solids_m3h(WASH_DOWN_GPM_PER_CFM)
            sizes = [row for row in sizes if row["motive"]]
            if not sizes:
                raise _Rejected("Solids are sized on motive flow, which its chart does not give here.")
        enough = [r for r in sizes if r[basis] >= needed * _EXACT and r["suction"] >= least_suction * _EXACT]
        if not enough:
            raise _Rejected(f"Its largest size, {sizes[-1]['size']}, pumps only {self._flow(sizes[-1]['suction'])}.")
        first = enough[0]
        charted = first[basis] / first["scale"]
        self.working.append(
            f"The chart gives {self._flow(charted)} of {basis} flow for {self.name} {first['chart_size']}. "
            f"{self._flow(needed)} ÷ {self._flow(charted)} = {needed / charted:.4g}; "
            "the first size that is large "
            f"enough is {first['size']}, with factor {first['scale']:.4g}."
        )
        return enough

    def _passing_particles(self, sizes: list[Row]) -> Row:
        if self.duty.particle is None:
            return sizes[0]
        own = self.sheets["eductor_clearances"].filter(c("model_key") == self.key)
        clearances = dict(own.select("size", "value").iter_rows())
        particle = LENGTH.text(self.duty.particle, self.is_us)
        row = next((r for r in sizes if clearances.get(r["size"], 0) >= self.duty.particle * _EXACT), None)
        if row is None:
            raise _Rejected(f"No size that is large enough has a listed clearance of {particle} or more.")
        clearance = LENGTH.text(clearances[row["size"]], self.is_us)
        self.working.append(f"The first of these sizes to pass {particle} is {row['size']}, with {clearance}.")
        return row

    def _summary(self, row: Row, pressure_kpa: float) -> str:
        used = f"uses {self._motive(row['motive'])}" if row["motive"] else "its motive flow is not charted"
        pressure = PRESSURE.text(pressure_kpa, self.is_us)
        return f"{self.name} {row['size']}: at {pressure} it pumps {self._flow(row['suction'])}, and {used}."

    def _explain(self, row: Row) -> None:
        gravity = self.duty.motive_specific_gravity
        if gravity != 1:
            self.working.append(f"Motive flow is the chart's × √(1/{gravity:g}).")
        if row["is_doubtful"]:
            self.working.append("Caution: this rests on a cell that breaks the chart's trend. Check the chart.")

    def _check_supply(self, row: Row) -> None:
        if self.duty.supply is None:
            return
        if row["motive"] is None:
            raise _Rejected("Its motive flow is not charted here, so it cannot be held to the supply.")
        if row["motive"] * _EXACT > self.duty.supply:
            raise _Rejected(
                f"Size {row['size']} uses {self._motive(row['motive'])}, more than the "
                f"{self._motive(self.duty.supply)} available."
            )
