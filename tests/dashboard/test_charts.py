"""Charts as a page sends them, and their labels."""

import datetime as dt

import altair as alt
import polars as pl
import pytest

from dashboard.charts.conformance import batch_strips
from dashboard.charts.control import yield_chart
from dashboard.charts.specification import page_specification


def line(values):
    return alt.Chart(pl.DataFrame({"x": values})).mark_line().encode(x="x:Q")


def test_each_layer_names_its_own_frame_however_long_and_the_chart_is_left_as_it_was():
    long = list(range(6000))  # Altair itself refuses more than 5,000 rows
    chart = alt.layer(alt.layer(line(long), line([1])), line([2]))
    found = page_specification(chart)
    frames = found.pop("datasets")
    inner, last = found["layer"]
    assert [frames[each["data"]["name"]]["x"].to_list() for each in (*inner["layer"], last)] == [long, [1], [2]]
    assert found["config"]["view"] == {"stroke": None}
    alt.Root.validate(found)
    assert chart.layer[1].data["x"].to_list() == [2]


def test_a_layer_without_a_frame_still_has_data_to_draw_from():
    found = page_specification(alt.layer(alt.Chart().mark_rule().encode(y=alt.datum(0)), line([1])))
    assert all(layer.get("data", found.get("data"))["name"] in found["datasets"] for layer in found["layer"])


def test_the_name_of_a_frame_changes_only_with_its_content():
    first, same, other = (page_specification(line([value]))["data"] for value in (1, 1, 2))
    assert first == same != other


def batches(names, grouped_by):
    counts = dict.fromkeys(("decided_units", "first_passes", "final_passes"), 1)
    return pl.DataFrame({"batch": names}).with_columns(
        grouped_by=pl.lit(grouped_by),
        tested_at=dt.datetime(2026, 3, 2),
        first_pass_yield_pct=100.0,
        first_pass_yield_low_pct=20.0,
        final_yield_pct=100.0,
        **counts,
    )


def axis_labels(rows):
    return page_specification(yield_chart(rows))["layer"][0]["encoding"]["x"]["axis"]["values"]


@pytest.mark.parametrize(
    ("name", "grouped_by", "label"),
    [
        ("Day 2026-03-02, part 2", "day", "2026-03-02\npart 2"),
        ("Units 1 to 25", "file order", "Pumps\n1 to 25"),
        ("Day shift, part 2", "batch", "Day shift, part 2\n2 Mar 26"),
    ],
)
def test_only_the_name_of_a_group_is_shortened(name, grouped_by, label):
    assert axis_labels(batches([name], grouped_by)) == [label]


def test_labels_are_evenly_spaced_back_from_the_latest_batch():
    assert axis_labels(batches(list("abcdefghijklmn"), "day")) == list("behkn")


def test_a_batch_is_marked_by_its_failures_before_its_undecided_pumps():
    cases = [
        (100.0, 0, "All passed"),
        (100.0, 1, "None failed, some undecided"),
        (None, 1, "None failed, some undecided"),
        (80.0, 1, "Up to a fifth failed"),
        (79.9, 0, "More than a fifth failed"),
    ]
    rows = pl.DataFrame(cases, ["first_pass_yield_pct", "undecided_units", "expected"], orient="row")
    drawn = batch_strips(rows.with_columns(model=pl.lit("M"), first_tested_at=dt.datetime(2026, 3, 2))).data
    assert drawn["state"].to_list() == drawn["expected"].to_list()
