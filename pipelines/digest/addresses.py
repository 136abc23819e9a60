"""Reading the mail addresses in the settings.

`email.utils.getaddresses` is not used. In newer Pythons it returns nobody if one address is malformed.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

# One entry may hold several addresses. A comma or semicolon separates them, unless it is in quotes or brackets.
_ITEM = re.compile(r'(?:"[^"]*"|\([^()]*\)|[^,;])+')
_WORD = r'[^\s@<>()\[\]\\,;:".]+'
_DOTTED_WORDS = rf"{_WORD}(?:\.{_WORD})*"
# The domain may be missing: a mail server takes `root` as one of its own users.
_ADDRESS = rf'(?:{_DOTTED_WORDS}|"[ !#-~]+")(?:@(?:{_DOTTED_WORDS}|\[[\w.:]+\]))?'
_NAME = r'(?:"[^"\r\n]*"|[^"<>\r\n])*'
_COMMENT = r"(?: *\([^()\r\n]*\))?"
_NAME_AND_ADDRESS = re.compile(rf"{_NAME}< *({_ADDRESS}) *>{_COMMENT}")
_ADDRESS_ALONE = re.compile(rf"({_ADDRESS}){_COMMENT}")


class Addresses(NamedTuple):
    valid: list[str]  # each once, without the person's name
    malformed: list[str]  # as they were written, on one line


def read_addresses(entries: Iterable[str]) -> Addresses:
    """Takes `ann@example.com`, `Ann <ann@example.com>`, and lists of these."""
    found = Addresses([], [])
    for entry in entries:
        for item in map(str.strip, _ITEM.findall(entry)):
            match = _NAME_AND_ADDRESS.fullmatch(item) or _ADDRESS_ALONE.fullmatch(item)
            if match and match[1] not in found.valid:
                found.valid.append(match[1])
            elif item and not match:
                found.malformed.append(" ".join(item.split()))
    return found
