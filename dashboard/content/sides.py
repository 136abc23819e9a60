"""The answer to "is this supplier worse?", in words and figures."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from dashboard.content.blocks import Notice, Table, Tone
from dashboard.content.columns import Column
from transforms.statistics.diagnosis.candidates import LEAST_UNITS
from transforms.statistics.diagnosis.regression import Contrast
from transforms.statistics.diagnosis.sides import (
    BY_MODEL,
    CHANCE,
    DIFFERS,
    FEW,
    LEAST_BATCHES,
    MATTERS,
    SAME,
    TIED,
    WIDE,
    Gap,
    extra_failures,
)
from transforms.statistics.diagnosis.wording import listed
from transforms.statistics.metrics import WITH_YIELD, YIELD
from warehouse.settings import Costs

_WHY_NOT = {
    BY_MODEL: "the model or its rating differs too, so no like pumps are on both sides",
    FEW: f"too few pumps; each side needs {LEAST_UNITS} in {LEAST_BATCHES} batches, of the same models",
    CHANCE: "it may be chance, as several things are compared at once",
    WIDE: "the interval holds both no difference and one that matters",
}
_TITLES = ("Measure", "Difference (95 % interval)", "Result", "Allowing for models only", "Pumps", "Other pumps")


class Names(NamedTuple):
    own: str  # such as "Supplier Foundry B"
    others: str
    is_judged: bool  # whether lower means worse: not so for a rig, which only reads, nor for a person


def factor_name(factor: str) -> str:
    return factor.replace("_", " ")


def measure_name(gap: Gap) -> str:
    return WITH_YIELD[gap.metric].noun.capitalize()


def _factors(factors: Sequence[str]) -> str:
    return listed([factor_name(factor) for factor in sorted(set(factors))])


def _figure(gap: Gap, contrast: Contrast | None) -> str | None:
    if contrast is None:
        return None
    effect, reach, unit = contrast.effect, contrast.reach(), WITH_YIELD[gap.metric].difference_unit
    low, high = effect - reach, effect + reach
    if gap.metric == YIELD:
        effect, low, high = (min(max(points, -100), 100) for points in (effect, low, high))
    return f"{effect:+z.1f} {unit} ({low:+z.1f} to {high:+z.1f})"


def _moves(gap: Gap) -> str:
    assert gap.contrast
    about, effect = WITH_YIELD[gap.metric], gap.contrast.effect
    return f"{about.noun} is {abs(effect):.1f} {about.difference_unit} {'lower' if effect < 0 else 'higher'}"


def _why_not(gap: Gap) -> str:
    if gap.verdict == TIED:
        return f"the two sides also differ in {_factors(gap.rivals)}"
    if gap.verdict == WIDE and gap.blurred_by:
        return f"{_WHY_NOT[WIDE]}, and the sides partly differ in {_factors(gap.blurred_by)}"
    return _WHY_NOT[gap.verdict]


def _is_real(gap: Gap) -> bool:
    """The pumps do differ, whatever the cause."""
    return gap.verdict == DIFFERS or (gap.verdict == TIED and gap.is_clear)


def _result(gap: Gap) -> str:
    if gap.verdict == SAME:
        return "No difference that matters"
    if gap.contrast and _is_real(gap):
        way = "Lower" if gap.contrast.effect < 0 else "Higher"
        return f"{way}, cause not known" if gap.rivals else way
    return "Cannot tell"


def answer(gaps: Sequence[Gap], names: Names, *, has_alarm: bool = False) -> Notice:
    """`has_alarm`: an alarm blames this side for some of these pumps."""
    real = [gap for gap in gaps if _is_real(gap)]
    untold: dict[str, list[str]] = {}
    for gap in gaps:
        if gap.verdict != SAME and not _is_real(gap):
            # Where another measure differs, the rivals are named once, with that one.
            why = _WHY_NOT[CHANCE] if real and gap.verdict == TIED else _why_not(gap)
            untold.setdefault(why, []).append(WITH_YIELD[gap.metric].noun)
    words = [f"Cannot tell for {listed(nouns)}: {why}." for why, nouns in untold.items()]
    if same := [WITH_YIELD[gap.metric].noun for gap in gaps if gap.verdict == SAME]:
        words.insert(0, f"No difference that matters in {listed(same)}{', on average' if has_alarm else ''}.")
    if any(_is_explained(gap) for gap in gaps):
        words.append("The pumps do differ until the other things on record are allowed for, so those may be the cause.")
    if not real:
        if has_alarm:
            return Notice(" ".join(words), "warning", f"{names.own}: no clear difference overall, but see its alarm")
        title = "The data cannot tell"
        if same:
            title = words.pop(0).removesuffix(".")
        return Notice(" ".join(words), "info", title)

    are_lower = {gap.contrast.effect < 0 for gap in real if gap.contrast}
    title = f"{names.own}: {listed([_moves(gap) for gap in real])}"
    tone: Tone = "warning"
    if rivals := [rival for gap in real for rival in gap.rivals]:
        words.insert(0, f"The two sides also differ in {_factors(rivals)}. The data cannot tell which is the cause.")
        if not names.is_judged:
            return Notice(" ".join(words), "info", "The pumps differ, but the data cannot tell why")
    if names.is_judged and are_lower == {True}:
        title, tone = f"Worse. {title}", "error"
    return Notice(" ".join(words), tone, title)


def _is_explained(gap: Gap) -> bool:
    if gap.plain is None or gap.contrast is None or _is_real(gap):
        return False
    size = abs(gap.plain.effect)
    return size > max(gap.plain.reach(0.01), MATTERS[gap.metric], 2 * abs(gap.contrast.effect))


def gaps_table(gaps: Sequence[Gap]) -> Table:
    rows = [
        (measure_name(g), _figure(g, g.contrast), _result(g), _figure(g, g.plain), g.pumps, g.other_pumps) for g in gaps
    ]
    frame = pl.DataFrame(rows, _TITLES, orient="row")
    return Table("differences", frame, [Column(title, title) for title in _TITLES])


def cost_facts(gaps: Sequence[Gap], failures: int, costs: Costs) -> list[tuple[str, str]]:
    """`failures` are those of the side itself."""
    gap = next((gap for gap in gaps if gap.metric == YIELD and gap.contrast), None)
    if gap is None:
        return []
    best, low, high = extra_failures(gap, failures)

    def amount(each: float, unit: str) -> str:
        interval = f"{low * each:z,.0f} to {high * each:z,.0f}"
        return f"{best * each:z,.0f}{unit} ({interval}){'' if _is_real(gap) else ', not proven'}"

    facts = [("Extra failures", amount(1, ""))]
    if costs.failure:
        facts.append(("Their cost", amount(costs.failure, f" {costs.currency}")))
    return facts


def method(gaps: Sequence[Gap]) -> str:
    factors = sorted({factor_name(factor) for gap in gaps for factor in gap.allowed_for})
    limits = [
        f"{MATTERS[metric]:g} {WITH_YIELD[metric].difference_unit} of {WITH_YIELD[metric].noun}" for metric in MATTERS
    ]
    return (
        f"Allowed for: {', '.join(['model', 'batch', *factors])}. Each pump counts once, by its first test. "
        f"A difference matters from {listed(limits, 'or')}. A difference shows what goes together, and is no proof."
    )
