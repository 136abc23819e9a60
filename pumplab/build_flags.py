"""The flags with which a command is told a model's build."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from transforms.comparison.builds import Build


def add_build_flags(parser: ArgumentParser, scope: str) -> None:
    parser.add_argument("--stages", type=int, metavar="N", help=f"{scope}; default: the rated count, else one")
    parser.add_argument("--impeller", metavar="VALUE", help=f'{scope}; a diameter such as "205 mm"')
    parser.add_argument("--speed", metavar="RPM", help=f"{scope}; default: the rated or commonest speed")


def picked_build(arguments: Namespace) -> "Build":
    from transforms.comparison.builds import Build
    from transforms.fields import FIELDS
    from transforms.units.quantities import read_quantity

    impeller_mm = read_quantity(arguments.impeller, FIELDS["impeller_diameter"]) if arguments.impeller else None
    speed_rpm = read_quantity(arguments.speed, FIELDS["speed"], "rpm") if arguments.speed else None
    return Build(arguments.stages, impeller_mm, speed_rpm)
