"""Columns that stay the same over whole tests, and so may name the test, the model, the order or the impeller."""

import re
from collections.abc import Sequence, Set

import numpy as np
from numpy.typing import NDArray

from pipelines.readers.arithmetic.sample import Column, Floats, median
from pipelines.readers.parsing.builds import number_in
from pipelines.readers.parsing.cells import is_clock, is_date
from pipelines.readers.parsing.names import may_name
from transforms.fields.words import words

Flags = NDArray[np.bool_]
_NEARLY_ALL = 0.9
_MOST = 0.7  # some tests are run from full flow to shut-off, and so their start does not show
_LEAST_TESTS_A_MODEL = 3  # with fewer, any column of names would seem to explain the size of the pumps
_CLOCK = re.compile(r"\d:\d\d")


def starts_of_tests(columns: Sequence[Column], flow: Floats) -> Flags:
    """For each row, whether a test starts there: by its id, or else where the flow jumps back by much of its size."""
    for column in columns:
        if column.named == "test_id" and all(column.cells):
            return _changes(column)
    steps = np.diff(flow)
    direction = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    return np.r_[True, direction * steps < -0.5 * np.fmax(flow[1:], flow[:-1])]


def _changes(column: Column) -> Flags:
    cells = np.array(column.cells)
    return np.r_[True, cells[1:] != cells[:-1]]


def _is_steady(column: Column, starts: Flags) -> bool:
    """It is filled in, and changes only where a test starts."""
    sample = column.cells[:50]
    is_time = any(_CLOCK.search(cell) or is_clock(cell) or is_date(cell) for cell in sample)
    changes = _changes(column)
    is_filled = sum(map(bool, column.cells)) > len(column.cells) / 2
    return is_filled and not is_time and (changes & starts).sum() >= _MOST * changes.sum()


def _mentions(column: Column, name: str) -> bool:
    """Some words of its heading name the field, as in "MNP So No"."""
    parts = words(column.mapping.header)
    runs = (" ".join(parts[start : start + length]) for length in (1, 2) for start in range(len(parts)))
    return any(may_name(run, name) for run in runs)


def _is_named_as_model(column: Column) -> bool:
    """As "PumpType" is, and "Test type" and "Seal type" are not."""
    parts = words(column.mapping.header)
    return bool(parts) and all(may_name(word, "model") for word in parts)


def _is_text(column: Column) -> bool:
    return sum(bool(re.search(r"[^\W\d]", cell)) for cell in column.cells) > len(column.cells) / 2


def _diameters(column: Column) -> Floats:
    found = (number_in(cell, "impeller_diameter") for cell in column.cells)
    return np.array([number[0] if number else np.nan for number in found])


def _is_impeller(column: Column) -> bool:
    """By its heading, or by cells such as 216/212."""
    diameters = _diameters(column)
    is_written_so = sum("/" in cell for cell in column.cells) > len(column.cells) / 2
    is_read = np.isfinite(diameters).mean() > 0.3
    return bool(is_read and (_mentions(column, "impeller_diameter") or (is_written_so and median(diameters) > 50)))


def _tells_size(column: Column, starts: Flags, log_sizes: Floats) -> float:
    """How well its values explain the size of the pumps: the fall of the Bayesian information criterion."""
    is_known = np.isfinite(log_sizes)
    sizes = log_sizes[is_known]
    _, groups = np.unique(np.array(column.cells)[starts][is_known], return_inverse=True)
    counts = np.bincount(groups)
    if len(counts) < 2 or len(sizes) < _LEAST_TESTS_A_MODEL * len(counts) or not sizes.var():
        return 0.0
    left = (sizes - (np.bincount(groups, sizes) / counts)[groups]).var() / sizes.var()
    return float(-len(sizes) * np.log(left + 0.01) - len(counts) * np.log(len(sizes))) if left < 0.5 else 0.0


def _test_column(steady: Sequence[Column], starts: Flags) -> Column | None:
    """The one with a value of its own for most tests."""
    names = [each for each in steady if _is_text(each) or (each.is_numeric and not np.nansum(each.values % 1))]
    names = [each for each in names if len(set(each.cells)) >= _NEARLY_ALL * _changes(each).sum()]
    best = max(names, key=lambda each: (len(set(each.cells)), _is_text(each)), default=None)
    return best if best and len(set(best.cells)) > max(1, starts.sum() / 2) else None


def _counter(columns: Sequence[Column], starts: Flags) -> Column | None:
    for column in columns:
        is_one = column.values[starts] == 1
        is_counting = np.isin(np.diff(column.values), (0, 1))[~starts[1:]]
        if column.varies and is_one.mean() > _MOST and is_counting.mean() > _NEARLY_ALL:
            return column
    return None


def labels_of(spare: Sequence[Column], given: Set[str], starts: Flags, flow_a_turn: Floats) -> dict[str, Column]:
    """By field, the spare columns that could give what the table lacks."""
    steady = [column for column in spare if _is_steady(column, starts)]
    found: dict[str, Column] = {}

    def take(name: str, column: Column | None) -> None:
        if column and name not in given:
            found[name] = column
        if column in steady:
            steady.remove(column)

    take("impeller_diameter", next(filter(_is_impeller, steady), None))
    take("order_no", next((each for each in steady if _mentions(each, "order_no")), None))
    # At one speed, the top flow is what differs most between models.
    tops = np.fmax.reduceat(flow_a_turn, np.flatnonzero(starts))
    log_sizes = np.log(np.where(tops > 0, tops, np.nan))
    scores = {each: _tells_size(each, starts, log_sizes) for each in steady if _is_text(each)}
    models = list(filter(_is_named_as_model, scores)) or [each for each in scores if scores[each] > 0]
    take("model", max(models, key=lambda each: scores[each], default=None))
    if given.isdisjoint(("test_id", "serial")) and starts.sum() > 1:
        take("test_id", _test_column(steady, starts))
        take("point_no", _counter(spare, starts))
    # A model on a table that names no test would make it that model's catalogue.
    return {} if given.isdisjoint(("test_id", "serial")) and "test_id" not in found else found


def impeller_unit(column: Column) -> str:
    """Empty where the diameters could be in inches too."""
    return column.unit or ("mm" if median(_diameters(column)) > 50 else "")
