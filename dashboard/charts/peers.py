"""A model's reference curve among its tests."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from dashboard.charts.control import linked
from dashboard.charts.theme import BLUE, INK, LIMIT
from transforms.statistics.peers.reference import curve_at
from transforms.units.systems import Units

c = pl.col
_KINDS = ["Usual pump", "Odd pump"]


def reference_chart(reference: Mapping[str, Any], readings: pl.DataFrame, units: Units) -> Any:
    """Readings far beyond the curve are left out, or one wrong cell would flatten the picture."""
    flows = pl.DataFrame({"flow_m3h": np.linspace(reference["flow_min_m3h"], reference["flow_max_m3h"], 50)})
    curve = flows.join(pl.DataFrame([reference]), how="cross").select(
        "flow_m3h", head_m=curve_at("head", c("flow_m3h"))
    )
    near = readings.filter(
        c("flow_m3h") <= 1.3 * reference["flow_max_m3h"], c("head_m") <= 2 * curve["head_m"].to_numpy().max()
    )
    shown = units.shown(c("flow_m3h"), "m3/h"), units.shown(c("head_m"), "m")
    near = near.with_columns(*shown, kind=c("is_odd").replace_strict([False, True], _KINDS)).sort("is_odd")
    x = alt.X("flow_m3h:Q", title=units.title("Flow", "m3/h"))
    y = alt.Y("head_m:Q", title=units.title("Head of one stage" if reference["is_multistage"] else "Head", "m"))
    return alt.layer(
        alt.Chart(near)
        .mark_point(filled=True, size=26, opacity=0.55)
        .encode(
            x,
            y,
            color=alt.Color("kind:N", title=None, scale=alt.Scale(domain=_KINDS, range=[BLUE, LIMIT])),
            shape=alt.Shape("kind:N", title=None, scale=alt.Scale(domain=_KINDS, range=["circle", "cross"])),
            tooltip=alt.Tooltip("test_id:N", title="Test"),
            **linked(near),
        ),
        alt.Chart(curve.with_columns(*shown)).mark_line(color=INK, strokeWidth=2).encode(x, y),
        title="The reference curve, and the latest tests taken to its build",
        height=360,
    )
