"""pumplab orifice"""

import json
from argparse import ArgumentParser, Namespace

from pumplab.commands import Command
from warehouse.home import Home

# Flag: its field, whether it is required, and its help.
_OPTIONS = {
    "--delivery-pipe": ("delivery_pipe_size", False, "nominal size of the jet's delivery (or inner) pipe"),
    "--pressure-pipe": ("pressure_pipe_size", False, "nominal size of the pressure pipe"),
    "--field-length": ("field_pipe_length", True, "whole length of the delivery pipe in the field"),
    "--rig-length": ("rig_pipe_length", True, "whole length of the delivery pipe on the rig"),
    "--outer-pipe": ("outer_pipe_size", False, "duplex or packer: nominal size of the outer pipe"),
    "--field-annulus": (
        "field_annulus_length",
        False,
        "duplex or packer: concentric part of the field length",
    ),
    "--rig-annulus": ("rig_annulus_length", False, "duplex or packer: concentric part of the rig length"),
    "--delivery-bore": ("delivery_pipe_bore", False, "bore in place of that of Table 4"),
    "--pressure-bore": ("pressure_pipe_bore", False, "bore in place of that of Table 4"),
    "--outer-bore": ("outer_pipe_bore", False, "bore in place of that of Table 4"),
    "--inner-outside": ("inner_pipe_outside_diameter", False, "outside diameter of the inner pipe"),
    "--k": ("orifice_recovery_factor", False, "K in place of 0.9 up to 40 mm and 0.8 above"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        'Sizes are in mm and lengths in m, unless a value has its unit, as in "100 ft". '
        "Example: pumplab orifice --delivery-pipe 50 --pressure-pipe 40 --field-length 30 --rig-length 3"
    )
    for flag, (name, is_required, text) in _OPTIONS.items():
        parser.add_argument(flag, dest=name, required=is_required, metavar="VALUE", help=text)
    parser.add_argument("--units", choices=("metric", "us"), default="metric", help="us: inches and feet, in and out")
    parser.add_argument("--format", choices=("table", "json"), default="table", help="json is always metric")


def run(arguments: Namespace, home: Home) -> int:
    from transforms.physics.orifice import size_plates
    from transforms.units.systems import LENGTH

    is_us = arguments.units == "us"
    plates = size_plates(vars(arguments), is_us=is_us)
    both = (plates.delivery, plates.pressure)
    if arguments.format == "json":
        rows = [plate._asdict() for plate in both]
        print(json.dumps({"plates": rows, "annulus_equivalent_m": plates.annulus_equivalent_m}, indent=2))
        return 0
    for plate in both:
        print(f"Plate in the {plate.pipe} pipe: {LENGTH.text(plate.plate_bore_mm, is_us)}")
    print("\nWorking", *plates.working(is_us), sep="\n  ")
    return 0


COMMAND = Command("orifice", "Size the orifice plates of IS 12225 Annex C", add_arguments, run)
