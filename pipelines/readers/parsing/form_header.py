"""A form's header: the headings by which a profile knows the form, whatever its files are called."""

import json
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache

Header = tuple[str, ...]  # from left to right, with "" for a column without a heading
# With this share of its headings in common, a header is taken for a changed one. It is one of three headings renamed.
_LEAST_SHARE_IN_COMMON = 2 / 3


def header_of(headings: Iterable[str]) -> Header:
    """Without the empty headings at its right end, which come and go with a spare separator."""
    texts = list(headings)
    while texts and not texts[-1].strip():
        texts.pop()
    return tuple(texts)


@lru_cache(maxsize=4096)
def _folded(header: Header) -> Header:
    """Letter case stays, because it tells mPa from MPa, and P from p."""
    return tuple("".join(text.split()) for text in header)


def is_same_header(first: Header, second: Header) -> bool:
    """The same headings in the same order. Only spaces may differ."""
    return _folded(first) == _folded(second)


def is_similar_header(first: Header, second: Header) -> bool:
    """The same header, or one in which a few columns were added, removed, renamed or moved."""
    ours, theirs = ({text.casefold() for text in _folded(header)} - {""} for header in (first, second))
    in_common = len(ours & theirs)
    return in_common > 0 and 2 * in_common / (len(ours) + len(theirs)) >= _LEAST_SHARE_IN_COMMON


def first_difference(old: Header, new: Header) -> tuple[int, Header, Header]:
    """The column, from 1, where two different headers part, and the headings that each has there."""
    steps = SequenceMatcher(None, _folded(old), _folded(new), autojunk=False).get_opcodes()
    _, old_start, old_end, new_start, new_end = next(step for step in steps if step[0] != "equal")
    return new_start + 1, old[old_start:old_end], new[new_start:new_end]


def headers_to_json(headers: Sequence[Header]) -> str:
    """As they are stored with a file: each once."""
    return json.dumps(list(dict.fromkeys(headers)))


def headers_from_json(text: str | None) -> list[Header]:
    return [tuple(header) for header in json.loads(text or "[]")]
