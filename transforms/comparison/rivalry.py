"""Where on the map of flow and head the lab's pumps are more efficient than competitors', less so, or absent."""

import numpy as np
import polars as pl

from transforms.comparison.coverage import THICKNESS, log_values
from transforms.fitting.fits import nullable
from transforms.fitting.polynomials import Floats
from transforms.frames import Schema, conform, stack

c = pl.col
SAME_EFFICIENCY_POINTS = 1.0  # less than a test can tell apart
BETTER = "We are more efficient"
SAME = "About equal"
WORSE = "We are less efficient"
ABSENT = "We have no pump"
UNKNOWN = "Efficiency not comparable"
STANDINGS = (BETTER, SAME, WORSE, ABSENT, UNKNOWN)
_FLOW_CELLS, _HEAD_CELLS = 12, 5  # of each competitor's tile
# Scores below any real lead in efficiency. A pump that cannot be compared is still better than no pump.
_NOT_COMPARABLE, _NO_PUMP = -1000.0, -2000.0

_RIVAL: Schema = {
    "competitor": pl.String,  # the maker
    "rival": pl.String,  # its model and variant
    "rival_model": pl.String,
    "model": pl.String,  # ours
    "lead_points": pl.Float64,  # our efficiency minus theirs
}
RIVAL_CELLS: Schema = {
    **_RIVAL,
    **dict.fromkeys(("flow_m3h", "flow_m3h_to", "head_m", "head_m_to"), pl.Float64),  # the edges of the cell
    "is_jet": pl.Boolean,
    "standing": pl.String,  # one of STANDINGS
}
RIVAL_SUMMARY: Schema = {**_RIVAL, **dict.fromkeys(STANDINGS, pl.Float64)}


def rival_cells(tiles: pl.DataFrame) -> pl.DataFrame:
    """Rows of `RIVAL_CELLS`: each competitor's tile cut into cells, with our most efficient pump for each cell.

    Pump efficiency is never compared with wire-to-water efficiency.
    """
    ours = tiles.filter(c("competitor").is_null())
    return stack((_cells(rival, ours) for rival in tiles.drop_nulls("competitor").partition_by("tile")), RIVAL_CELLS)


def _cells(rival: pl.DataFrame, ours: pl.DataFrame) -> pl.DataFrame:
    about = rival.row(0, named=True)
    edges = np.linspace(np.log(rival["flow_m3h"][0]), np.log(rival["flow_m3h"][-1]), _FLOW_CELLS + 1)
    start, stop = edges[:-1].repeat(_HEAD_CELLS), edges[1:].repeat(_HEAD_CELLS)
    flows, step = (start + stop) / 2, THICKNESS / _HEAD_CELLS
    tops = log_values(rival, flows)[0] - step * np.tile(np.arange(_HEAD_CELLS), _FLOW_CELLS)
    ours = ours.filter(is_jet=about["is_jet"])
    names = ours.unique("tile", keep="first", maintain_order=True)
    spare = log_values(ours, flows).reshape(-1, len(flows)) - (tops - step / 2)
    serves = (spare >= 0) & (spare <= THICKNESS)
    is_comparable = names["power_basis"].eq_missing(about["power_basis"]).to_numpy()[:, None]
    lead = np.where(is_comparable, _efficiency_pct(ours, flows) - _efficiency_pct(rival, flows), np.nan)
    our_scores = np.where(serves, np.nan_to_num(lead, nan=_NOT_COMPARABLE), -np.inf)
    scores = np.vstack([np.full(len(flows), _NO_PUMP), our_scores])  # the first row wins where we have no pump
    best = scores.max(axis=0)
    points = c("lead_points")
    return pl.DataFrame(
        {
            "flow_m3h": np.exp(start),
            "flow_m3h_to": np.exp(stop),
            "head_m": np.exp(tops - step),
            "head_m_to": np.exp(tops),
            "model": pl.Series([None, *names["model"]], dtype=pl.String)[scores.argmax(axis=0)],
            "lead_points": nullable(np.where(best > _NOT_COMPARABLE, best, np.nan)),
        }
    ).with_columns(
        competitor=pl.lit(about["competitor"]),
        rival=pl.lit(about["label"]),
        rival_model=pl.lit(about["model"]),
        is_jet=about["is_jet"],
        standing=pl.when(c("model").is_null())
        .then(pl.lit(ABSENT))
        .when(points.is_null())
        .then(pl.lit(UNKNOWN))
        .when(points.abs() <= SAME_EFFICIENCY_POINTS)
        .then(pl.lit(SAME))
        .otherwise(pl.when(points > 0).then(pl.lit(BETTER)).otherwise(pl.lit(WORSE))),
    )


def _efficiency_pct(tiles: pl.DataFrame, log_flows: Floats) -> Floats:
    return np.exp(log_values(tiles, log_flows, "efficiency_pct").reshape(-1, len(log_flows)))


def rival_summary(cells: pl.DataFrame) -> pl.DataFrame:
    """A row of `RIVAL_SUMMARY` for each competitor's pump.

    It gives the per cent of its cells in each of `STANDINGS`, our model that serves most of them, and the median
    lead.
    """
    rows = (
        cells.group_by("competitor", "rival", "rival_model")
        .agg(
            *((100 * (c("standing") == name).mean()).alias(name) for name in STANDINGS),
            c("model").drop_nulls().mode().min(),
            c("lead_points").median(),
        )
        .sort("lead_points", "rival", nulls_last=True)
    )
    return conform(rows, RIVAL_SUMMARY)
