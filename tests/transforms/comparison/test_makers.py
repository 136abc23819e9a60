import polars as pl
import pytest

from transforms.comparison.makers import competitors


@pytest.mark.parametrize(
    ("models", "own_maker", "lab_name", "others"),
    [
        ([("Acme", 0), ("Rival", 9)], "", "ACME Pumps Ltd., test lab", ["Rival"]),
        ([("Acme Pumps", 0), ("Rival Pumps", 9), ("acme", 0)], "Acme", "Rival", ["Rival Pumps"]),
        ([("Acme", 5), ("Acme", 0)], "", "", []),
        ([("Acme", 0)], "", "Hydraulics laboratory", []),
        ([("Acme", 5), ("Acme", 2), (None, 1)], "", "", []),
        ([("Acme", 5), ("Rival", 0), ("Rival", 0)], "", "", ["Rival", "Rival"]),
        ([(None, 3), ("Rival", 9)], "", "", ["Rival"]),
        ([(None, 0), ("Rival", 0)], "", "", ["Rival"]),
        ([(None, 0), ("Rival", 9)], "", "Acme", ["Rival"]),
        ([("Rival", 9)], "Acme", "", ["Rival"]),
    ],
)
def test_every_maker_but_the_labs_own_is_a_competitor(models, own_maker, lab_name, others):
    rows = pl.DataFrame(models, {"maker": pl.String, "tests": pl.Int64}, orient="row").with_row_index("model_key")
    assert competitors(rows.with_columns(is_catalogued=True), own_maker, lab_name)["maker"].to_list() == others
