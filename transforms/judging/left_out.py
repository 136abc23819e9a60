"""Readings that the lab leaves out. They stay on record and on the chart, and count in nothing."""

from dataclasses import replace

import polars as pl

from transforms.core.judgement import Evidence, Judgement, combined, findings_of
from transforms.fields import name_key
from transforms.frames import conform, shown
from transforms.kinds import Kind

c = pl.col
_READING = ["test_key", "point_no"]
_ROW = {
    **dict.fromkeys(("test_id", "serial", "void_reason"), pl.String),
    **dict.fromkeys(("test_key", "reading_row", "point_no"), pl.Int64),
}


def _named_readings(evidence: Evidence) -> pl.DataFrame:
    """test_key, point_no, source_row and void_reason; point_no is null where the test has no such reading."""
    rows = conform(evidence.sheets["left_out"], _ROW).with_row_index("entry")
    tests = conform(evidence.tests, {"test_key": pl.Int64, "test_id": pl.String, "serial": pl.String})
    by_name = rows.filter(c("test_key").is_null()).drop("test_key").join(tests, on="test_id")
    by_name = by_name.filter(c("serial").is_null() | (name_key(c("serial")) == name_key(c("serial_right"))))
    wanted = pl.concat([rows.join(tests, on="test_key", how="semi"), by_name], how="diagonal")
    wanted = wanted.select("entry", "test_key", "reading_row", "void_reason", wanted_no="point_no")
    is_named = (c("reading_row") == c("source_row")).fill_null(True) & (c("wanted_no") == c("point_no")).fill_null(True)
    found = wanted.join(evidence.readings.select(*_READING, "source_row"), on="test_key").filter(is_named)
    return pl.concat([found, wanted.join(found, on=["entry", "test_key"], how="anti")], how="diagonal")


def without_readings(evidence: Evidence, readings: pl.DataFrame) -> Evidence:
    """`readings` has test_key, point_no and source_row."""
    return replace(
        evidence,
        readings=evidence.readings.join(readings, on=_READING, how="anti", maintain_order="left"),
        free_readings=evidence.free_readings.join(
            readings, on=["test_key", "source_row"], how="anti", maintain_order="left"
        ),
    )


def leave_out(kind: Kind, evidence: Evidence) -> tuple[Evidence, Judgement, pl.DataFrame]:
    """Takes out the readings that the lab has listed.

    Returns the evidence without them, the points and findings that show them on the page, and a finding for each
    test that has no reading left. Such a test keeps its readings, and must get no verdict.
    """
    if evidence.sheets["left_out"].is_empty():
        return evidence, Judgement(), pl.DataFrame()
    named = _named_readings(evidence)
    if named.is_empty():
        return evidence, Judgement(), pl.DataFrame()
    missing = pl.format(
        "Reading {} is to be left out, but this test has no such reading. Correct its row where it is left out.",
        shown(pl.coalesce("reading_row", "wanted_no"), 9),
    )
    unmatched = findings_of(named.filter(c("point_no").is_null()), "warning", "left_out_unmatched", missing)
    out = named.drop_nulls("point_no").unique(_READING, keep="last", maintain_order=True)
    emptied = out.join(without_readings(evidence, out).readings, on="test_key", how="anti").unique("test_key")
    nothing_left = "Every reading is left out, so there is nothing to judge. Test the pump again."
    doubts = findings_of(emptied.drop("source_row"), "warning", "all_left_out", nothing_left)
    out = out.join(emptied, on="test_key", how="anti")
    if out.is_empty():
        return evidence, Judgement(findings=unmatched), doubts
    affected = evidence.named_in(out)
    whole, rest = (combined([kind.judge(each)]) for each in (affected, without_readings(affected, out)))
    points = whole.points.join(out.select(*_READING, "void_reason"), on=_READING).with_columns(left_out="void_reason")
    said = findings_of(out, "info", "left_out", pl.format("This reading is left out: {}", "void_reason"))
    for_page = Judgement(points=points, series=_lost_marks(whole, rest), findings=pl.concat([unmatched, said]))
    return without_readings(evidence, out), for_page, doubts


def _lost_marks(whole: Judgement, rest: Judgement) -> pl.DataFrame:
    """The chart points that vanish without the readings. A series that keeps its count has lost none."""
    series = ["test_key", "plot", "series"]
    before, after = (
        each.series.filter(mark="points").with_columns(count=pl.len().over(series)) for each in (whole, rest)
    )
    return (
        before.join(after, on=[*series, "count"], how="anti")
        .join(after, on=["test_key", "plot", "x", "y"], how="anti")
        .with_columns(series=pl.lit("Left out"), series_us=None)
    )
