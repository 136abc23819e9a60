"""Seeded messy files with known truth.

Each gives the truth, warns of the very thing that is wrong, or is set aside. Following the advice to its end never
yields a wrong number in silence.
"""

import math
import random
import re
from collections import Counter
from dataclasses import dataclass, field

import polars as pl
import pytest

from pipelines.inspection.examine import examine
from pipelines.readers.profiles import Profiles, parse_profile

G, DENSITY = 9.80665, 998.2
# Sizes in m³/h, kPa, m, kW and N m, by definition of each unit.
FLOWS = {"m3/h": 1, "l/s": 3.6, "l/min": 0.06, "gpm": 0.2271247, "m3/s": 3600}
PRESSURES = {"kPa": 1, "bar": 100, "MPa": 1000, "psi": 6.894757, "kgf/cm2": 98.0665}
HEADS = {"m": 1, "ft": 0.3048}
POWERS = {"kW": 1, "W": 1e-3, "hp": 0.7457}
TORQUES = {"N m": 1, "N cm": 0.01, "lbf ft": 1.355818}
NAMES = {
    "flow": ["Flow", "Q", "Caudal", "流量", "Outlet flow rate", "Förderstrom"],
    "suction": ["Suction pressure", "Inlet Pressure P1", "Saugdruck", "入口表压"],
    "discharge": ["Discharge pressure", "Static outlet pressure", "presión de descarga", "出口表压"],
    "head": ["Total head", "TDH", "Förderhöhe", "扬程"],
    "power": ["Shaft power", "BKW", "Wellenleistung"],
    "torque": ["Torque", "Net Shaft Torque", "Drehmoment"],
}


@dataclass
class Column:
    name: str
    values: list  # in the base unit
    sizes: dict
    unit: str
    shown_unit: str

    @property
    def heading(self):
        return f"{self.name} [{self.shown_unit}]" if self.shown_unit else self.name

    @property
    def cells(self):
        return [value if isinstance(value, str) else f"{value / self.sizes[self.unit]:.6g}" for value in self.values]


def plain(name, unit, values):
    return Column(name, values, {unit: 1}, unit, unit)


@dataclass
class File:
    columns: dict
    tests: list  # for each, its true flow, head and efficiency
    has_results: bool
    codes: set = field(default_factory=set)  # of the warnings that name what is wrong
    above: list = field(default_factory=list)  # rows


def pump(chance, scales=(1,), density=DENSITY):
    """A parabola for head and a line for power, once for each scale of the head."""
    best_flow, best_head = math.exp(chance.uniform(1, 6.5)), math.exp(chance.uniform(2.3, 4.8))
    best_kw = density * G * best_flow * best_head / 3.6e6 / chance.uniform(0.25, 0.85)
    count = chance.randint(5, 9)
    shares = [1.3 * index / (count - 1) for index in range(count)][:: chance.choice((1, -1))]
    flow = [best_flow * x for _ in scales for x in shares]
    head = [scale * best_head * (1.25 - 0.25 * x**2) for scale in scales for x in shares]
    power = [best_kw * (0.5 + 0.5 * x) for _ in scales for x in shares]
    efficiency = [100 * density * G * q * h / 3.6e6 / p for q, h, p in zip(flow, head, power, strict=True)]
    suction = [-8 - 15 * x**2 for _ in scales for x in shares]
    discharge = [s + h * density * G / 1000 for s, h in zip(suction, head, strict=True)]

    def column(what, values, sizes, unit=None):
        unit = unit or chance.choice(list(sizes))
        return {what: Column(chance.choice(NAMES[what]), values, sizes, unit, unit)}

    columns = column("flow", flow, FLOWS)
    has_gauges, has_results = density != DENSITY or chance.random() < 0.6, chance.random() < 0.5
    if has_gauges:
        unit = chance.choice(list(PRESSURES))
        columns |= column("suction", suction, PRESSURES, unit) | column("discharge", discharge, PRESSURES, unit)
    else:
        columns |= column("head", head, HEADS)
    if chance.random() < 0.5:
        columns |= column("power", power, POWERS)
    else:
        columns |= column("torque", [p * 30_000 / math.pi / 2900 for p in power], TORQUES)
    columns["speed"] = plain("Speed", "rpm", [2900] * len(flow))
    if has_results:
        columns["efficiency"] = plain("Efficiency", "%", efficiency)
        if has_gauges:
            columns["own head"] = plain("H", "m", head)
    points = list(zip(flow, head, efficiency, strict=True))
    return File(columns, [points[start : start + count] for start in range(0, len(points), count)], has_results)


def readings_of(file):
    return [column for name, column in file.columns.items() if name in NAMES]


def without_units(chance):
    file = pump(chance)
    for column in chance.sample(readings_of(file), chance.randint(1, 3)):
        column.shown_unit = ""
    return file


