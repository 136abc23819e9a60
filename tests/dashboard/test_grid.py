import pytest

from dashboard.widgets.grid import read_numbers


def test_a_decimal_comma_in_one_cell_settles_the_others():
    assert read_numbers([["12,5", "1,250"], [" -0,2 ", ""]]) == ([[12.5, 1.25], [-0.2, None]], {})


@pytest.mark.parametrize("text", ["12,5,0", "1O", "-", ".", "nan", "1e999", "=1+1"])
def test_a_cell_that_is_no_number_is_marked(text):
    assert read_numbers([["3", text]]) == ([[3, None]], {(0, 1): f'"{text}" is not a number.'})


def test_a_number_that_could_be_a_thousand_times_larger_is_not_guessed():
    assert read_numbers([["2,900"]]) == ([[None]], {(0, 0): '"2,900" can be read in two ways. Write 2900 or 2,9000.'})
