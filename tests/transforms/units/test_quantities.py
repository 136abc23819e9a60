import pytest

from transforms.eductors.sizes import size_name
from transforms.errors import Refusal
from transforms.fields import FIELDS
from transforms.units.quantities import read_quantity


@pytest.mark.parametrize(
    ("spellings", "name"),
    [
        (("1 1/4", "1 ¼", "1¼", "1-1/4", "1.25", '1 1/4"'), "1 1/4"),
        (("½ A", "1/2A", "1/2 a"), "1/2 A"),
        (("2", "2.0", "2 in"), "2"),
        (("11/2", "2026-01-02", "02-Jan", "1/0", "0", "-1", "large", ""), None),
    ],
)
def test_sizes(spellings, name):
    assert {size_name(text) for text in spellings} == {name}


@pytest.mark.parametrize(
    ("text", "field", "stored"),
    [
        ("−10 ft", "suction_lift", -3.048),
        ("2bar", "motive_pressure", 200),
        ("1 1/2 in", "outer_pipe_size", 38.1),
    ],
)
def test_a_value_with_its_unit(text, field, stored):
    assert read_quantity(text, FIELDS[field]) == pytest.approx(stored)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("12", "has no unit"),
        ("12 psi", "no unit of flow"),
        ("nan gpm", "not a number"),
        ("1,200 gpm", "not a number"),
    ],
)
def test_nothing_is_guessed(text, cause):
    with pytest.raises(Refusal, match=cause):
        read_quantity(text, FIELDS["flow"])
