"""Plain flow and head beside a title or a remark which suggests that they are corrected to rated speed already."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pipelines.readers.columns.corrected import EXPONENTS, SAME_SPEED, corrected_name, only_corrected
from pipelines.readers.columns.figures import Outside, figures, outside_of, remarks
from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.corrected_marks import hint_of_correction, speeds_named
from pipelines.readers.profiles import Default
from transforms.fields import fields_with
from transforms.kinds.conditions import VERDICT_IN_DOUBT
from transforms.remedies import Say, SetColumns, quoted

MAY_BE_CORRECTED = "may_be_corrected"
_NO = re.compile(r"(?i)|-|0|n|n/?a|no|non|none|not .*|nein|não|нет|否|false|off")


class _Remark(NamedTuple):
    said: str
    key: str  # by which a profile can leave it out
    is_of_rated_speed: bool  # False if it names another speed than the rated one


def _is_tested_at(rpm: float, speeds: list[float]) -> bool:
    return any(abs(speed - rpm) <= SAME_SPEED * rpm for speed in speeds)


def _names_another_than(rated: list[float], text: str) -> bool:
    named = {round(rpm) for _, rpm in speeds_named(text, None)}
    return bool(rated) and not named <= set(map(round, rated))


def _ticked(resolver: ColumnResolver, outside: Outside) -> Iterator[tuple[str, str]]:
    """Names such as "Speed corrected" that are not answered with no, each as its own key and text."""
    unknown = [(resolver.columns[index].heading, index) for index in resolver.unknown()]
    for heading, index in (*unknown, *((pair.heading, None) for pair in outside.pairs if pair.is_unknown)):
        if hint_of_correction(heading.name):
            answers = [resolver.value_above(heading)] if index is None else resolver.cells(index)
            if not all(map(_NO.fullmatch, answers)):
                yield heading.name, heading.name


@question
def _remark(resolver: ColumnResolver, outside: Outside) -> _Remark | None:
    """The first text that states a correction, or that names a speed at which no reading was taken."""
    rated, speeds = figures(resolver, "rated_speed", outside), figures(resolver, "speed", outside)
    for key, text in (*remarks(resolver, outside), *_ticked(resolver, outside)):
        named = speeds_named(text, rated[0] if rated else None)
        others = (words for words, rpm in named if speeds and not _is_tested_at(rpm, speeds))
        said = hint_of_correction(text) or next(others, "")
        if said and (key or said) not in outside.ignored:
            return _Remark(said, key or said, not _names_another_than(rated, said.lower()))
    return None


@question
def _marked_with_another_speed(resolver: ColumnResolver, outside: Outside) -> int | None:
    """A column such as "Flow @ 1450 rpm" would be taken back from the rated speed, which it is not at."""
    rated = figures(resolver, "rated_speed", outside)
    for index in resolver.having(*map(corrected_name, EXPONENTS)):
        if _names_another_than(rated, resolver.columns[index].heading.full_text):
            return index
    return None


def _warn(resolver: ColumnResolver, remark: _Remark) -> None:
    cause = (
        f"the file says {quoted(remark.said)}, but flow and head are taken as measured at the speed that it gives. "
        "If they are corrected already,"
    )
    lines = tuple(resolver.line(at, corrected_name(resolver.columns[at].name)) for at in resolver.having(*EXPONENTS))
    if_so = SetColumns(lines) if remark.is_of_rated_speed else Say("give that speed in place of the test's.")
    if_not = Say(advice.ignore_if_not(remark.key))
    resolver.add_finding("warning", MAY_BE_CORRECTED, cause, if_so, if_not)
    resolver.doubts.setdefault(VERDICT_IN_DOUBT, remark.key)


def settle_corrected_readings(resolver: ColumnResolver) -> None:
    """Results that the lab has taken to rated speed are at that speed, and must not be corrected a second time."""
    usable = resolver.usable
    outside = outside_of(resolver)
    if only_corrected(usable) and (index := _marked_with_another_speed(resolver, outside)) is not None:
        cause = f"{resolver.title(index)} is not at the rated speed. If it is as measured,"
        marked = resolver.having(*map(corrected_name, EXPONENTS))
        lines = tuple(resolver.line(at, resolver.columns[at].name.removeprefix("corrected_")) for at in marked)
        resolver.add_finding("warning", "other_speed", cause, SetColumns(lines))
        resolver.add_doubt(resolver.columns[index].heading, VERDICT_IN_DOUBT)
    # Beside corrected columns, a remark speaks of those. Gauges are never corrected.
    is_as_measured = not usable.isdisjoint((*fields_with("head_gauge"), "corrected_flow", "corrected_head"))
    rated = next((pair for pair in resolver.pairs if pair.name == "rated_speed"), None)
    if "head" not in usable or is_as_measured or not ("speed" in usable or rated):
        return
    if not (remark := _remark(resolver, outside)):
        return
    if "speed" in usable:
        _warn(resolver, remark)
    elif rated and remark.is_of_rated_speed and (value := resolver.value_above(rated.heading)).isdecimal():
        speed = Default("speed", value, rated.unit)
        resolver.profile = replace(resolver.profile, test=(*resolver.profile.test, speed))
        message = (
            f'the file says "{remark.said}", so its results are taken as at the rated speed, {value} {rated.unit}.'
        )
        resolver.add_finding("info", "assumed_speed", message)