def with_wrong_unit(chance):
    """Without the lab's own results, only a slip of a hundred times or more can be seen."""
    file = pump(chance)
    least = 1.2 if file.has_results else 99
    slips = [
        (column, unit)
        for name, column in file.columns.items()
        for unit, size in column.sizes.items()
        if name != "suction" and abs(math.log(size / column.sizes[column.unit])) > math.log(least)
    ]
    if slips:
        column, column_unit = chance.choice(slips)
        column.shown_unit = column_unit
    file.codes = {"low_efficiency", "high_efficiency", "absurd_flow", "absurd_head", "rising_head", "results_differ"}
    return file


def with_two_pumps(chance):
    file = pump(chance, (1, chance.uniform(0.6, 0.9)))
    if chance.random() < 0.5:
        labels = [label for label, test in zip("AB", file.tests, strict=True) for _ in test]
        file.columns["label"] = plain(chance.choice(("Aufbau", "Setup", "工位")), "", labels)
        order = list(range(len(labels)))
        order.sort(key=lambda row: row % len(file.tests[0]) * chance.choice((0, 1)))
        for column in file.columns.values():
            column.values = [column.values[row] for row in order]
    return file


def with_unknown_density(chance):
    density = chance.uniform(1100, 1400)
    file = pump(chance, density=density)
    name = chance.choice(("Masse volumique", "Inlet Density", "Yoğunluk", "fluiddensity", "Densty"))
    file.columns["density"] = plain(name, "kg/m3", [density] * len(file.tests[0]))
    file.codes = {"not_applied"}
    return file


def with_two_drives(chance):
    file = pump(chance)
    if torque := file.columns.get("torque"):
        share = chance.uniform(0.3, 0.45)
        name = chance.choice((torque.name, "Couple 2"))
        file.columns["second"] = Column(name, [v * share for v in torque.values], TORQUES, torque.unit, torque.unit)
        torque.values = [value * (1 - share) for value in torque.values]
    file.codes = {"not_applied"}
    return file


def with_foreign_name(chance):
    file = pump(chance)
    needed = [column for name, column in file.columns.items() if name in ("flow", "head", "suction", "discharge")]
    for column, name in zip(chance.sample(needed, chance.randint(1, 2)), ("Basınç ölçer", "Virtaama"), strict=False):
        column.name = name
    return file


def sheet_of_results(chance):
    """Flow, head and power with the efficiency that the lab worked out from them."""
    while not {"head", "power", "efficiency"} <= (file := pump(chance)).columns.keys():
        pass
    return file


def with_meaningless_headings(chance):
    file = sheet_of_results(chance)
    for number, column in enumerate(file.columns.values()):
        column.name = f"Kanal{number}"
        column.shown_unit = column.unit if chance.random() < 0.3 else ""
    return file


def with_decoys(chance):
    """A manometer's reading has the flow's name, and other columns follow the power and the head."""
    file = sheet_of_results(chance)
    flow, head, power = (file.columns[name] for name in ("flow", "head", "power"))
    file.columns |= {
        "manometer": plain("Flow", "", [400 * (value / max(flow.values)) ** 2 for value in flow.values]),
        "meter": plain("Zähler", "", [value / 0.9 + 0.1 * max(power.values) for value in power.values]),
        "gauge": plain("Anzeige", "", [value * chance.uniform(0.9, 0.97) for value in head.values]),
    }
    flow.name, flow.shown_unit = "cal_Flow", chance.choice(("", flow.unit))
    return file


def with_corrected_columns(chance):
    """The head stands at both speeds, and the flow and perhaps the power only at rated speed."""
    file = sheet_of_results(chance)
    flow, head, power = (file.columns[name] for name in ("flow", "head", "power"))
    slip, rated_rpm = chance.choice((0, 0.02)), chance.choice((2950, 1450, 3500))
    speeds = [round(2990 * (1 - slip * value / max(flow.values))) for value in flow.values]
    file.columns["speed"].values = speeds

    def corrected(column, exponent):
        return [value * (rated_rpm / speed) ** exponent for value, speed in zip(column.values, speeds, strict=True)]

    file.columns["corrected head"] = Column("Head", corrected(head, 2), HEADS, head.unit, head.unit)
    flow.name, flow.values = "cal_Flow", corrected(flow, 1)
    if chance.random() < 0.5:
        power.name, power.values = "cal_Power", corrected(power, 3)
    return file


def only_at_rated_speed(chance):
    """Flow, head and power are corrected, and the speed is that of the test."""
    file = sheet_of_results(chance)
    rated_rpm = chance.choice((3000, 1450, 3500))
    for name, exponent in (("flow", 1), ("head", 2), ("power", 3)):
        column = file.columns[name]
        column.values = [value * (rated_rpm / 2900) ** exponent for value in column.values]
    file.above = [["Rated speed [rpm]", str(rated_rpm)]]
    return file, rated_rpm


