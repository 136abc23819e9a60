import pytest

from pumplab.typed_units import is_in_feet


@pytest.mark.parametrize("head", ["100 ft", "100ft", " 100 FT ", "1 1/2 feet", "1 foot"])
def test_feet_are_known_in_any_spelling(head):
    assert is_in_feet(head)


@pytest.mark.parametrize("head", ["30 m", "30", "12 in", "30 m of lift", "ft"])
def test_nothing_else_is_taken_for_feet(head):
    assert not is_in_feet(head)
