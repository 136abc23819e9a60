"""A finding's remedy for someone who has the drop-downs of Add data, and need not know what a profile looks like."""

import re
from collections.abc import Callable

from transforms.fields import FIELDS

_PAGE = "on the Add data page"
_KEY = r'"(?:[^"\\]|\\.)*"'
_MORE = f'{_PAGE}, under "More that you can say"'


def _in_unit(unit: str | None) -> str:
    return f" in {unit.rstrip('?')}" if unit and unit != "…" else ""


def _label(name: str) -> str:
    return FIELDS[name].label if name in FIELDS else "not used" if name == "ignore" else name


# In this order: whole sentences, the lines of a profile, and then what led up to them.
_REWORDINGS: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"A \? marks what the numbers do not prove:", "The numbers do not prove this:"),
    (r"Put decimal = .*? in a profile, for the decimal mark that the file uses", f"Choose the decimal mark {_MORE}"),
    (r"Put date_order = .*? in a profile", f"Choose which {_MORE}"),
    (r'put contains = "\w+" in a profile', f'change "The file holds" {_PAGE}'),
    (
        r'(?:put |a line such as |put a line such as )(\w+) = "[^"]*" under \[test\] in a profile',
        rf"give the \1 {_PAGE}",
    ),
    (r"(say so under \[\w+\] in a profile), like .*?[\"}]\.(?=\s|$)", r"\1."),
    (r'(?:, like "its header"|: "…") = \{.*?\}', ""),
    (r'fill it in (under \[\w+\] in a profile): .*?["}]\.(?=\s|$)', r"choose it \1."),
    (
        rf'({_KEY}) = \{{ field = "(\w+)"(?:, unit = "([^"]*)")? \}}',
        lambda line: f"{line[1]} as {_label(line[2])}{_in_unit(line[3])}",
    ),
    (r'\b(?:field|unit) = (?=")', ""),
    (rf"\bput (?:a line such as )?(?={_KEY} as )", "choose "),
    (r"profile, fill in ", "profile, choose "),
    (r"under \[(?:columns|units)\] in a profile", _PAGE),
    (r"Under \[columns\] in a profile", "On the Add data page"),
    (r"name its columns in a profile", f"name its columns {_PAGE}"),
)


def for_the_browser(message: str) -> str:
    """A remedy that has no drop-down, such as a code page, stays as it is."""
    if "profile" in message:
        for pattern, words in _REWORDINGS:
            message = re.sub(pattern, words, message)
    return message
