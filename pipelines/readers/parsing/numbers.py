"""Numbers as people write them, to plain ones. The table settles the decimal mark."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from pipelines.readers.parsing.cells import PLAIN_NUMBER, is_no_number, quantity
from pipelines.readers.parsing.grid import Exact

_OTHER_MARK = {".": ",", ",": "."}
_EITHER = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
_EXPONENT = re.compile(r"-?[0-9]([.,])[0-9]+[eE][-+]?[0-9]+")
# Western groups of three, or Indian groups of two before the last three.
_WHOLE = "[0-9]*|[1-9][0-9]{0,2}(?:[_ '’][0-9]{3})+|[1-9][0-9]?(?:[_][0-9]{2})+[_][0-9]{3}"
_SPELLINGS = {
    mark: re.compile(rf"-?(?:{_WHOLE.replace('_', other)})(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?")
    for mark, other in _OTHER_MARK.items()
}
_CLEAR_MAJORITY = 0.8


def could_be_either(digits: str) -> bool:
    """Such as 1,234: a decimal in one country and a thousand in another."""
    return bool(_EITHER.fullmatch(digits))


@lru_cache(maxsize=16384)
def _proven_mark(digits: str) -> str | None:
    if scientific := _EXPONENT.fullmatch(digits):  # which has no thousands
        return scientific[1]
    marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(digits)]
    return marks[0] if len(marks) == 1 else None


def count_marks(cells: Iterable[str]) -> Counter[str]:
    """How many cells can be read with only one decimal mark, by mark."""
    spelt = (quantity(cell) for cell in cells if type(cell) is not Exact and ("." in cell or "," in cell))
    return Counter(mark for parts in spelt if parts and (mark := _proven_mark(parts[0])))


def leading_mark(counts: Counter[str]) -> str | None:
    return next((mark for mark, count in counts.items() if count >= _CLEAR_MAJORITY * counts.total()), None)


def mark_by_size(cells: Sequence[str]) -> str | None:
    """The decimal mark that puts numbers such as 1,200 among the column's other values, such as 800."""
    spelt = [(parts[0], type(cell) is Exact) for cell in cells[:2000] if (parts := quantity(cell))]
    undecided = [digits for digits, is_exact in spelt if could_be_either(digits) and not is_exact]
    sizes = [abs(float(text)) for digits, is_exact in spelt if (text := digits if is_exact else plain(digits, None))]
    if not undecided or not any(sizes) or len({digits[-4] for digits in undecided}) > 1:
        return None
    mark = undecided[0][-4]
    ratio = min(abs(float(digits.replace(",", "."))) for digits in undecided) / max(sizes)
    if ratio > 0.1:  # read as decimals, they are about as large as the others
        return mark
    if ratio < 0.005:  # read as decimals, they are far too small
        return _OTHER_MARK[mark]
    return None


def plain(digits: str, mark: str | None) -> str | None:
    """With a decimal point and no other mark; None if it is no number, or if it needs a mark and has none."""
    mark = mark if could_be_either(digits) else _proven_mark(digits) or "."
    if mark is None or not _SPELLINGS[mark].fullmatch(digits):
        return None
    return re.sub(rf"[{_OTHER_MARK[mark]} '’]", "", digits).replace(",", ".")


def rough_values(cells: Sequence[str], table_mark: str | None = None) -> list[float | None]:
    """A column's numbers, for telling what the column is. They are never stored.

    `table_mark` is the decimal mark for a column whose own cells, such as 5,825, prove none.
    """
    mark = leading_mark(count_marks(cells)) or table_mark or "."

    def value(cell: str) -> float | None:
        if type(cell) is Exact or (mark == "." and PLAIN_NUMBER.fullmatch(cell)):
            return float(cell)
        parts = None if is_no_number(cell) else quantity(cell)
        text = plain(parts[0], mark) if parts else None
        return float(text) if text else None

    return [value(cell) for cell in cells]
