import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from pumplab.commands import Command
from pumplab.output import output_file
from transforms.errors import Refusal
from warehouse.home import Home

_USAGE = "Name one test (pumplab report T-1), one batch (--model M --batch B) or one model (--model M)."
_KINDS = {"test": ("test",), "batch": ("model", "batch"), "model": ("model",), "datasheet": ("model",)}


def _add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("words", nargs="*", metavar="TEST", help="the id of a test, for its test report")
    add("--test", metavar="ID", help="the same")
    add("--key", type=int, metavar="N", help="the test_key of a test, where several share an id")
    add("--model", help="alone, for the model's datasheet")
    add("--batch", help="for a batch conformance report; with --model, if several have such a batch")
    add("--units", choices=("metric", "us"), help="default: lab.units of the settings")
    add(
        "-o",
        "--output",
        "--out",
        type=Path,
        metavar="FILE",
        help="a PDF file or a folder; default: this folder",
    )


def _subject(arguments: Namespace) -> dict[str, str]:
    """Takes `T-1`, and also `test T-1`, `model M` and `batch M B`, as the flags of those names."""
    given = {
        name: value for name in ("test", "key", "model", "batch") if (value := getattr(arguments, name)) is not None
    }
    words, names = list(arguments.words), _KINDS["test"]
    if words and words[0] in _KINDS and (len(words) > 1 or given):
        names = tuple(name for name in _KINDS[words.pop(0)] if name not in given)
    if len(words) > len(names) or (words and names[-1] in given):
        raise Refusal(_USAGE)
    given |= dict(zip(reversed(names), reversed(words), strict=False))
    if set(given) not in ({"test"}, {"key"}, {"model"}, {"batch"}, {"model", "batch"}):
        raise Refusal(_USAGE)
    return given


def _run(arguments: Namespace, home: Home) -> int:
    subject = _subject(arguments)
    from dashboard.content.units import Units
    from dashboard.reports.batch import batch_report
    from dashboard.reports.datasheet import datasheet
    from dashboard.reports.printing import printed
    from dashboard.reports.single_test import find_test, single_test_report
    from dashboard.reports.spreadsheets import file_name
    from warehouse.settings import load_settings
    from warehouse.storage.snapshot import open_snapshot

    settings, snapshot = load_settings(home), open_snapshot(home)
    units = Units(arguments.units or settings.lab.units)
    if "batch" in subject:
        report = batch_report(snapshot, subject.get("model"), subject["batch"], settings.judging, units)
    elif "model" in subject:
        report = datasheet(snapshot, subject["model"], units)
    else:
        dossier = find_test(snapshot, subject.get("test"), arguments.key)
        report = single_test_report(snapshot, dossier, settings, units)
    path = arguments.output or Path()
    if path.is_dir():
        path /= file_name(f"{report.title} {report.subject}.pdf")
    elif path.suffix.lower() != ".pdf":
        raise Refusal(f"A report is a PDF file, and {path} is no folder. End its name in .pdf.")
    result = printed(report, home, settings.lab)
    with output_file(path) as file:
        file.write(result.pdf)
    if result.warning:
        print(f"pumplab: {result.warning}", file=sys.stderr)
    print(f"Wrote {path}")
    return 0


COMMAND = Command("report", "Print a test report, a batch report or a datasheet as PDF", _add_arguments, _run)
