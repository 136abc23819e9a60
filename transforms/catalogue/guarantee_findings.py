"""Warnings on a test's guarantee. Where the file and the catalogue differ, the reader must see which one counted."""

import polars as pl

from transforms.catalogue.duty_points import CATALOGUE, SCALED
from transforms.catalogue.stated_ratings import differs
from transforms.core.judgement import findings_of
from transforms.fields import FIELDS
from transforms.frames import shown
from transforms.standards import standards
from transforms.standards.grades import grade_key

c = pl.col
_IS_BY_CATALOGUE = c("guarantee_source").is_in([CATALOGUE, SCALED])
# For each field of a rating, the column that holds the value in the test's file.
_IN_FILE = {
    "rated_flow": "rated_flow_m3h_quoted",
    "rated_head": "rated_head_m_quoted",
    "rated_dlwl": "rated_dlwl_m_quoted",
    "rated_efficiency": "rated_efficiency_pct_quoted",
    "rated_speed": "own_rated_speed_rpm",
    "rated_frequency": "own_rated_frequency_hz",
}
# "1", "Class II" or "ISO 9906 2 B", but not a material's "FG 260".
_HALF_A_GRADE = r"(?i)(^|grade|class|klasse|9906(:\d{4})?|14\.6)[\s:,-]*([123](\.0)?|I{1,3})[\s-]*[a-z]?\s*$"


def guarantee_findings(tests: pl.DataFrame) -> pl.DataFrame:
    """`tests` are at their first duty point, and still have the file's and the catalogue's own values."""
    figures = [_other_figure(tests, name) for name in _IN_FILE]
    doubts = findings_of(tests.drop_nulls("guarantee_doubt"), "warning", "guarantee_unclear", c("guarantee_doubt"))
    return pl.concat(
        [*figures, _other_grade(tests), _other_trim(tests), _unknown_grade(tests), _unknown_standard(tests), doubts]
    )


def _other_figure(tests: pl.DataFrame, name: str) -> pl.DataFrame:
    field = FIELDS[name]
    in_file, in_catalogue = c(_IN_FILE[name]), c(field.column)
    message = pl.format(
        f"The file gives the {field.label} as {{}} {field.unit}, and the catalogue as {{}} {field.unit}. "
        "The test was judged by the catalogue. If the file's is the order's duty, head it Guaranteed flow and "
        "Guaranteed head.",
        shown(in_file),
        shown(in_catalogue),
    )
    rows = tests.filter(_IS_BY_CATALOGUE, differs(in_file, in_catalogue))
    return findings_of(rows, "warning", "rating_differs", message)


def _other_grade(tests: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        "The file or its order gives the grade as {}, and the catalogue as {}. The order's grade was used.",
        "grade",
        "grade_listed",
    )
    rows = tests.filter(_IS_BY_CATALOGUE, grade_key(c("grade")) != grade_key(c("grade_listed")))
    return findings_of(rows, "warning", "rating_differs", message)


def _other_trim(tests: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        "The file gives the impeller diameter as {} mm, and the catalogue as {} mm. A rating scaled to another trim "
        "decides nothing, so there is no verdict. Add the order's Guaranteed flow and head, or a catalogue row for it.",
        shown(c("impeller_mm")),
        shown(c("impeller_listed")),
    )
    return findings_of(tests.filter(~c("is_rated"), misfit="trim"), "warning", "rating_differs", message)


def _unknown_standard(tests: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        'The file or its order gives the standard as "{}". pumplab does not know it, and did not judge by it. '
        "If the guarantee is by one of these, write its name: {}.",
        "guaranteed_standard",
        pl.lit(", ".join(standards())),
    )
    rows = tests.filter("is_rated", c("guaranteed_standard").is_not_null(), c("own_standard").is_null())
    return findings_of(rows, "warning", "standard_unknown", message)


def _unknown_grade(tests: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        'The file\'s grade, "{}", is no acceptance grade, so the test was judged by grade {}. '
        "If it is the order's, write it in full, such as 1B.",
        "guaranteed_grade",
        "grade",
    )
    was_ignored = c("own_grade").is_null() & (grade_key(c("guaranteed_grade")) != grade_key(c("grade")))
    rows = tests.filter(c("guaranteed_grade").str.contains(_HALF_A_GRADE), was_ignored)
    return findings_of(rows, "warning", "grade_unknown", message)
