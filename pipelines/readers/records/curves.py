"""A curve has one head for each flow. Rows with several are split into curves, or set aside."""

from collections.abc import Mapping

import polars as pl

from pipelines.readers.columns.plan import ATTRIBUTE, TELLS_APART, Plan
from pipelines.readers.values.conversion import keyed_mappings
from transforms.findings import remedy_column
from transforms.remedies import Choose, Say, quoted

c = pl.col
RESTART = "the flow, which starts again"
_LEAST_POINTS = 3  # of a curve
_APART = 0.04  # of the highest head: more than scatter and hysteresis, or a chord between five points, explain
_JUMP = 0.1  # of the highest head: no curve climbs so far from one flow to the next, and falls back
_SAME_FLOW = 0.025  # of the greatest flow: as near as a valve is set by hand
_RESTART = 0.6  # of the span of the flows
_BREAKDOWN = 0.85  # of the greatest flow: beyond it head may collapse at one flow
_ADD_A_LABEL = Say("Add a column that names each row's test, speed or impeller, and save the file again.")


def spare_labels(plan: Plan) -> dict[str, pl.Expr]:
    """The columns that are no field, by their key in a profile."""
    return {m.key: c(key) for key, m in keyed_mappings(plan).items() if m.use == ATTRIBUTE and not m.why}


def profiled_label(plan: Plan) -> pl.Expr | None:
    """The values of the columns that tell curves apart by the profile. One written on a first row holds below it."""
    keys = [key for key, mapping in plan.keyed.items() if mapping.why == TELLS_APART]
    return (
        pl.concat_str((c(key).forward_fill().over("table") for key in keys), separator=", ", ignore_nulls=True)
        if keys
        else None
    )


def unordered(points: pl.DataFrame) -> pl.DataFrame:
    """The points of curves whose flow turns back, or whose head jumps up and down.

    Few curves do. `points` has flow and head, and is sorted by curve.
    """
    step, rise = (pl.when(c("curve") == c("curve").shift()).then(c(name).diff()) for name in ("flow", "head"))
    # Several curves sorted by flow: the head jumps both ways.
    is_tooth = (rise * rise.shift() < 0) & (pl.min_horizontal(rise.abs(), rise.shift().abs()) > _APART * c("head"))
    is_turn = (step * step.shift() < 0) | (step == 0) | is_tooth
    turning = points.filter(is_turn)["curve"].unique()
    return points.filter(c("curve").is_in(turning.implode())).filter(pl.len().over("curve") > _LEAST_POINTS)


