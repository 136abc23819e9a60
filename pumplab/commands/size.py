"""pumplab size"""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from pumplab.commands import Command
from pumplab.typed_units import is_in_feet
from warehouse.home import Home

if TYPE_CHECKING:
    from transforms.eductors.sizing import Option, Sizing

# Fields of a Duty, with their help.
_OPTIONS = {
    "flow": "liquid to be pumped, or the bulk volume of solids",
    "head": "discharge head above the jet",
    "lift": "level of the liquid; negative below the jet",
    "pressure": "motive gauge pressure; for solids, the most that is available",
    "supply": "motive liquid or steam that is available",
    "temperature": "of the pumped liquid; required for steam, else 20 °C",
    "specific_gravity": "of the pumped liquid (default 1)",
    "motive_specific_gravity": "of the motive liquid (default 1)",
    "viscosity": "of the thicker liquid",
    "particle": "largest particle that must pass",
    "friction": "head lost in the suction line",
    "vessel_pressure": "absolute pressure on the pumped liquid (default 14.7 psia)",
    "vapour_pressure": "of the more volatile liquid (default: water's)",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        'Example: pumplab size liquid --flow "12 gpm" --lift "-10 ft" --head "10 ft" --pressure "50 psig". '
        "The maker's charts and capacity factors must have been ingested."
    )
    parser.add_argument(
        "medium",
        nargs="?",
        default="liquid",
        choices=("liquid", "solids", "steam"),
        help="the duty (default liquid)",
    )
    for name, text in _OPTIONS.items():
        parser.add_argument(
            f"--{name.replace('_', '-')}", metavar="VALUE", required=name in ("flow", "head"), help=text
        )
    parser.add_argument(
        "--units",
        choices=("metric", "us"),
        help="of the answer (default: as the head), and of numbers without a unit",
    )
    parser.add_argument("--format", choices=("table", "json"), default="table")


def _as_json(sizing: "Sizing", medium: str, is_us: bool) -> str:
    from transforms.eductors.duty import duty_measures
    from transforms.units.systems import FLOW, HEAD, PRESSURE

    measures = {"suction_flow": FLOW, "motive_flow": duty_measures(medium)["supply"], "pressure": PRESSURE}

    def described(option: "Option") -> dict[str, object]:
        values = zip(measures, (option.suction_flow_m3h, option.motive_flow, option.pressure_kpa), strict=True)
        numbers = {name: value and round(measures[name].number(value, is_us), 6) for name, value in values}
        return {"model": option.model, "size": option.size, **numbers}

    answer = {
        **described(sizing.choice),
        "npsh": round(HEAD.number(sizing.npsh_m, is_us), 6),
        "units": {name: measure.unit(is_us) for name, measure in {**measures, "npsh": HEAD}.items()},
        "working": sizing.working,
        "rejected": [{**described(option), "reason": option.rejection} for option in sizing.others],
    }
    return json.dumps(answer, indent=2)


def run(arguments: Namespace, home: Home) -> int:
    from transforms.eductors.duty import read_duty
    from transforms.eductors.sizing import size_eductor
    from warehouse.storage.snapshot import open_snapshot
    from warehouse.writes.loading import sheets_in_force

    duty = read_duty(arguments.medium, vars(arguments), arguments.units)
    is_us = arguments.units == "us" if arguments.units else is_in_feet(arguments.head)
    sizing = size_eductor(duty, sheets_in_force(open_snapshot(home)), is_us=is_us)
    if arguments.format == "json":
        print(_as_json(sizing, duty.medium, is_us))
        return 0
    print(f"Use {sizing.choice.summary}")
    for title, lines in sizing.sections().items():
        print(f"\n{title}", *lines, sep="\n  ")
    return 0


COMMAND = Command("size", "Choose an eductor for a liquid, solids or steam duty", add_arguments, run)
