import datetime as dt
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from pumplab.build_flags import add_build_flags
from pumplab.commands import Command
from pumplab.output import output_file
from transforms.errors import Refusal
from warehouse.home import Home

_USAGE = (
    "Name one test (T-1), one batch (--model M --batch B), one model (--model M), one order (--order N), "
    "one family (--family F) or one month (--review 2026-11)."
)
_SUBJECTS = ("test", "key", "model", "batch", "order", "family", "review", "certificate")
_OF_A_DATASHEET = ("since", "until", "stages", "impeller", "speed")
_KINDS = {"test": ("test",), "batch": ("model", "batch"), "model": ("model",), "datasheet": ("model",)}


def _add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("words", nargs="*", metavar="TEST", help="the id of a test, for its test report")
    add("--test", metavar="ID", help="the same")
    add("--key", type=int, metavar="N", help="the test_key of a test, where several share an id")
    add("--model", help="alone, for the model's datasheet")
    add("--batch", help="for a batch conformance report; with --model, if several have such a batch")
    add("--order", metavar="N", help="for the test certificates of an order, in one zip")
    add("--family", help="for the range chart of a family; as .pdf or .svg")
    add("--review", metavar="MONTH", help="for the quality review of a month, like 2026-11; as .pdf or .xlsx")
    add("--customer", action="store_true", help="the document for a customer; for a batch, a .zip holds them all")
    add("--issue", action="store_true", help="with --customer: number the certificate, and keep it")
    add("--certificate", metavar="NUMBER", help="for the kept PDF of an issued certificate")
    add("--withdraw", action="store_true", help="with --certificate: withdraw it")
    add("--by", metavar="NAME", default="", help="who issues or withdraws it")
    add("--reason", default="", help="why it is withdrawn, or replaces an earlier one")
    add("--since", type=dt.date.fromisoformat, metavar="DAY", help="a datasheet's first day of tests")
    add("--until", type=dt.date.fromisoformat, metavar="DAY", help="and its last")
    add_build_flags(parser, "datasheet only")
    add("--units", choices=("metric", "us"), help="default: lab.units of the settings")
    add(
        "-o",
        "--output",
        "--out",
        type=Path,
        metavar="FILE",
        help="a file or a folder; default: this folder",
    )


def _subject(arguments: Namespace) -> dict[str, str]:
    """Takes `T-1`, and also `test T-1`, `model M` and `batch M B`, as the flags of those names."""
    given = {name: value for name in _SUBJECTS if (value := getattr(arguments, name)) is not None}
    words, names = list(arguments.words), _KINDS["test"]
    if words and words[0] in _KINDS and (len(words) > 1 or given):
        names = tuple(name for name in _KINDS[words.pop(0)] if name not in given)
    if len(words) > len(names) or (words and names[-1] in given):
        raise Refusal(_USAGE)
    given |= dict(zip(reversed(names), reversed(words), strict=False))
    if set(given) not in (*({name} for name in _SUBJECTS), {"model", "batch"}):
        raise Refusal(_USAGE)
    if set(given) != {"model"} and any(getattr(arguments, name) is not None for name in _OF_A_DATASHEET):
        raise Refusal("--since, --until, --stages, --impeller and --speed are for a datasheet (--model M).")
    if "review" in given and arguments.customer:
        raise Refusal("The monthly review is for the lab's own use. Leave out --customer.")
    if arguments.issue and not (arguments.customer and given.keys() & {"test", "key", "batch", "order"}):
        raise Refusal("--issue is for the certificate of a test, a batch or an order. Give it with --customer.")
    if arguments.withdraw and "certificate" not in given:
        raise Refusal("Name the certificate to withdraw, like --certificate C-000012.")
    if (arguments.by or arguments.reason) and not (arguments.issue or arguments.withdraw):
        raise Refusal("--by and --reason go with --issue or --withdraw.")
    return given


def _check_ending(path: Path, ending: str | None, wanted: str) -> None:
    if ending not in (None, wanted):
        raise Refusal(f"This report is a {wanted[1:].upper()} file, and {path} is no folder. End its name in {wanted}.")


def _run(arguments: Namespace, home: Home) -> int:
    subject = _subject(arguments)
    if arguments.withdraw:
        from dashboard.reports.certificates.issuing import withdraw

        withdraw(home, subject["certificate"], arguments.by, arguments.reason)
        print(f"Withdrew {subject['certificate']}. Tell the customer.")
        return 0
    from dashboard.reports.spreadsheets import file_name
    from pumplab.documents import document

    path = arguments.output or Path()
    ending = None if path.is_dir() else path.suffix.lower()
    if arguments.issue:  # before a number is spent
        _check_ending(
            path, ending, ".zip" if "order" in subject or ("batch" in subject and ending == ".zip") else ".pdf"
        )
    made = document(home, subject, arguments, ending)
    _check_ending(path, ending, Path(made.name).suffix)
    if ending is None:
        path /= file_name(made.name)
    for number in made.numbers:
        print(f"Certificate {number}")
    with output_file(path) as file:
        file.write(made.content)
    for caution in made.cautions:
        print(f"pumplab: {caution}", file=sys.stderr)
    print(f"Wrote {path}")
    return 0


COMMAND = Command("report", "Print a report, certificate, datasheet or monthly review", _add_arguments, _run)
