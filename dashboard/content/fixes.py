"""Whether a fix worked, in words. For the alarm, and for the monthly review."""

from collections.abc import Sequence

import polars as pl

from dashboard.content.blocks import Table
from dashboard.content.columns import Column
from transforms.statistics.diagnosis.fixes import EARLY, FAILED, UNKNOWN, WORKED
from transforms.statistics.diagnosis.stories import POOR_YIELD_PCT
from transforms.statistics.diagnosis.wording import counted
from transforms.statistics.metrics import WITH_YIELD
from warehouse.queries.fixes import Fix

_VERDICTS = {WORKED: "It worked", FAILED: "It did not work", UNKNOWN: "The data cannot tell"}
_TITLES = {"alarm": "Alarm", "action": "Action", "day": "Done on", "result": "Result", "evidence": "Evidence"}


def fix_subject(fix: Fix) -> str:
    return f"{fix.model}: {fix.alarm}" if fix.model else fix.alarm[0].upper() + fix.alarm[1:]


def fix_result(fix: Fix) -> str:
    if fix.outcome.verdict == EARLY:
        return f"Too early, about {fix.outcome.more_pumps:,} more pumps"
    return _VERDICTS[fix.outcome.verdict]


def fix_figures(fix: Fix) -> list[tuple[str, str]]:
    outcome = fix.outcome
    if fix.metric is None or outcome.fault is None:
        return []
    metric = WITH_YIELD[fix.metric]
    noun = f"Scatter of {metric.noun}" if fix.is_scatter else metric.noun[0].upper() + metric.noun[1:]
    if outcome.verdict != UNKNOWN and outcome.margin is None:  # yields themselves, and not gaps
        style, unit, goal = ".0f", "%", f"above {POOR_YIELD_PCT} %"
    else:
        style, unit = "+z.1f", metric.difference_unit
        goal = f"within ±{outcome.margin:.1f} {unit} of the usual" if outcome.margin else ""
    figures = [(f"{noun} before", f"{outcome.fault:{style}} {unit}")]
    if outcome.left is not None:
        interval = f"{outcome.low:{style}} to {outcome.high:{style}}"
        figures.append((f"{noun} since", f"{outcome.left:{style}} {unit} ({interval})"))
    if goal:
        figures += [("Goal", goal), ("Watched", counted(outcome.pumps, "pump"))]
    return figures


def why_unknown(fix: Fix) -> str:
    if fix.outcome.verdict != UNKNOWN:
        return ""
    if fix.outcome.left is not None:
        return "The watch has ended, and the level is neither clearly back nor clearly off."
    return "There are no like pumps to compare with, or this alarm has no level to watch. See the model's trend."


def fixes_table(fixes: Sequence[Fix]) -> Table:
    rows = []
    for fix in fixes:
        figures = "".join(f"{name}: {value}. " for name, value in fix_figures(fix))
        rows.append((fix_subject(fix), fix.action, fix.day, fix_result(fix), f"{figures}{why_unknown(fix)}".strip()))
    schema = {name: pl.Date if name == "day" else pl.String for name in _TITLES}
    frame = pl.DataFrame(rows, schema, orient="row")
    return Table("Fixes and their results", frame, [Column(*pair) for pair in _TITLES.items()])
