"""Special layouts: each is a module with a `Layout`, which sees every grid before general recognition."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from pipelines.readers.parsing.grid import Finding, Grid, Table
from transforms.discovery import registered


@dataclass(frozen=True)
class Claim:
    """What a layout made of a grid. With errors and no rows, the file is set aside."""

    # By SheetKind.name, in stored units, with source_row; file_id and sheet are added here.
    sheets: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    tables: Sequence[Table] = ()  # rearranged into plain tables, for general recognition


@dataclass(frozen=True)
class Layout:
    name: str  # shown by `pumplab inspect`
    # Takes the grid and the file's name without extension. None, cheaply, for a grid of another layout.
    read: Callable[[Grid, str], Claim | None]


@cache
def layouts() -> Sequence[Layout]:
    return registered(__name__, Layout)
