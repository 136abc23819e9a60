"""Standards that judge a test's curves. Each is one module here with one `Standard`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from transforms.core.judgement import Judgement
from transforms.core.rules import Rules
from transforms.discovery import registered
from transforms.fitting.bounds import Bounds
from transforms.fitting.fits import Curves
from transforms.standards import names


@dataclass(frozen=True)
class Sweeps:
    """Tests with their corrected curves, by quantity. Row i of `tests` belongs to set i of each curve."""

    tests: pl.DataFrame
    curves: Mapping[str, Curves]
    rules: Rules
    bounds: Mapping[str, Bounds] = field(default_factory=dict)  # the same curves, also beyond the tested flows


@dataclass(frozen=True)
class Standard:
    name: str
    test_type: str
    main_criterion: str
    # Gives criteria and results. First it makes a curve interpolate where its polynomial misses the duty.
    judge: Callable[[Sweeps], Judgement]
    spellings: tuple[str, ...] = ()
    caveat: str = ""  # where its limits come from, if not from its own text
    edition: str = ""  # its name with the edition that the limits follow, for certificates


@cache
def standards() -> Mapping[str, Standard]:
    return {standard.name: standard for standard in registered(__name__, Standard)}


def standard_named(text: pl.Expr) -> pl.Expr:
    """The registered name that the whole text stands for, such as "ISO 9906:2012"; else null."""
    return _for_each_text(text, names.named)


def standard_stated(text: pl.Expr) -> pl.Expr:
    """Like `standard_named`, but a text that only mentions a standard, such as "not API 610", stays as written.

    No standard has that name, so the test gets no verdict, and its note quotes the text.
    """

    def stated(written: str, spellings: names.Spellings) -> str | None:
        if not names.mentioned(written, spellings):
            return None
        return names.named(written, spellings) or written

    return _for_each_text(text, stated)


def _for_each_text(text: pl.Expr, read: Callable[[str, names.Spellings], str | None]) -> pl.Expr:
    """Reads each different text once."""
    spellings = {standard.name: (standard.name, *standard.spellings) for standard in standards().values()}

    def read_all(texts: pl.Series) -> pl.Series:
        found = {written: read(written, spellings) for written in texts.drop_nulls().unique()}
        return pl.Series([found.get(written) for written in texts], dtype=pl.String)

    return text.map_batches(read_all, pl.String, is_elementwise=True)
