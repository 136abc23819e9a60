"""A synthetic eductor range, and the few real figures that the Penberthy bulletin's worked examples use."""

import itertools
import math
from collections.abc import Iterator
from datetime import date

import numpy as np

from pipelines.demo.files import Record, Row, moment_before

# Model: the head ratio at which it stalls, its greatest suction flow, and its motive flow at 50 psig, in gpm.
_LIQUID_MODELS = {"SYN-L": (0.42, 48.0, 18.0), "SYN-M": (0.68, 43.0, 26.0), "SYN-H": (1.15, 37.0, 38.0)}
_STEAM_MODEL = "SYN-S"
_FACTORS = {"3/4": 0.22, "1": 0.4, "1 1/4": 0.66, "1 1/2": 1.0, "2": 1.8, "2 1/2": 3.0, "3": 5.2, "4": 10.0}
_LIFTS_FT, _HEADS_FT = (5, 0, -5, -10, -15, -20), (0, 5, 10, 15, 20, 30, 40, 50, 60)
_PRESSURES_PSIG, _STEAM_PSIG = (20, 30, 40, 50, 60, 80, 100), (60, 90, 120, 150)
# Model, size, and the tested eductor's flow as a share of the chart's. The last one has a worn nozzle.
_TESTED = (("SYN-L", "1 1/4", 1.01), ("SYN-M", "2", 0.98), ("SYN-H", "1", 1.0), ("SYN-M", "1 1/2", 0.86))

# By file name. These figures are real. A solids duty needs them, because its rules are those of the bulletin.
BULLETIN_SHEETS: dict[str, list[Row]] = {
    "penberthy_bulletin_examples.csv": [
        ("Cells quoted by the worked examples of the Penberthy bulletin",),
        (
            *("Model", "Size", "Suction lift [ft]", "Discharge head [ft]", "Motive pressure [psig]"),
            *("Suction temperature [°F]", "Suction flow [gpm]", "Motive flow [gpm]", "Steam flow [lb/h]"),
        ),
        ("LL", "1 1/2", -10, 10, 50, "", 21, 17, ""),
        ("LM", "1 1/2", 0, 20, 40, "", 23, 24, ""),
        ("GL", "1 1/2", -10, 30, 120, 120, 36, "", 390),
    ],
    "penberthy_bulletin_factors.csv": [
        ("Capacity factors, from the Penberthy bulletin",),
        ("Size", "1/2", "3/4", "1", "1 1/4", "1 1/2", "2", "2 1/2", "3", "4"),
        ("LL,LM,GL", 0.121, 0.208, 0.344, 0.613, 1.0, 1.82, 3.17, 5.92, 11.8),
    ],
}


def _suction_gpm(model: str, lift_ft: float, head_ft: float, psig: float) -> float:
    stall_ratio, most_gpm, _ = _LIQUID_MODELS[model]
    drive_ft = 2.31 * psig - head_ft  # 1 psi is 2.31 ft of water
    if drive_ft <= 0:
        return 0.0
    margin_to_stall = 1 - (head_ft - lift_ft) / drive_ft / stall_ratio
    driven_gpm = margin_to_stall * most_gpm * 1.25 * (psig / 50) ** 0.5
    suction_limit_gpm = most_gpm * math.sqrt((32 + lift_ft) / 37)
    return max(0.0, min(driven_gpm, suction_limit_gpm))


def _motive_gpm(model: str, psig: float) -> float:
    return round(_LIQUID_MODELS[model][2] * math.sqrt(psig / 50), 1)


def _steam_suction_gpm(lift_ft: float, head_ft: float, psig: float, temperature_f: float) -> float:
    return max(0.0, (44 + 0.7 * lift_ft - 0.1 * (temperature_f - 60)) * min(1, 2.2 - 4 * head_ft / psig))


def _steam_lb_h(psig: float) -> int:
    return round(3.1 * (psig + 14.7))


def _liquid_chart() -> Iterator[Row]:
    columns = list(itertools.product(_PRESSURES_PSIG, _LIQUID_MODELS))
    yield ("Suction capacity of size 1 1/2, synthetic [gpm]",)
    yield "Suction lift [ft]", "Discharge head [ft]", "Motive pressure [psig]"
    yield "", "", *(psig if model == "SYN-L" else "" for psig, model in columns)
    yield "", "", *(model for _, model in columns)
    for lift, head in itertools.product(_LIFTS_FT, _HEADS_FT):
        flows_gpm = [round(_suction_gpm(model, lift, head, psig)) for psig, model in columns]
        lift_cell = lift if head == 0 else ""  # as in a printed chart, only the first row of a lift names it
        yield lift_cell, head, *(flow or "" for flow in flows_gpm)


