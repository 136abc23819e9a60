"""Logger files: finds the steady stretches, and reduces each to one point."""

from itertools import groupby, pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipelines.readers.readout import findings_of
from transforms.fields import FIELDS, fields_with

c = pl.col
Floats = NDArray[np.float64]
SHORTEST_LOG = 20
_SHORTEST_PLATEAU = 8
_SPIKE_WINDOW = 5
_TOLERANCE = 0.01  # of a channel's largest value
_LEAST_STEADY_SHARE = 0.3
_FLOWS = ("flow", *sorted(fields_with("flow_gauge")))
_HEADS = (*sorted(fields_with("head_gauge")), "head")
_COUNTERS = (FIELDS["point_no"].column, FIELDS["elapsed_time"].column)


def _levels(log: pl.DataFrame) -> Floats:
    """Flow, head and speed without their spikes, each in multiples of its tolerance; a column for each."""
    channels = []
    for name in (*_FLOWS, *_HEADS, "speed"):
        if FIELDS[name].column not in log.columns or log[FIELDS[name].column].count() < _SHORTEST_PLATEAU:
            continue
        values = log[FIELDS[name].column].fill_null(strategy="forward").fill_null(strategy="backward")
        smooth = values.rolling_median(_SPIKE_WINDOW, center=True, min_samples=1).to_numpy()
        # A robust standard deviation: 1.4826 × the median absolute value, for normal noise. Second differences
        # remove the trend, and have 6 times the variance of the noise (1² + 2² + 1²).
        noise = 1.4826 * np.median(np.abs(np.diff(values.to_numpy(), 2))) / np.sqrt(6)
        tolerance = max(_TOLERANCE * np.abs(smooth).max(), 2.5 * noise)
        if tolerance > 0:
            channels.append(smooth / tolerance)
    return np.column_stack(channels) if channels else np.zeros((log.height, 0))


def _pieces(levels: Floats) -> list[tuple[int, int]]:
    """Cuts at the clearest change of level until each piece stays within its tolerance."""
    pieces, pending = [], [(0, len(levels))]
    while pending:
        start, end = pending.pop()
        piece = levels[start:end]
        if len(piece) < _SHORTEST_PLATEAU:
            continue
        if np.ptp(piece, axis=0).max() <= 2:
            pieces.append((start, end))
            continue
        before = np.arange(1, len(piece))
        shift = np.abs(np.cumsum(piece - piece.mean(axis=0), axis=0)[:-1]).max(axis=1)
        cut = start + 1 + int(np.argmax(shift / np.sqrt(before * (len(piece) - before))))
        pending += [(cut, end), (start, cut)]
    return pieces


def _without_ramps(pieces: list[tuple[int, int]], levels: Floats) -> list[tuple[int, int]]:
    """A slow ramp is cut into pieces that all slope; a plateau that drifts a little is kept."""

    def slopes(piece: tuple[int, int]) -> bool:
        stretch = levels[slice(*piece)]
        third = len(stretch) // 3
        return bool(np.abs(np.median(stretch[:third], axis=0) - np.median(stretch[-third:], axis=0)).max() > 0.5)

    kept = []
    for do_slope, group in groupby(pieces, slopes):
        run = list(group)
        longest = max(end - start for start, end in run)
        # A true ramp takes about as long over each piece, and moves on from one to the next.
        is_chain = sum(after[0] - before[1] < longest for before, after in pairwise(run)) >= 2
        if not (do_slope and is_chain and np.ptp(levels[run[0][0] : run[-1][1]], axis=0).max() > 4):
            kept += run
    return kept


def find_plateaus(levels: Floats) -> NDArray[np.int64]:
    """For each sample the number of its plateau, or −1."""
    labels = np.full(len(levels), -1)
    pieces = _without_ramps(_pieces(levels), levels) if levels.size else []
    medians = [np.median(levels[start:end], axis=0) for start, end in pieces]
    steps = [np.abs(after - before).max() > 1 for before, after in pairwise(medians)]
    for (start, end), number in zip(pieces, np.cumsum([0, *steps]), strict=False):
        labels[start:end] = number
    return np.where(np.isin(labels, _pauses(labels, levels)), -1, labels)


