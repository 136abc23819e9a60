"""A test's file may add to its order sheet or tighten it, and can never loosen it."""

import polars as pl

from transforms.catalogue.pump_orders import is_as_strict
from transforms.catalogue.stated_ratings import DUTY, ORDERED, POINT_KEY, SPEEDS, differs
from transforms.core.judgement import findings_of
from transforms.core.rules import Rules
from transforms.fields import FIELDS, Field
from transforms.frames import of_few_values, shown
from transforms.standards import standard_stated
from transforms.standards.grades import known_grade

c = pl.col
_FIELD_OF = {field.column: field for field in FIELDS.values()}


def sheet_before_file(
    tests: pl.DataFrame, in_file: pl.DataFrame, on_sheet: pl.DataFrame, rules: Rules
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The tests and their files' duty points without what the order sheet overrules, and findings on that."""
    on_sheet = on_sheet.filter(~c("is_ambiguous"))
    if on_sheet.is_empty():
        return tests, in_file, pl.DataFrame()
    tests, on_terms = _without_looser_terms(tests, on_sheet, rules)
    in_file, on_figures = _without_looser_figures(in_file, on_sheet, rules)
    return tests, in_file, pl.concat([*on_terms, *on_figures])


def _without_looser_terms(
    tests: pl.DataFrame, on_sheet: pl.DataFrame, rules: Rules
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Grade, standard and rated speed."""
    terms = on_sheet.filter(duty_point=1).select(
        "test_key", c("grade", "guaranteed_standard", *SPEEDS).name.prefix("sheet_")
    )
    grade = c("guaranteed_grade")
    rows = of_few_values(
        tests.join(terms, on="test_key", how="left", maintain_order="left"),
        is_known_grade=known_grade(grade, rules).is_not_null(),
        is_strict_enough=is_as_strict(grade, c("sheet_grade"), rules),
        file_standard=pl.coalesce(standard_stated(c("guaranteed_standard")), standard_stated(grade)),
        # A sheet that names only a grade means ISO 9906, to which the grades belong.
        sheet_standard=pl.coalesce(
            standard_stated(c("sheet_guaranteed_standard")),
            standard_stated(c("sheet_grade")),
            pl.when(c("sheet_grade").is_not_null()).then(pl.lit("ISO 9906")),
        ),
    )
    is_looser_grade = c("is_known_grade") & c("sheet_grade").is_not_null() & ~c("is_strict_enough")
    is_other_standard = (c("file_standard") != c("sheet_standard")).fill_null(False)
    findings = [
        _overruled(rows.filter(is_looser_grade), pl.lit("grade"), grade, c("sheet_grade")),
        _overruled(rows.filter(is_other_standard), pl.lit("standard"), c("file_standard"), c("sheet_standard")),
    ]
    for name in SPEEDS:
        field, own, sheet = _FIELD_OF[name], c(f"own_{name}"), c(f"sheet_{name}")
        other_speed = rows.filter(differs(own, sheet))
        findings.append(_overruled(other_speed, pl.lit(field.label), _with_unit(own, field), _with_unit(sheet, field)))

    grade_names_other_standard = is_other_standard & standard_stated(grade).is_not_null()
    rows = rows.with_columns(
        *(pl.coalesce(f"sheet_{name}", f"own_{name}").alias(f"own_{name}") for name in SPEEDS),
        guaranteed_grade=pl.when(~is_looser_grade & ~grade_names_other_standard).then(grade),
        guaranteed_standard=pl.coalesce(
            "sheet_guaranteed_standard", pl.when(~is_other_standard).then("guaranteed_standard")
        ),
    )
    return rows.select(tests.columns), findings


def _without_looser_figures(
    in_file: pl.DataFrame, on_sheet: pl.DataFrame, rules: Rules
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Flow and head have limits on both sides, so no other value of them is stricter than the sheet's."""
    if in_file.is_empty():
        return in_file, []
    first_grade = c("grade").filter(c("duty_point") == 1).first().over("test_key")
    points = on_sheet.with_columns(c("grade").fill_null(first_grade)).select(
        *POINT_KEY, c(*ORDERED.values(), "grade").name.prefix("sheet_")
    )
    rows = in_file.join(points, on=POINT_KEY, how="left")
    is_other_duty = pl.any_horizontal(differs(c(name), c(f"sheet_{name}")) for name in DUTY)
    is_stricter = {
        "rated_power_kw": c("rated_power_kw") < c("sheet_rated_power_kw"),
        "rated_efficiency_pct": c("rated_efficiency_pct") > c("sheet_rated_efficiency_pct"),
    }
    of_point = pl.when(c("duty_point") > 1).then(pl.format(" of duty point {}", "duty_point")).otherwise(pl.lit(""))
    is_looser_grade = c("sheet_grade").is_not_null() & ~is_as_strict(c("grade"), c("sheet_grade"), rules)
    looser_grades = rows.filter(is_looser_grade).drop_nulls("grade")
    findings = [_overruled(looser_grades, "grade" + of_point, c("grade"), c("sheet_grade"))]
    kept = [pl.when(~is_looser_grade).then("grade")]
    for field_name, name in ORDERED.items():
        field, own, sheet = FIELDS[field_name], c(name), c(f"sheet_{name}")
        # A figure that is only rounded differently is the sheet's.
        tightens = differs(own, sheet) & is_stricter.get(name, pl.lit(False))
        counts = ~is_other_duty & (sheet.is_null() | tightens)
        overruled = rows.filter(~counts, differs(own, sheet))
        findings.append(_overruled(overruled, field.label + of_point, _with_unit(own, field), _with_unit(sheet, field)))
        kept.append(pl.when(counts).then(own))
    return rows.with_columns(kept).select(in_file.columns), findings


def _with_unit(value: pl.Expr, field: Field) -> pl.Expr:
    return shown(value) + f" {field.unit}"


def _overruled(rows: pl.DataFrame, what: pl.Expr, in_file: pl.Expr, on_sheet: pl.Expr) -> pl.DataFrame:
    message = pl.format(
        "The file gives the {} as {}, and the order sheet as {}. The test was judged by the order sheet. "
        "If the order has changed, correct the sheet.",
        what,
        in_file,
        on_sheet,
    )
    return findings_of(rows, "warning", "order_differs", message)
