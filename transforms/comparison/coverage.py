"""Which duties a range of pumps serves, on logarithmic flow and head, and how well its hydraulics do."""

import numpy as np
import polars as pl

from transforms.comparison.bands import BEST_POINTS, best_points, model_curves
from transforms.comparison.fleet import Fleet
from transforms.comparison.selection import MOST_EXCESS_HEAD_PCT, PREFERRED_FLOW_PCT
from transforms.fitting.lookup import look_up
from transforms.fitting.polynomials import Floats
from transforms.frames import Schema, conform, stack
from transforms.physics.hydraulics import specific_speed
from transforms.statistics.peers.builds import to_reference_build

c = pl.col
LEAST_HEAD_PCT = round(100 / (1 + MOST_EXCESS_HEAD_PCT / 100))  # of a pump's head: as in the duty search
WHOLE_RANGE = "Whole range"
US_SPECIFIC_SPEED = 51.645  # rpm, gpm and ft, over rpm, m³/s and m
_STEPS = 21  # flows along a tile
_GRID = 240  # cells along each axis, for measuring areas
THICKNESS = -np.log(LEAST_HEAD_PCT / 100)  # the height of every tile on the logarithmic axis of head
_NAMES = ("model_key", "model", "family", "competitor")
GAPS: Schema = {"family": pl.String, "covered_pct": pl.Float64, "flow_m3h": pl.Float64, "head_m": pl.Float64}
OUTLINES: Schema = {"family": pl.String, "order": pl.Int64, "flow_m3h": pl.Float64, "head_m": pl.Float64}
# A tile is the area of flow and head that one build of a model serves.
TILES: Schema = {
    **dict.fromkeys(_NAMES, pl.String),
    "variant": pl.String,
    "source": pl.String,
    "is_jet": pl.Boolean,
    "power_basis": pl.String,
    "label": pl.String,  # model and variant
    "tile": pl.String,  # the same for all rows of one tile
    **dict.fromkeys(("stages", "impeller_mm", "speed_rpm"), pl.Float64),  # where every build has a tile
    "flow_m3h": pl.Float64,
    "head_m": pl.Float64,
    "least_head_m": pl.Float64,
    "efficiency_pct": pl.Float64,
}
OVERLAPS: Schema = {
    **dict.fromkeys(("tile", "model", "family", "other_tile", "other_model", "other_family"), pl.String),
    "shared_pct": pl.Float64,  # of the first tile
    "other_shared_pct": pl.Float64,
}
SPECIFIC_SPEEDS: Schema = {
    **BEST_POINTS,
    **dict.fromkeys(_NAMES, pl.String),
    "stages": pl.Float64,
    "specific_speed": pl.Float64,
}


def tiles(fleet: Fleet, *, every_build: bool = False) -> pl.DataFrame:
    """Rows of `TILES`: at each flow, a model serves the heads from `least_head_m` to `head_m`.

    The flows are the preferred ones around the best-efficiency point, as far as they were tested. A jet
    pump, and a pump without that point, centre on the rated flow, else on the middle of the curve.
    """
    curves = model_curves(fleet, ("head_m", "efficiency_pct")).filter(c("source") != "rating")
    curves = curves.filter((c("source") == "production") | ~(c("source") == "production").any().over("model_key"))
    curves = curves.with_columns(c("variant").fill_null(""))
    heads, efficiencies = (curves.filter(quantity=name) for name in ("head_m", "efficiency_pct"))
    line = ["model_key", "variant"]
    best = best_points(fleet).select("model_key", c("variant").fill_null(""), "bep_flow_m3h")
    centre = pl.coalesce(pl.when(~c("is_jet")).then("bep_flow_m3h"), "rated_flow_m3h", (c("low") + c("high")) / 2)
    start = pl.max_horizontal("low", centre * PREFERRED_FLOW_PCT[0] / 100)
    stop = pl.min_horizontal("high", centre * PREFERRED_FLOW_PCT[1] / 100)
    wanted = (
        heads.group_by(*line, "source")
        .agg(low=c("flow_m3h").min(), high=c("flow_m3h").max())
        .join(best, on=line, how="left")
        .join(fleet.models.select(*_NAMES, "is_jet", "rated_flow_m3h"), on="model_key")
        .join(efficiencies.select(*line, "power_basis").unique(line), on=line, how="left")
        .filter(start < stop)
        .join(pl.DataFrame({"share": np.linspace(0, 1, _STEPS)}), how="cross")
        .select(*_NAMES, "variant", "source", "is_jet", "power_basis", flow_m3h=start * (stop / start) ** c("share"))
    )
    for name, rows in (("head_m", heads), ("efficiency_pct", efficiencies)):
        wanted = look_up(wanted, rows.rename({"value": name}), line, ["flow_m3h"], [name]).drop("is_inside")
    wanted = wanted.filter(c("head_m") > 0).with_columns(
        label=pl.concat_str("model", "variant", separator=" ").str.strip_chars_end()
    )
    rows = _in_every_build(wanted, fleet) if every_build else wanted.with_columns(tile="label")
    rows = rows.with_columns(least_head_m=c("head_m") * LEAST_HEAD_PCT / 100)
    return conform(rows, TILES).sort("tile", "flow_m3h")


