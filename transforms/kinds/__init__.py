"""Kinds of test. Each is one module here with one `Kind`."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache

import polars as pl

from transforms.core.judgement import Evidence, Judgement
from transforms.core.series import Plot
from transforms.discovery import registered


@dataclass(frozen=True)
class Need:
    """Something that a test must record, and the sets of fields that can each supply it."""

    what: str
    ways: tuple[tuple[str, ...], ...]

    def is_met(self, fields: Collection[str]) -> bool:
        return any(all(name in fields for name in way) for way in self.ways)


@dataclass(frozen=True)
class Kind:
    name: str
    label: str
    needs: tuple[Need, ...]
    # Adds flow_m3h, head_m and so on, from the readings alone. Must not reorder or drop rows.
    measure: Callable[[pl.DataFrame], pl.DataFrame]
    judge: Callable[[Evidence], Judgement]
    spellings: tuple[str, ...] = ()
    telltale_fields: tuple[str, ...] = ()  # any of them marks a file that names no test type as this kind
    plots: tuple[Plot, ...] = ()
    is_flow_sweep: bool = False  # its points trace curves against flow
    has_free_columns: bool = False  # numeric columns outside the registry are data
    is_performance: bool = True  # False if a pass says nothing of flow and head, as for a casing test

    def unmet(self, fields: Collection[str]) -> list[Need]:
        return [need for need in self.needs if not need.is_met(fields)]


@cache
def kinds() -> Mapping[str, Kind]:
    return {kind.name: kind for kind in registered(__name__, Kind)}


def _words(text: str) -> str:
    return " ".join(word for word in re.findall(r"[^\W_]+", text.casefold()) if word not in ("test", "pump"))


def kind_named(text: str) -> Kind | None:
    """The kind that a file's test type names."""
    wanted = _words(text)
    for kind in kinds().values():
        if any(_words(spelling) == wanted for spelling in (kind.name, *kind.spellings)):
            return kind
    return None


def kind_for_fields(fields: Collection[str]) -> Kind:
    """The kind of a test that names none."""
    for kind in kinds().values():
        if any(name in fields for name in kind.telltale_fields):
            return kind
    return kinds()["centrifugal"]
