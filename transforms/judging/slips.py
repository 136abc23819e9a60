"""Which reading of one test to check again, when the judge has found that they do not make a curve."""

import numpy as np
import polars as pl

from transforms.core.rules import Rules
from transforms.fitting.fits import numbers
from transforms.fitting.outliers import few_point_misses
from transforms.fitting.stored_curves import POINT_COLUMNS


def possible_slips(points: pl.DataFrame, quantity: str, rated_flow_m3h: float, rules: Rules) -> list[int]:
    """The source rows without which the other points make a pump's curve.

    Where several of a few readings could be the slip, the judge doubts the one nearest the duty, because that one
    could decide most. A tester should check them all.
    """
    points = points.drop_nulls(["corrected_flow_m3h", POINT_COLUMNS[quantity]])
    flow_share = numbers(points, "corrected_flow_m3h") / rated_flow_m3h
    values = numbers(points, POINT_COLUMNS[quantity])
    # Set i holds all points but point i.
    owner, kept = np.nonzero(~np.eye(points.height, dtype=bool))
    falls = quantity in ("head_m", "dlwl_m")
    misses = few_point_misses(points.height, owner, flow_share[kept], values[kept], falls=falls)
    is_wild = np.abs(misses) > rules.wild_reading_pct / 100 * np.abs(values).max()
    return [row for place, row in enumerate(points["source_row"]) if place not in owner[is_wild]]
