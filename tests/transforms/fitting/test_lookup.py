import itertools

import polars as pl
import pytest

from transforms.fitting.lookup import look_up


def plane(x, y):
    return 1 + 2 * x - 3 * y + x * y


def values(cells, *queries):
    table = pl.DataFrame(cells, dict.fromkeys("xyv", pl.Float64), orient="row").with_columns(key=1)
    wanted = pl.DataFrame(list(queries), dict.fromkeys("xy", pl.Float64), orient="row").with_columns(key=1)
    return look_up(wanted, table, ["key"], ["x", "y"], ["v"]).select("v", "is_inside").rows()


GRID = [(x, y, plane(x, y)) for x, y in itertools.product((-10, 0, 5), (1, 2, 4))]


def test_is_exact_for_a_bilinear_table():
    queries = [(-10, 1), (5, 4), (-3, 2), (2.5, 3.1)]
    assert values(GRID, *queries) == [(pytest.approx(plane(*query)), True) for query in queries]


def test_never_extrapolates():
    queries = [(-10.1, 2), (5.1, 2), (0, 0.9), (0, None), (float("nan"), 2)]
    assert values(GRID, *queries) == [(None, False)] * 5


def test_a_rounded_edge_counts_as_the_edge():
    assert values(GRID, (-10.005, 4.003)) == [(plane(-10, 4), True)]


def test_a_ragged_table_reaches_only_where_both_rows_do():
    assert values(GRID[:-1], (2, 3), (0, 3)) == [(None, False), (plane(0, 3), True)]


def test_an_empty_cell_is_not_zero():
    assert values([*GRID[:-1], (5, 4, None)], (2, 3)) == [(None, True)]


def test_entries_nearer_than_the_rounding_do_not_count_twice():
    assert values([(100, None, 1), (100.02, None, 3)], (100.005, 7), (100.02, 7)) == [(1, True), (3, True)]
