"""An Altair chart as a Vega-Lite specification for a page, with its data left as frames."""

from hashlib import sha256
from typing import Any

import altair as alt
import polars as pl

from dashboard.charts.theme import themed


def page_specification(chart: Any) -> dict[str, Any]:
    """For `st.vega_lite_chart`, which sends each frame of `datasets` to the browser as Arrow.

    `st.altair_chart` would check the whole chart against Vega-Lite's schema at every visit, which is slow.
    The tests check it instead. Each encoding must state its type, as in "flow_m3h:Q".
    """
    frames: dict[str, pl.DataFrame] = {}
    chart = themed(_with_named_data(chart, frames))
    specification: dict[str, Any] = chart.to_dict(validate=False)
    specification["config"] = chart.config  # without the chart size that Altair's default theme adds
    # Altair adds a data set of its own for a layer that has no frame.
    specification["datasets"] = {**specification.get("datasets", {}), **frames}
    return specification


def _with_named_data(chart: Any, frames: dict[str, pl.DataFrame]) -> Any:
    """A copy of the chart that holds a name in place of each frame. The frames are added to `frames`."""
    chart = chart.copy(deep=False)
    if isinstance(chart.data, pl.DataFrame):
        # The name changes with the content, so that the browser draws the chart again.
        name = sha256(chart.data.write_ipc(None).getvalue()).hexdigest()
        frames[name] = chart.data
        chart.data = alt.NamedData(name=name)
    if isinstance(chart, alt.LayerChart):
        chart.layer = [_with_named_data(layer, frames) for layer in chart.layer]
    return chart