def with_marked_headings(chance):
    file, rated_rpm = only_at_rated_speed(chance)
    mark = chance.choice(("corr.", "korr", f"@{rated_rpm} rpm", "at rated speed"))
    for column in readings_of(file):
        column.name = f"{column.name} {mark}"
        column.shown_unit = chance.choice((column.unit, column.unit, ""))
    return file


def with_a_title_that_says_corrected(chance):
    file, rated_rpm = only_at_rated_speed(chance)
    titles = (
        "Werte auf Nenndrehzahl umgerechnet",
        f"Valeurs ramenées à {rated_rpm} tr/min",
        f"Результаты приведены к {rated_rpm} об/мин",
        "Datos llevados a la velocidad nominal",
        "已换算到额定转速",
    )
    file.above.insert(0, [*chance.choice(([], ["Hinweis"])), chance.choice(titles)])
    if chance.random() < 0.5:
        chance.choice(readings_of(file)).shown_unit = ""
    file.codes = {"may_be_corrected"}
    return file


MESSES = (
    pump,
    without_units,
    with_wrong_unit,
    with_two_pumps,
    with_unknown_density,
    with_two_drives,
    with_foreign_name,
    with_meaningless_headings,
    with_decoys,
    with_corrected_columns,
    with_marked_headings,
    with_a_title_that_says_corrected,
)
LEAST_SHARES_TRUE = (1, 0.5, 0.5, 1, 1, 0.25, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5)
MOST_ROUNDS = 4


def text_of(file, chance):
    separator = chance.choice(",;\t")
    columns = chance.sample(list(file.columns.values()), len(file.columns))
    rows = [[column.heading for column in columns], *zip(*(column.cells for column in columns), strict=True)]
    return "".join(separator.join(row) + "\n" for row in (*file.above, ["Serial", "S7"], [], *rows))


def is_truth(examination, file):
    points = examination.points.sort("flow_m3h").partition_by("test_id")
    read = sorted(
        (test.select("flow_m3h", "head_m", "efficiency_pct").rows() for test in points), key=lambda t: t[0][1] or 0
    )
    true = sorted(map(sorted, file.tests), key=lambda test: test[0][1])
    flat = [[value for test in tests for point in test for value in point] for tests in (read, true)]
    return len(read) == len(true) and None not in flat[0] and flat[0] == pytest.approx(flat[1], rel=0.005, abs=1e-6)


def outcome(examination, file, codes=None):
    if examination.status != "loaded":
        assert examination.missing
        return "set aside"
    if is_truth(examination, file):
        return "truth"
    warned = set(examination.findings.filter(severity="warning")["code"])
    return "warned" if warned & (warned if codes is None else codes) else "wrong"


def first_advice(examination):
    """The profile that a lab gets by pasting the lines of the first message that has any."""
    findings = examination.findings.sort(pl.col("severity") != "error", maintain_order=True)
    for message in findings.filter(pl.col("severity") != "info")["message"]:
        columns = [line for line in re.findall(r'"[^"]+" = \{[^}]+\}', message) if "…" not in line]
        units = re.findall(r'(?<=[,e] )\w+ = "[^"…]+"', message) if "[units]" in message else []
        if columns or units:
            return "\n".join(["[columns]", *dict.fromkeys(columns)] if columns else ["[units]", *units])
    return ""


def try_mess(mess, seed):
    chance = random.Random(f"{mess.__name__} {seed}")
    file = mess(chance)
    text = text_of(file, chance)
    first = examine(text.encode(), "run.csv")
    before = outcome(first, file, file.codes | {"missing_unit"})
    assert before != "wrong", f"seed {seed}:\n{text}{first.findings['message'].to_list()}"
    if before == "truth":
        return "truth at once"
    followed, last = [], first
    while profile := first_advice(last):
        assert profile not in followed, f"seed {seed}: advice that a profile already follows:\n{text}{profile}"
        assert len(followed) < MOST_ROUNDS, f"seed {seed}: advice without end:\n{text}{followed}"
        followed.append(profile)
        profiles = [parse_profile(f"{number}.toml", f'match = "*"\n{each}') for number, each in enumerate(followed)]
        last = examine(text.encode(), "run.csv", profiles=Profiles(profiles))
        assert outcome(last, file) != "wrong", f"seed {seed}:\n{text}{followed}"
    return f"{outcome(last, file)} after advice" if followed else "no advice"


@pytest.mark.slow
@pytest.mark.parametrize(("mess", "least_share_true"), list(zip(MESSES, LEAST_SHARES_TRUE, strict=True)))
def test_no_wrong_number_in_silence(mess, least_share_true):
    outcomes = Counter(try_mess(mess, seed) for seed in range(12))
    assert outcomes["truth at once"] + outcomes["truth after advice"] >= least_share_true * outcomes.total(), outcomes
