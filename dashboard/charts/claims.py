"""Where production lies against each claim of the catalogue."""

import altair as alt
import polars as pl

from dashboard.charts.theme import BLUE, INK, LIMIT

c = pl.col
_MET, _MISSED = "Median meets the claim", "Median misses the claim"
# Short lines leave the bars room on a phone.
_TWO_LINES = alt.Axis(labelExpr="split(datum.label, '\\n')", labelLimit=190, labelOffset=-6, ticks=False, domain=False)


def _only(applies: pl.Expr, text: str) -> pl.Expr:
    return pl.when(applies).then(pl.lit(text)).otherwise(pl.lit(""))


def claims_chart(claims: pl.DataFrame) -> alt.LayerChart:
    """From rows of `summarise_claims`: the median and 5 to 95 % of pumps, in per cent from the claim."""
    is_met = (c("median_dev_pct") * c("sign")).round(6) >= 0
    rows = claims.drop_nulls("median_dev_pct").select(
        "low_dev_pct",
        "median_dev_pct",
        "high_dev_pct",
        "units",
        label=pl.format(
            "{}\n{} pump{}{}",
            "claim",
            "units",
            _only(c("units") > 1, "s"),
            _only(c("sign") < 0, "; less is better"),
        ),
        side=pl.when(is_met).then(pl.lit(_MET)).otherwise(pl.lit(_MISSED)),
    )
    colours = alt.Scale(domain=[_MET, _MISSED], range=[BLUE, LIMIT])
    shapes = alt.Scale(domain=[_MET, _MISSED], range=["circle", "diamond"])
    title = "Measured against the claim [%]"
    figures = {"low_dev_pct": "5 % of pumps", "median_dev_pct": "Median", "high_dev_pct": "95 % of pumps"}
    base = alt.Chart(rows).encode(
        y=alt.Y("label:N", sort=None, title=None, axis=_TWO_LINES),
        color=alt.Color("side:N", scale=colours, title=None, legend=alt.Legend(symbolOpacity=1, columns=1)),
        tooltip=[
            *(alt.Tooltip(f"{name}:Q", title=f"{words} [%]", format="+.1f") for name, words in figures.items()),
            alt.Tooltip("units:Q", title="Pumps"),
        ],
    )
    scale, axis = alt.Scale(padding=12), alt.Axis(format="~f", tickCount=10)
    return alt.LayerChart(
        layer=[
            base.mark_bar(size=14, opacity=0.3).encode(
                x=alt.X("low_dev_pct:Q", title=title, scale=scale, axis=axis), x2="high_dev_pct:Q"
            ),
            alt.Chart(pl.DataFrame({"claim": [0]})).mark_rule(color=INK, strokeWidth=1.5).encode(x="claim:Q"),
            base.mark_point(filled=True, size=110, opacity=1).encode(
                x="median_dev_pct:Q", shape=alt.Shape("side:N", scale=shapes, title=None)
            ),
        ],
        height=120 + 36 * rows.height,
    )