def _zigzagging(points: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The keys of the curves in which head jumps up again and again. One wild reading jumps once."""
    head, by = c("head"), ["curve", *keys]
    before_breakdown = points.filter(c("flow") <= _BREAKDOWN * c("flow").max().over(by)).sort(*by, "flow", "head")
    steps = before_breakdown.group_by(by).agg(
        up=(head.diff() > _JUMP * head.max()).sum(),
        down=(head.diff() < 0).sum() + (c("flow").diff() == 0).sum(),
        count=pl.len(),
    )
    return steps.filter(c("up") >= 2, c("down") >= 1, c("up") >= c("count") / 4).select(by)


def _at_duty_flows(points: pl.DataFrame) -> pl.DataFrame:
    """The points of curves that are no sweep but come back to a few flows, which `duty` numbers."""
    flow = c("flow")
    points = points.sort("curve", "flow", maintain_order=True)
    duty = (flow.diff() > _SAME_FLOW * flow.max()).fill_null(False).cum_sum()
    points = points.with_columns(duty=duty.over("curve"))
    is_one_flow = (flow.max() - flow.min()).over("curve", "duty") <= 2 * _SAME_FLOW * flow.max().over("curve")
    points = points.with_columns(is_one_flow=is_one_flow)
    is_few = (c("duty").max() < _LEAST_POINTS) & (c("duty").max() + 1 < pl.len()) & c("is_one_flow").all()
    return points.filter(is_few.over("curve")).sort("position")


def duty_lists(points: pl.DataFrame, labels: Mapping[str, pl.Expr]) -> pl.DataFrame:
    """The curves that have unlike heads at one duty flow, and a column that names most of those rows apart."""
    differs = pl.any_horizontal(label.drop_nulls().n_unique() > pl.len() / 2 for label in labels.values())
    duties = _at_duty_flows(points).group_by("curve", "duty")
    spans = duties.agg(low=c("head").min(), high=c("head").max(), differs=differs)
    return spans.filter("differs", c("high") - c("low") > _APART * c("high")).select("curve").unique()


def _separated(points: pl.DataFrame) -> pl.Series:
    """The curves that `label` parts into sweeps of their own, of which some lie apart from the first."""
    flow, part = c("flow"), ("curve", "label")
    is_sweep = (flow.n_unique() >= _LEAST_POINTS) & (flow.max() - flow.min() > 0.2 * flow.max())
    points = points.filter(is_sweep.over(part).all().over("curve"), c("label").n_unique().over("curve") > 1)
    if points.is_empty():
        return points["curve"]
    points = points.join(_zigzagging(points, "label"), on="curve", how="anti", maintain_order="left")
    points = points.with_columns(is_first=c("label").eq_missing(c("label").first().over("curve"))).sort(
        "curve", "flow", ~c("is_first")
    )
    own = {name: pl.when("is_first").then(name) for name in ("flow", "head")}
    low, high = (
        {name: fill(value).over("curve") for name, value in own.items()}
        for fill in (pl.Expr.forward_fill, pl.Expr.backward_fill)
    )
    share = (flow - low["flow"]) / (high["flow"] - low["flow"])
    first_head = (
        pl.when(flow == low["flow"]).then(low["head"]).otherwise(low["head"] + share * (high["head"] - low["head"]))
    )
    gaps = points.with_columns(gap=(c("head") - first_head).abs() / c("head").max().over("curve")).filter(
        ~c("is_first")
    )
    return gaps.group_by(part).agg(c("gap").median()).filter(c("gap") > _APART)["curve"].unique()


def jumps_back(flow: pl.Expr) -> pl.Expr:
    """True where the flow steps against its usual direction, and further than for a repeated reading."""
    step = flow.diff()
    return step * step.sign().sum().sign() < -_RESTART * (flow.max() - flow.min())


def _restarts() -> list[pl.Expr]:
    """Sweeps numbered from 1: where the flow jumps back against its usual way, or else where it turns round."""
    step, span = c("flow").diff(), c("flow").max() - c("flow").min()
    way = pl.when(step.abs() > 0.02 * span).then(step.sign())
    turns = way != way.forward_fill().shift()
    stays = turns.shift(-1) & way.is_null()  # the last flow, read again for the next pump
    turns = stays.fill_null(False) | (turns & way.shift().is_not_null()).fill_null(False)
    return [(start.fill_null(False).cum_sum() + 1).over("curve") for start in (jumps_back(c("flow")), turns)]


def tell_apart(points: pl.DataFrame, labels: Mapping[str, pl.Expr]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Splits `unordered` points into curves. Returns two frames.

    The first has the points that were split: their position, what told them apart (`by`), and their `label`.
    The second has each `curve` with several heads for one flow that nothing tells apart.
    """
    parted = [pl.DataFrame(schema={"position": pl.UInt32, "by": pl.String, "label": pl.String})]
    is_read = (c("flow").is_finite() & c("head").is_finite()).fill_null(False)
    ways = [(key, label.forward_fill().over("curve")) for key, label in labels.items()]
    for by, label in (*ways, *((RESTART, label) for label in _restarts())):
        if points.is_empty():
            break
        labelled = points.with_columns(label=label.cast(pl.String))
        is_parted = c("curve").is_in(_separated(labelled.filter(is_read)).implode())
        parted.append(labelled.filter(is_parted).select("position", by=pl.lit(by), label="label"))
        points = points.filter(~is_parted)
    return pl.concat(parted), _zigzagging(points.filter(is_read))


def split_message() -> pl.Expr:
    """For rows with `by` and `count`."""
    by = pl.when(c("by") == RESTART).then("by").otherwise(pl.format('the column "{}"', "by"))
    return pl.format("the rows have several heads for one flow, so they were split into {} curves by {}.", "count", by)


def mixed_faults(points: pl.DataFrame, mixed: pl.DataFrame, labels: Mapping[str, pl.Expr]) -> pl.DataFrame:
    """A fault at the first point of each mixed curve, naming the columns that vary within it."""
    varying = (pl.when(label.n_unique() > 1).then(pl.lit(quoted(key))) for key, label in labels.items())
    firsts = (
        points.join(mixed, on="curve", how="semi", maintain_order="left")
        .group_by("curve", maintain_order=True)
        .agg(
            c("table", "position", "source_row").first(),
            keys=pl.concat_str(pl.lit(None, pl.String), *varying, separator=", ", ignore_nulls=True).first(),
        )
    )
    cause = "the rows have several heads for one flow, so they are more than one curve, and nothing tells them apart."
    has_candidates = c("keys") != ""
    return firsts.select(
        "table",
        "position",
        "source_row",
        fault_code=pl.lit("several_heads"),
        fault=pl.when(has_candidates).then(pl.format(f"{cause} {{}} might.", "keys")).otherwise(pl.lit(cause)),
        fault_remedy=pl.when(has_candidates)
        .then(remedy_column(Choose("curve_label")))
        .otherwise(remedy_column(_ADD_A_LABEL)),
        fault_subject=pl.lit(None, pl.String),
    )
