"""pumplab trace"""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pumplab.commands import Command
from transforms.errors import Refusal
from warehouse.home import Home

if TYPE_CHECKING:
    from pipelines.readers.tracing.naming import Curve
    from pipelines.readers.tracing.pages import Page


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Nothing is stored. To load the curves, drop the PDF on the page Add data."
    parser.add_argument("file", type=Path, metavar="FILE.pdf")
    parser.add_argument("--page", type=int, metavar="N", help="only this page; the first is 1")
    parser.add_argument("--format", choices=("table", "json"), default="table")


def _record(page: "Page", curve: "Curve") -> dict[str, Any]:
    axis = curve.axis or curve.axes[0]
    return {
        "page": page.number,
        "quantity": curve.quantity,
        "reason": curve.reason,
        "labels": list(curve.labels),
        "includes_motor": curve.is_motor_input,
        "per_stage": curve.is_per_stage,
        "density_kg_m3": page.density_kg_m3,
        "read_against": axis.quantity,
        "points": [[float(f"{max(number, 0):.5g}") for number in point] for point in curve.points(axis)],
    }


def _print(record: dict[str, Any]) -> None:
    name = record["quantity"] or "not known"
    if record["includes_motor"]:
        name += ", with the motor's losses"
    print(f"Page {record['page']}: {name} ({record['reason']})", *record["labels"], sep="; ")
    if record["quantity"]:
        for title, numbers in zip(("m3/h", "value"), zip(*record["points"][::5], strict=True), strict=True):
            print(f"  {title:6}", *(f"{number:8.5g}" for number in numbers))


def run(arguments: Namespace, home: Home) -> int:
    from tqdm import tqdm

    from pipelines.readers.parsing.limits import MAX_FILE_BYTES
    from pipelines.readers.tracing.drawing import page_count
    from pipelines.readers.tracing.pages import trace

    try:
        if arguments.file.stat().st_size > MAX_FILE_BYTES:
            raise Refusal(f"it is over the limit of {MAX_FILE_BYTES // 2**20} MB. Save the pages with charts alone.")
        data = arguments.file.read_bytes()
        total = 1 if arguments.page else page_count(data)
        pages = list(tqdm(trace(data, arguments.page), total=total, unit="page", delay=1, leave=False, disable=None))
    except Refusal as refusal:
        raise Refusal(f"{arguments.file}: {refusal}") from None
    records = [_record(page, curve) for page in pages for curve in page.read_curves]
    if arguments.format == "json":
        print(json.dumps(records, ensure_ascii=False))
    else:
        for record in records:
            _print(record)
    for page in pages:
        if page.remark and (page.curves or page.problem or not records):
            print(page.remark, file=sys.stderr)
    if not records:
        print("No curve was read. On the page Add data you can type the axes or the points.", file=sys.stderr)
    return 0


COMMAND = Command("trace", "Read the curves in a PDF's charts", add_arguments, run)
