"""Standards that judge a test's curves. Each is one module here with one `Standard`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from transforms.core.judgement import Judgement
from transforms.core.rules import Rules
from transforms.discovery import registered
from transforms.fitting.bounds import Bounds
from transforms.fitting.fits import Curves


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
    """The registered name that a catalogue's text stands for, such as "ISO 9906:2012"; else null."""
    folded = text.str.to_lowercase().str.replace_all(r"[^a-z0-9]", "")
    return pl.coalesce(
        pl.when(folded.str.contains(re.sub(r"[^a-z0-9]", "", spelling.lower()))).then(pl.lit(standard.name))
        for standard in standards().values()
        for spelling in (standard.name, *standard.spellings)
    )
