"""Acceptance grades of ISO 9906 and HI 14.6. From secondary sources, so a lab can override or add to them."""

import polars as pl

from transforms.core.rules import Grade, Rules

GRADES = {
    "1U": Grade(flow_pct=(0, 10), head_pct=(0, 6), power_pct=10, efficiency_pct=0),
    "1E": Grade(flow_pct=(-5, 5), head_pct=(-3, 3), power_pct=4, efficiency_pct=0),
    "1B": Grade(flow_pct=(-5, 5), head_pct=(-3, 3), power_pct=4, efficiency_pct=-3),
    "2B": Grade(flow_pct=(-8, 8), head_pct=(-5, 5), power_pct=8, efficiency_pct=-5),
    "2U": Grade(flow_pct=(0, 16), head_pct=(0, 10), power_pct=16, efficiency_pct=-5),
    "3B": Grade(flow_pct=(-9, 9), head_pct=(-7, 7), power_pct=9, efficiency_pct=-7),
    "small": Grade(flow_pct=(-10, 10), head_pct=(-8, 8)),
}
SMALL_PUMP_KW = 10.0
_LIMITS = ("flow_low", "flow_high", "head_low", "head_high", "power_high", "efficiency_low")


def grade_key(name: pl.Expr) -> pl.Expr:
    return name.str.to_lowercase().str.replace_all(r"grade|\s", "")


def known_grade(text: pl.Expr, rules: Rules) -> pl.Expr:
    """The acceptance grade that a test file's "Grade" names. Null for anything else, such as a material's.

    >>> texts = pl.lit(pl.Series(["ISO 9906 grade 2b", "FG 260"]))
    >>> pl.select(known_grade(texts, Rules())).to_series().to_list()
    ['2B', None]
    """
    names = [*GRADES, *rules.grades]
    keys = pl.select(grade_key(pl.lit(pl.Series(names)))).to_series()
    spelt = dict(zip(keys, names, strict=True))
    inside = text.str.extract(r"(?i)\b([123][UEB])\b")
    return pl.coalesce(grade_key(each).replace_strict(spelt, default=None) for each in (text, inside))


def with_tolerances(ratings: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Adds flow_low_pct, flow_high_pct, head_low_pct, head_high_pct, power_high_pct and efficiency_low_pct."""
    table = pl.DataFrame(
        [
            (name, *grade.flow_pct, *grade.head_pct, grade.power_pct, grade.efficiency_pct)
            for name, grade in (*GRADES.items(), *rules.grades.items())
        ],
        schema={"grade_key": pl.String, **{f"{limit}_pct": pl.Float64 for limit in _LIMITS}},
        orient="row",
    )
    table = table.with_columns(grade_key(pl.col("grade_key"))).unique("grade_key", keep="last")
    keyed = ratings.with_columns(grade_key=grade_key(pl.col("grade")))
    return keyed.join(table, on="grade_key", how="left", maintain_order="left")
