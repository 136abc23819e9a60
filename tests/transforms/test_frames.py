import polars as pl
import pytest

from transforms.frames import groups, of_few_values


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ([], {}),
        ([None, None], {None: [0, 1]}),
        (["a", "a"], {"a": [0, 1]}),
        (["a", None, "a"], {"a": [0, 2], None: [1]}),
    ],
)
def test_groups_hold_each_row_once(names, expected):
    frame = pl.DataFrame({"name": names}, {"name": pl.String}).with_row_index()
    assert {name: rows["index"].to_list() for name, rows in groups(frame, "name")} == expected


def test_a_value_worked_out_once_reaches_every_row_in_order_even_from_nulls():
    frame = pl.DataFrame({"grade": ["2b", None, "1u", None, "2b"], "fallback": [None, "3b", None, None, None]})
    found = of_few_values(frame, used=pl.coalesce("grade", "fallback").str.to_uppercase())
    assert found["used"].to_list() == ["2B", "3B", "1U", None, "2B"]