def _steam_chart() -> Iterator[Row]:
    axes = ("Suction lift [ft]", "Discharge head [ft]", "Motive pressure [psig]", "Suction temperature [°F]")
    yield "Model", "Size", *axes, "Suction flow [gpm]"
    for cell in itertools.product((0, -10, -20), (0, 10, 20, 30, 40), _STEAM_PSIG, (60, 90, 120)):
        yield _STEAM_MODEL, "1 1/2", *cell, round(_steam_suction_gpm(*cell)) or ""


def maker_sheets() -> dict[str, list[Row]]:
    clearances = zip((*_LIQUID_MODELS, _STEAM_MODEL), (0.44, 0.38, 0.3, 0.5), strict=True)
    lengths_in = {size: round(11 * math.sqrt(factor), 1) for size, factor in _FACTORS.items()}
    return {
        "eductor_chart_liquid": list(_liquid_chart()),
        "eductor_chart_steam": list(_steam_chart()),
        "eductor_factors": [
            ("Capacity factor by size, synthetic",),
            ("Size", *_FACTORS),
            *((model, *_FACTORS.values()) for model in (*_LIQUID_MODELS, _STEAM_MODEL)),
        ],
        "eductor_water": [
            ("Water consumption of size 1 1/2, synthetic [gpm]",),
            ("Motive pressure [psig]", *_PRESSURES_PSIG),
            *((model, *(_motive_gpm(model, psig) for psig in _PRESSURES_PSIG)) for model in _LIQUID_MODELS),
        ],
        "eductor_steam": [
            ("Steam consumption of size 1 1/2, synthetic [lb/h]",),
            ("Steam pressure [psig]", *_STEAM_PSIG),
            (_STEAM_MODEL, *map(_steam_lb_h, _STEAM_PSIG)),
        ],
        "eductor_clearances": [
            ("Maximum particle clearance, synthetic [in]",),
            ("Size", *_FACTORS),
            *((model, *(round(gap * math.sqrt(f), 3) for f in _FACTORS.values())) for model, gap in clearances),
        ],
        "eductor_dimensions": [
            ("Synthetic bodies, dimensions [in]",),
            ("Size", "Models", "A", "B"),
            *((size, ",".join(_LIQUID_MODELS), length, round(length / 4, 1)) for size, length in lengths_in.items()),
        ],
        "ratings_eductor": [
            ("Model", "Family", "Pump type", "Chart tolerance [%]"),
            *((f"{model} {size}", "SYN liquid eductors", "eductor", 10) for model, size, _ in _TESTED),
            (f"{_STEAM_MODEL} 2", "SYN steam eductors", "eductor", 10),
        ],
    }


def eductor_tests(rng: np.random.Generator, last_day: date) -> Iterator[Record]:
    def details(number: int, model: str, psig: int) -> dict[str, object]:
        return {
            "Test type": "eductor",
            "Test ID": f"D-{number:02d}",
            "Serial": f"SYN-{number:03d}",
            "Model": model,
            "Batch": "B001",
            "Tested at": moment_before(last_day, 130 - number),
            "Motive pressure [psig]": psig,
            "Suction lift [ft]": -10,
        }

    def read(true_value: float) -> float:
        return round(true_value * rng.normal(1, 0.01), 1)

    columns = ("Discharge head [ft]", "Suction flow [gpm]")
    for number, (model, size, share) in enumerate(_TESTED, start=1):
        factor = _FACTORS[size]
        flows = {head_ft: _suction_gpm(model, -10, head_ft, 50) for head_ft in _HEADS_FT}
        readings = [
            (head_ft, read(gpm * factor * share), read(_motive_gpm(model, 50) * factor))
            for head_ft, gpm in flows.items()
            if gpm > 10
        ]
        yield Record(details(number, f"{model} {size}", 50), (*columns, "Motive flow [gpm]"), readings)
    readings = [
        (
            head_ft,
            read(_steam_suction_gpm(-10, head_ft, 120, 90) * _FACTORS["2"]),
            read(_steam_lb_h(120) * _FACTORS["2"]),
        )
        for head_ft in (0, 10, 20, 30, 40)
    ]
    steam_details = details(len(_TESTED) + 1, f"{_STEAM_MODEL} 2", 120) | {"Water temperature [°F]": 90}
    yield Record(steam_details, (*columns, "Steam flow [lb/h]"), readings)