def _in_every_build(tiles: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """A tile for each speed, impeller and stage count that a tested model is offered in."""
    scales = to_reference_build(c("speed_rpm"), c("impeller_mm"), c("stage_counts") / c("stages"))
    shown = fleet.models.filter(c("units") > 0).select(
        "model_key",
        "stages",
        "is_multistage",
        "flow_exponent",
        "head_exponent",
        build_speed_rpm="speed_rpm",
        build_impeller_mm="impeller_mm",
    )
    builds = (
        fleet.builds.explode("stage_counts", empty_as_null=True)
        .join(shown, on="model_key")
        .select(
            *("model_key", "impeller_mm", "speed_rpm"),
            stages="stage_counts",
            flow_scale=scales.flow,
            head_scale=scales.head,
            build=pl.int_range(pl.len()),
        )
        .drop_nulls(["flow_scale", "head_scale"])
    )
    return tiles.join(builds, on="model_key", how="left").with_columns(
        c("flow_m3h") / c("flow_scale").fill_null(1.0),
        c("head_m") / c("head_scale").fill_null(1.0),
        tile=pl.concat_str("label", "build", separator=" #", ignore_nulls=True),
    )


def log_values(tiles: pl.DataFrame, log_flows: Floats, name: str = "head_m") -> Floats:
    """The log of each tile's head, or of another column, at each flow; NaN beside it. Shape (tiles, flows)."""
    return np.array(
        [
            np.interp(log_flows, rows["flow_m3h"].log(), rows[name].log(), left=np.nan, right=np.nan)
            for rows in tiles.partition_by("tile")
        ]
    )


def overlaps(tiles: pl.DataFrame) -> pl.DataFrame:
    """Rows of `OVERLAPS`: pairs of different models that serve the same duties."""
    names = tiles.unique("tile", keep="first", maintain_order=True).select("tile", "model", "family")
    shares = np.zeros((names.height, names.height))
    for place, own in enumerate(tiles.partition_by("tile")):
        ends = own["flow_m3h"].log().to_numpy()[[0, -1]]
        log_flows = ends[0] + (np.arange(_GRID) + 0.5) / _GRID * (ends[1] - ends[0])
        near = tiles.filter(
            (c("flow_m3h").max().log() > ends[0]).over("tile"),
            (c("flow_m3h").min().log() < ends[1]).over("tile"),
        )
        if near.height:
            others = np.flatnonzero(names["tile"].is_in(near["tile"].implode()))
            distance = np.abs(log_values(near, log_flows) - log_values(own, log_flows))
            shares[place, others] = 100 * np.nan_to_num(1 - distance / THICKNESS).clip(0).mean(axis=1)
    first, second = np.nonzero(np.triu(shares >= 1, 1))
    pairs = (
        names[first]
        .hstack(names[second].select(pl.all().name.prefix("other_")))
        .with_columns(shared_pct=shares[first, second], other_shared_pct=shares[second, first])
        .filter(c("model") != c("other_model"))
        .sort("shared_pct", descending=True)
    )
    return conform(pairs, OVERLAPS)


def gaps(tiles: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of `GAPS` and of `OUTLINES`, for the whole range and for each family of several models.

    The outline is the convex hull of the family's tiles. `covered_pct` is the share of it that any of the given
    tiles covers. The flow and head of a gap are the middle of the widest hole.

    Jet pumps do other work, so they are no part of the whole range and fill no other pump's gap.
    """
    from scipy.ndimage import distance_transform_edt
    from scipy.spatial import ConvexHull

    summaries, outlines = [], []
    whole = tiles.filter(~c("is_jet")).with_columns(family=pl.lit(WHOLE_RANGE))
    several = pl.concat([whole, tiles.drop_nulls("family")]).filter(c("model").n_unique().over("family") > 1)
    for (family,), own in several.partition_by("family", as_dict=True).items():
        corners = np.log(np.vstack([own.select("flow_m3h", head).to_numpy() for head in ("head_m", "least_head_m")]))
        hull = ConvexHull(corners)
        steps = (hull.max_bound - hull.min_bound) / _GRID
        flows, heads = (hull.min_bound + (np.arange(_GRID)[:, None] + 0.5) * steps).T
        cells = np.stack(np.meshgrid(flows, heads, indexing="ij"), axis=-1)
        is_inside = (cells @ hull.equations[:, :2].T + hull.equations[:, 2] <= 0).all(axis=-1)
        is_served = np.zeros_like(is_inside)
        for top in log_values(tiles.filter(c("is_jet").is_in(own["is_jet"].implode())), flows):
            is_served |= (heads <= top[:, None]) & (heads >= top[:, None] - THICKNESS)
        distance = distance_transform_edt(np.pad(is_inside & ~is_served, 1), sampling=steps)[1:-1, 1:-1]
        middle = np.exp(cells.reshape(-1, 2)[distance.argmax()]) if distance.any() else (None, None)
        row = (family, 100 * is_served[is_inside].mean(), *middle)
        summaries.append(pl.DataFrame([row], GAPS, orient="row"))
        outline = pl.DataFrame(np.exp(corners[hull.vertices]), ["flow_m3h", "head_m"], orient="row")
        outlines.append(outline.with_row_index("order").with_columns(family=pl.lit(family)))
    return stack(summaries, GAPS), stack(outlines, OUTLINES)


def specific_speeds(fleet: Fleet) -> pl.DataFrame:
    """Rows of `SPECIFIC_SPEEDS`: n·√Q / H^¾ for one stage (rpm, m³/s, m), at best efficiency, else at the rated point.

    Jet pumps are left out: their flow and head are the ejector's, not the impeller's.
    """
    best = best_points(fleet)
    basis = pl.when(c("rated_efficiency_pct").is_null()).then(pl.lit("input")).otherwise(pl.lit("shaft"))
    rated = fleet.models.join(best, on="model_key", how="anti").select(
        "model_key",
        "speed_rpm",
        bep_flow_m3h="rated_flow_m3h",
        bep_head_m="rated_head_m",
        bep_efficiency_pct=pl.coalesce("rated_efficiency_pct", "rated_overall_efficiency_pct"),
        power_basis=basis,
        source=pl.lit("rating"),
    )
    stage_head_m = c("bep_head_m") / c("stages").fill_null(1.0)
    rows = (
        pl.concat([best, rated], how="diagonal")
        .join(fleet.models.filter(~c("is_jet")).select(*_NAMES, "stages"), on="model_key")
        .with_columns(specific_speed=specific_speed(c("speed_rpm"), c("bep_flow_m3h"), stage_head_m))
        .drop_nulls(["specific_speed", "bep_efficiency_pct"])
        .sort("specific_speed")
    )
    return conform(rows, SPECIFIC_SPEEDS)