def _pauses(labels: NDArray[np.int64], levels: Floats) -> NDArray[np.intp]:
    """Stretches that are far shorter than the others, or short and hardly apart from a neighbour."""
    counts = np.bincount(labels[labels >= 0])
    if counts.size < 2:
        return np.array([], np.intp)
    medians = np.array([np.median(levels[labels == number], axis=0) for number in range(counts.size)])
    steps = np.abs(np.diff(medians, axis=0)).max(axis=1)
    is_close = np.minimum(np.append(steps, np.inf), np.insert(steps, 0, np.inf)) < 4
    typical = np.median(counts[labels[labels >= 0]])
    is_fragment = is_close & (counts < typical / 4)
    return np.flatnonzero(is_fragment | (counts < np.median(counts[~is_fragment]) / 4))


def _is_running(log: pl.DataFrame) -> pl.Expr:
    """A pump at rest gives no head and has no speed."""
    signs = [FIELDS[name].column for name in (*_HEADS, "speed") if FIELDS[name].column in log.columns]
    flows = [FIELDS[name].column for name in _FLOWS if FIELDS[name].column in log.columns]
    return pl.any_horizontal(
        pl.lit(False), *((c(name) > 0.03 * c(name).max()).fill_null(False) for name in signs + flows)
    )


def reduce_log(log: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame | None, str | None]:
    """The readings of one test as points, their fluctuations and a note; unchanged if it is no log."""
    labels = find_plateaus(_levels(log))
    if (labels >= 0).mean() < _LEAST_STEADY_SHARE:
        return log, None, None
    numbers = [name for name in log.columns if name not in ("test_key", "source_row")]
    steady = log.with_columns(plateau=labels).filter(c("plateau") >= 0)
    points = steady.group_by("plateau", maintain_order=True).agg(
        c("test_key", "source_row").first(), c(numbers).median(), samples=pl.len()
    )
    running = points.filter(_is_running(points))
    points = running if running.height else points
    measured = [name for name in numbers if name not in _COUNTERS and log[name].drop_nulls().n_unique() > 1]
    spreads = (
        steady.group_by("plateau")
        .agg(c(measured).std())
        .unpivot(index="plateau", variable_name="field", value_name="std_dev")
    )
    fluctuations = (
        points.select("plateau", "test_key", "source_row", "samples").join(
            spreads, on="plateau", maintain_order="left_right"
        )
        if measured
        else None
    )
    note = (
        f"a log of {log.height} samples was reduced to {points.height} "
        "steady point(s), each the median of its "
        f"samples. {log.height - points['samples'].sum()} samples, "
        "unsteady or with the pump at rest, were left out."
    )
    return points.select(log.columns).drop(_COUNTERS[0], strict=False), fluctuations, note


def reduce_logs(
    tests: pl.DataFrame, readings: pl.DataFrame
) -> tuple[pl.DataFrame, list[pl.DataFrame], list[pl.DataFrame]]:
    """Readings with the logs of these tests reduced, their fluctuations, and findings."""
    flows = [FIELDS[name].column for name in _FLOWS if FIELDS[name].column in readings.columns]
    if not flows or readings["test_key"].rle().struct.field("len").lt(SHORTEST_LOG).all():
        return readings, [], []
    # In a log the flow mostly stays where it was; in a table of points it moves on with every row.
    flow = pl.coalesce(flows)
    stays = (flow.diff().abs() <= 0.5 * (flow.max() - flow.min()) / pl.len()) | (
        flow.diff().sign() != flow.diff().shift().sign()
    )
    sizes = readings.group_by("test_key").agg(pl.len(), stays=stays.mean())
    logs = tests.join(sizes.filter(c("len") >= SHORTEST_LOG, c("stays") > 0.4), on="test_key", how="semi")
    parts, fluctuations, findings = [readings.join(logs, on="test_key", how="anti")], [], []
    samples = readings.join(logs, on="test_key", how="semi", maintain_order="left")
    for (key,), log in samples.partition_by("test_key", as_dict=True).items():
        points, spreads, note = reduce_log(log)
        parts.append(points)
        if spreads is not None:
            fluctuations.append(spreads.drop_nulls("std_dev"))
        if note:
            findings.append(findings_of(logs.filter(c("test_key") == key), "info", "log_reduced", note))
    return pl.concat(parts, how="diagonal").sort("test_key", maintain_order=True), fluctuations, findings
