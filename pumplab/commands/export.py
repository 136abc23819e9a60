import datetime as dt
import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from pumplab.build_flags import add_build_flags, picked_build
from pumplab.commands import Command
from pumplab.output import output_file
from transforms.errors import Refusal
from warehouse.home import Home

_FORMATS = {".csv": "csv", ".xlsx": "xlsx", ".parquet": "parquet", ".inp": "epanet"}
_FILTERS = {"model": "model", "batch": "batch", "serial": "serial", "verdict": "verdict", "test": "test_id"}


def _add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "view",
        nargs="?",
        metavar="VIEW",
        help="such as tests, points or batches; or epanet, for a model's curves",
    )
    add("-o", "--output", "--out", type=Path, metavar="FILE", help="default: CSV and EPANET text are printed")
    add("--format", choices=tuple(_FORMATS.values()), help="default: by the file's ending, else csv")
    for flag, column in _FILTERS.items():
        add(f"--{flag}", action="append", help=f"only rows with this {column}; may be repeated")
    add("--since", type=dt.date.fromisoformat, metavar="YYYY-MM-DD", help="only from this day on")
    add("--until", type=dt.date.fromisoformat, metavar="YYYY-MM-DD", help="only up to and including this day")
    add("--where", metavar="SQL", help='any further condition, such as "head_dev_pct < -3"')
    add("--source", choices=("production", "catalogue"), help="EPANET only; default: production, if tested")
    add_build_flags(parser, "EPANET only")
    add("--units", choices=("metric", "us"), help="EPANET only; default: lab.units of the settings")


def _format(arguments: Namespace) -> str:
    by_name = _FORMATS.get(arguments.output.suffix.lower()) if arguments.output else None
    asked = "epanet" if arguments.view == "epanet" else arguments.format
    if arguments.output and not (asked or by_name):
        raise Refusal(f"End the file's name in one of {', '.join(_FORMATS)}, or give --format.")
    named_formats = {asked, by_name, arguments.format} - {None}
    if len(named_formats) > 1:
        raise Refusal(f"The format is {asked}, but the file's name or --format says otherwise. Make them agree.")
    chosen: str = asked or by_name or "csv"
    if chosen in ("xlsx", "parquet") and not arguments.output:
        raise Refusal(f"Name the file to write, as in: -o {arguments.view or 'tests'}.{chosen}")
    return chosen


def _write_curves(arguments: Namespace, home: Home, file: IO[bytes]) -> str:
    from dashboard.reports.epanet import epanet_text
    from dashboard.reports.models import one_model
    from transforms.comparison.period import Period
    from transforms.units.systems import Units
    from warehouse.settings import load_settings
    from warehouse.storage.snapshot import open_snapshot

    others = [flag for flag in (*_FILTERS, "where") if flag != "model" and getattr(arguments, flag)]
    is_curves = arguments.view in (None, "epanet", "curves")
    if len(arguments.model or ()) != 1 or others or not is_curves:
        raise Refusal(
            f"EPANET curves are those of one model, as in: {home.command('export', 'epanet', '--model', 'M')}"
        )
    fleet = one_model(
        open_snapshot(home), arguments.model[0], Period(arguments.since, arguments.until), picked_build(arguments)
    )
    units = Units(arguments.units or load_settings(home).lab.units)
    file.write(epanet_text(fleet, units, arguments.source).encode())
    return f"the curves of {fleet.models['model'][0]}"


def _write_view(arguments: Namespace, home: Home, file: IO[bytes], file_format: str) -> str:
    from dashboard.reports.exports import write_rows
    from warehouse.queries.exporting import Filters, exported_rows

    if arguments.units == "us" or arguments.source or any(picked_build(arguments)):
        raise Refusal("--units, --source and a build are for EPANET curves. A view's columns name their own units.")
    equal = {column: texts for flag, column in _FILTERS.items() if (texts := getattr(arguments, flag))}
    filters = Filters(equal, arguments.since, arguments.until, arguments.where)
    pieces = exported_rows(home, arguments.view or "tests", filters)
    count = write_rows(pieces, file_format, file, has_byte_order_mark=bool(arguments.output))
    return "1 row" if count == 1 else f"{count:,} rows"


def _run(arguments: Namespace, home: Home) -> int:
    file_format = _format(arguments)
    with output_file(arguments.output) if arguments.output else nullcontext(sys.stdout.buffer) as file:
        if file_format == "epanet":
            written = _write_curves(arguments, home, file)
        else:
            written = _write_view(arguments, home, file, file_format)
    if arguments.output:
        print(f"Wrote {written} to {arguments.output}")
    return 0


COMMAND = Command(
    "export", "Write a view as CSV, xlsx or Parquet, or a model's curves for EPANET", _add_arguments, _run
)
