"""Tries the plausible choices of unit and column on the numbers, and ranks them by what a pump can do."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from pipelines.readers.columns.plan import FIELD, RIVAL_RESULT, TESTS, ColumnMapping, Plan
from pipelines.readers.values.conversion import default_sources, fractions, in_per_cent, in_stored_units, keyed_mappings
from transforms.fields import FIELDS, with_all_readings
from transforms.kinds import Kind
from transforms.physics import credibility
from transforms.units.convert import Conversion, conversion

c = pl.col
_ROWS_TRIED = 8  # of a test: enough for a median, and few enough to try thousands of choices at once
_ROWS_AT_ONCE = 1_000_000
CLOSER = 0.015  # a choice that meets the lab's results by this much more rules out another: kgf/cm² is 2 % off bar
# A rating is tried as the reading of a pump that meets it.
_AS_READING = {f"rated_{name}": name for name in ("flow", "head", "speed", "motor_input", "efficiency", "density")}
_AS_READING |= {"rated_power": "shaft_power"}


class Choice(NamedTuple):
    """One way to read a column or a pair."""

    cells: str  # c0, a1…, as in a block
    mapping: ColumnMapping  # as it stands
    field: str
    unit: str
    rarity: float = 0.0  # how much less likely than the first choice, on the scale of credibility.oddness


Doubt = Sequence[Choice]  # of which exactly one holds


def reading_name(plan: Plan, name: str) -> str:
    """A bare "power" is the one that the pump takes, unless another column gives that."""
    if name == "power" and credibility.POWER_SOURCES.isdisjoint(each.name for each in plan.keyed.values()):
        return "shaft_power"
    return name if plan.target == TESTS else _AS_READING.get(name, name)


def least_efficiency_pct(kind: Kind) -> float:
    return credibility.LEAST_JET_EFFICIENCY_PCT if kind.name == "jet" else credibility.EFFICIENCY_PCT[0]


def loose_number(cells: pl.Expr) -> pl.Expr:
    """For cells that were not read as numbers. Good enough to compare with, and never stored."""
    return (
        cells.cast(pl.String).str.replace(",", ".", literal=True).str.strip_chars(" %").cast(pl.Float64, strict=False)
    )


def rival_results(plan: Plan) -> dict[str, list[pl.Expr]]:
    """The lab's results that stand in several columns."""
    results = defaultdict(list)
    for key, mapping in keyed_mappings(plan).items():
        if mapping.why == RIVAL_RESULT and (how := conversion(FIELDS[mapping.name], mapping.unit)):
            results[mapping.name].append(how.apply(loose_number(c(key))))
    return results


def _summaries(
    rows: pl.DataFrame, plan: Plan, kind: Kind, doubts: Sequence[Doubt], trials: pl.DataFrame
) -> pl.DataFrame:
    sources: dict[str, list[tuple[pl.Expr, Conversion]]] = defaultdict(list)
    in_doubt = {choice.cells for doubt in doubts for choice in doubt}
    for number, doubt in enumerate(doubts):
        for index, choice in enumerate(doubt):
            value = pl.when(c(f"doubt_{number}") == index).then(choice.cells)
            sources[choice.field].append((value, conversion(FIELDS[choice.field], choice.unit) or Conversion()))
    for key, mapping in keyed_mappings(plan).items():
        if mapping.use == FIELD and mapping.is_number and key not in in_doubt:
            sources[mapping.name].append((c(key), mapping.conversion))
    for name, source in default_sources(plan).items():
        sources[name].append(source)
    readings = {reading_name(plan, name): ways for name, ways in sources.items() if FIELDS[name].is_number}
    tried = rows.join(trials, how="cross").with_columns(test_key=c("test_key") * trials.height + c("trial"))
    tried = in_stored_units(tried, readings)
    measured = kind.measure(with_all_readings(in_per_cent(tried, fractions(tried, "test_key"))))
    summary = credibility.summarised(measured, readings.keys(), rival_results(plan))
    if credibility.POWER_SOURCES.isdisjoint(readings):  # the file's own efficiency is the same under every choice
        summary = summary.with_columns(efficiency_pct=pl.lit(None, pl.Float64))
    return summary.with_columns(trial=c("test_key") % trials.height, test_key=c("test_key") // trials.height)


def ranked(
    rows: pl.DataFrame, plan: Plan, kind: Kind, doubts: Sequence[Doubt], trials: Sequence[tuple[int, ...]]
) -> pl.DataFrame:
    """A row for each test and trial, the best of each test first. A trial is an index into each doubt.

    `rows` have test_key and the cells as they stand in the file. `is_credible` marks the trials that the numbers
    cannot tell from the best: none is absurd, and none is further from the lab's own results.
    """

    def rarity(trial: tuple[int, ...]) -> float:
        choices = [doubt[index] for doubt, index in zip(doubts, trial, strict=True)]
        gauges = {choice.unit for choice in choices if FIELDS[choice.field].dimension == "pressure"}
        return sum(choice.rarity for choice in choices) + 0.3 * len(gauges)  # a rig's gauges are mostly alike

    frame = pl.DataFrame(list(trials), {f"doubt_{i}": pl.Int64 for i in range(len(doubts))}, orient="row")
    frame = frame.with_columns(
        trial=pl.int_range(pl.len()), rarity=pl.Series(list(map(rarity, trials)), dtype=pl.Float64)
    )
    step = (pl.len() + _ROWS_TRIED - 1) // _ROWS_TRIED
    rows = rows.filter((pl.int_range(pl.len()) % step == 0).over("test_key"))
    tests_at_once = max(1, _ROWS_AT_ONCE // (_ROWS_TRIED * frame.height))
    parts = rows.with_columns(part=c("test_key").rle_id() // tests_at_once).partition_by("part")
    summary = pl.concat(_summaries(part, plan, kind, doubts, frame) for part in parts)
    absurdities = credibility.absurdities(least_efficiency_pct(kind), is_one_curve=plan.target == TESTS)
    at_odds = credibility.disagreements()
    misses = {name: c(f"{name}_miss") for name in credibility.RESULTS}
    summary = (
        summary.join(frame.select("trial", "rarity"), on="trial")
        .with_columns(
            is_absurd=pl.any_horizontal(absurdities.values()),
            at_odds=pl.sum_horizontal(at_odds.values()),
            miss=pl.sum_horizontal(pl.when(miss <= credibility.AGREEMENT).then(miss) for miss in misses.values()),
            agreements=pl.sum_horizontal(miss <= credibility.AGREEMENT for miss in misses.values()),
            oddness=credibility.oddness() + c("rarity"),
        )
        .with_columns(is_contradicted=(c("at_odds") > 0) & (c("agreements") == 0))
        .with_columns(standing=100 * c("is_absurd").cast(pl.Int64) + c("at_odds") - c("agreements").cast(pl.Int64))
        .with_columns(is_credible=~c("is_absurd") & (c("standing") == c("standing").min().over("test_key")))
        .with_columns(
            c("is_credible") & (c("miss") <= pl.when("is_credible").then("miss").min().over("test_key") + CLOSER)
        )
    )
    return summary.sort("test_key", ~c("is_credible"), "standing", "oddness", "trial")
