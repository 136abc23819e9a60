"""Changes, their causes and rig faults in plain sentences."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from transforms.statistics.diagnosis.factors import ODD_PUMP, PLAN, RATING, RIG
from transforms.statistics.diagnosis.plans import plan_can_explain
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.metrics import METRICS, WITH_YIELD, YIELD

Row = Mapping[str, Any]
_MOST_NAMED = 4
LEAST_FAILURES = 2  # one failure can be any pump's bad luck
_FAILING_SHARE = 0.1
_MOVES = {"high": "high", "low": "low", "wide": "scattered", "odd": "in an unusual pattern"}
BY_CHANCE = "This may be chance."
_BY_PLAN = "Other test points give a slightly different result for the same pumps, so this needs no action."


def day_text(moment: date) -> str:
    return f"{moment.day} {moment:%b %Y}"


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith(("ch", "ss")) else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def listed(names: Sequence[str], joint: str = "and") -> str:
    """A long list is cut short.

    >>> listed(["A", "B", "C"], "or"), listed(list("ABCDEFG"))
    ('A, B or C', 'A, B, C, D and 3 more')
    """
    shown = list(names)
    if len(shown) > _MOST_NAMED + 1:
        shown = [*shown[:_MOST_NAMED], f"{len(shown) - _MOST_NAMED} more"]
    parts = [", ".join(shown[:-1]), *shown[-1:]]
    return f" {joint} ".join(part for part in parts if part)


def _unit(metric: str) -> str:
    return WITH_YIELD[metric].difference_unit


def amount(size: float, metric: str) -> str:
    digits = 2 if abs(size) < 0.95 else 1
    if metric == YIELD:
        digits = 0
    return f"{abs(size):.{digits}f} {_unit(metric)}"


def _moved(size: float, metric: str) -> str:
    return f"{amount(size, metric)} {'high' if size > 0 else 'low'}"


def moves(signals: Collection[tuple[str, str]]) -> str:
    """From pairs of metric and direction."""
    moved = {(WITH_YIELD[name].noun, direction) for name, direction in signals}
    phrases = []
    for noun in dict.fromkeys(metric.noun for metric in WITH_YIELD.values()):
        ways = [words for direction, words in _MOVES.items() if (noun, direction) in moved]
        if ways:
            phrases.append(f"{noun} is {listed(ways)}")
    return ", ".join(phrases)


def also_shows_in(metrics: Sequence[str], lead_metric: str) -> str:
    """Names the quantities other than that of the lead metric, each once. Empty if there are none."""
    nouns = dict.fromkeys(WITH_YIELD[metric].noun for metric in metrics)
    others = [noun for noun in nouns if noun != WITH_YIELD[lead_metric].noun]
    return f"It also shows in {listed(others)}." if others else ""


def cause_name(cause: Row) -> str:
    return f"{cause['factor'].replace('_', ' ')} {cause['level'] or ''}".strip()


def cause_key(cause: Row) -> tuple[str, str | None]:
    """Causes are compared by this, and never by their names."""
    return cause["factor"], cause["level"]


def _level_names(levels: Sequence[tuple[str, str]]) -> list[str]:
    return [cause_name({"factor": factor, "level": level}) for factor, level in levels]


def batch_label(name: str) -> str:
    """A batch's name as people read it. Views, addresses and commands keep the stored name of an undated group.

    >>> batch_label("Units 7 to 12"), batch_label("Units for Oslo")
    ('Pumps 7 to 12', 'Units for Oslo')
    """
    return re.sub(r"^Units (\d+ to \d+)$", r"Pumps \1", name)


def batch_name(row: Row, column: str) -> str:
    """Pumps that name no batch are grouped by day or in file order, and such a group's name says which."""
    name = batch_label(row[column])
    return f"batch {name}" if row["grouped_by"] == "batch" else name[:1].lower() + name[1:]


def batch_noun(row: Row) -> str:
    return "batch" if row["grouped_by"] == "batch" else "group"


def _within(row: Row) -> str:
    return "on" if row["grouped_by"] == "day" else "in"


def slope_text(cause: Row, metric: str) -> str:
    """The slope per 1, 0.1, 0.01 and so on of the number: the largest such step that moves the metric by 5 at most."""
    step = 10.0 ** min(0, math.floor(math.log10(5 / abs(cause["slope"])))) if cause["slope"] else 1.0
    size, each = cause["slope"] * step, f"{step:g} {cause['unit'] or ''}".strip()
    way = "rises" if size > 0 else "falls"
    return (
        f"{WITH_YIELD[metric].noun} {way} by {abs(size):.2g} {_unit(metric)} for each {each} more {cause_name(cause)}"
    )


def _with_support(causes: Sequence[Row], *supports: str) -> list[Row]:
    return [cause for cause in causes if cause["support"] in supports]


def named_causes(causes: Sequence[Row]) -> list[Row]:
    """The one cause, or those that fit equally well."""
    return _with_support(causes, "cause", "tied")


def is_by_rating(causes: Sequence[Row]) -> bool:
    return any(cause["factor"] == RATING for cause in _with_support(causes, "cause", "tied", "coincides"))


def is_only_plan(cause: Row, metric: str) -> bool:
    """Whether a cause, or a standing difference, lies in how the pumps are tested and not in the pumps."""
    is_alone = not cause.get("rivals") and cause.get("support", "cause") == "cause"
    return cause["factor"] == PLAN and is_alone and plan_can_explain(cause["size"], metric)


def has_many_failures(change: Row) -> bool:
    return bool(change["failed_units"] >= max(LEAST_FAILURES, _FAILING_SHARE * change["units"]))


def is_by_plan(change: Row, causes: Sequence[Row]) -> bool:
    """Where many pumps fail, someone must act, whatever the cause."""
    return not has_many_failures(change) and any(is_only_plan(cause, change["metric"]) for cause in causes)


def short_cause(causes: Sequence[Row]) -> str | None:
    if is_by_rating(causes):
        return "a changed rating"
    named = named_causes(causes)
    if named:
        return listed([cause_name(cause) for cause in named], "or")
    coinciding = [cause_name(cause) for cause in _with_support(causes, "coincides")]
    shared = [cause_name(cause) for cause in _with_support(causes, "untold")]
    if coinciding and shared:
        return f"cannot tell: {listed([*coinciding, *shared], 'or')}"
    return f"began with {listed(coinciding)}" if coinciding else None


def headline(change: Row, causes: Sequence[Row]) -> str:
    noun, named = WITH_YIELD[change["metric"]].noun, named_causes(causes)
    is_high, verb = change["direction"] == "high", "is" if change["is_current"] else "was"
    if named and named[0]["factor"] == ODD_PUMP:
        pumps = "one pump" if named[0]["units"] == 1 else counted(named[0]["units"], "pump")
        moved = _moved(named[0]["size"], change["metric"])
        return f"{change['model']}: {noun} {verb} {moved} in {pumps}, {named[0]['level']}"
    if change["shape"] == "drift":
        what = f"{noun} {verb} drifting {'up' if is_high else 'down'}"
    elif change["shape"] in ("scatter", "pattern"):
        how = "more scattered than usual" if change["shape"] == "scatter" else "following an unusual pattern"
        what = f"{noun} {verb} {how}"
    else:
        what = f"{noun} {verb} {_moved(named[0]['size'] if named else change['size'], change['metric'])}"
    if is_by_rating(causes):
        return f"{change['model']}: {what} under a changed rating"
    if named:
        return f"{change['model']}: {what} with {listed([cause_name(cause) for cause in named])}"
    where = f" {_within(change)} {batch_name(change, 'first_batch')}" if change["batches"] == 1 else ""
    return f"{change['model']}: {what}{where}"


def _start(row: Row, moment: datetime | None) -> str:
    day = f" ({day_text(moment)})" if moment and row["grouped_by"] != "day" else ""
    return batch_name(row, "first_batch") + day


def course(change: Row) -> str:
    """When it began, how far it has gone and where it is heading."""
    metric = change["metric"]
    start, noun = _start(change, change["first_tested_at"]), batch_noun(change)
    if change["shape"] != "drift":
        if change["batches"] == 1:
            return f"It shows {_within(change)} {start} alone."
        last = change["last_batch"] if change["grouped_by"] == "batch" else batch_name(change, "last_batch")
        start = f"the tests of {day_text(change['began_at'])}" if change["began_at"] else start
        return f"It began with {start} and shows in {counted(change['batches'], noun)}, to {last}."
    words = (
        f"It began about {start} and has moved {amount(change['size'], metric)} in "
        f"{counted(change['batches'], noun)}, {amount(change['slope'], metric)} a {noun}."
    )
    if change["batches_left"] is None:
        if change["tolerance"] is None:
            return words
        return f"{words} The data do not support saying when it will reach the tolerance."
    tolerance = f"the tolerance of {change['tolerance']:+.3g} {METRICS[metric].unit}"
    if change["batches_left"] < 0.5:
        return f"{words} The mean has reached {tolerance}."
    return (
        f"{words} At this rate the mean reaches {tolerance} in about "
        f"{counted(round(change['batches_left']), noun)} ({change['batches_left_low']:.0f} to "
        f"{change['batches_left_high']:.0f}); single pumps fail sooner."
    )


def rating_share(change: Row) -> str:
    if not change["rating_step_pct"]:
        return ""
    return (
        f"The rating changed at about that time. That explains {abs(change['rating_step_pct']):.2g} %, which is "
        "already taken out of this figure."
    )


def _failures(row: Row) -> str:
    if not row["decided_units"]:
        return f"It covers {counted(row['units'], 'pump')}"
    failed = f"{row['failed_units']:,}" if row["failed_units"] else "none"
    return f"Of the {counted(row['units'], 'pump')} tested, {failed} failed at first"


def toll(change: Row) -> str:
    """How many pumps the change covers, and how many of them failed."""
    return f"{_failures(change)}."


def _contrast(change: Row, cause: Row) -> str:
    metric = change["metric"]
    if cause["factor"] == ODD_PUMP:
        advice = "See the list of odd pumps."
        return f"The other pumps there are as usual. {advice}" if cause["other_units"] else advice
    if cause["level"] and cause["rest_size"] is None:
        return f"These pumps have {cause_name(cause)}, and other batches with it show the same."
    if cause["level"] is None:
        return f"From pump to pump, {slope_text(cause, metric)}. That explains {cause['explained_pct']:.0f} % of it."
    how = _moved(cause["size"], metric)
    if change["shape"] == "scatter":
        how = f"{amount(cause['size'], metric)} further from the centre"
    return (
        f"In the {cause['units']:,} pumps with {cause_name(cause)}, {WITH_YIELD[metric].noun} is {how}; "
        f"in the other {cause['other_units']:,} it moved by {amount(cause['rest_size'], metric)}."
    )


def _without_named_cause(change: Row, causes: Sequence[Row]) -> str:
    """The most that can be said: what began with the change, what may explain it, or what does not."""
    coinciding = [cause_name(cause) for cause in _with_support(causes, "coincides")]
    if coinciding:
        each_other = "each other or from " if len(coinciding) > 1 else ""
        return (
            f"It began together with {listed(coinciding)}, which cannot be told apart from "
            f"{each_other}anything else that changed then."
        )
    possible = []
    for cause in _with_support(causes, "possible"):
        slope = f" ({slope_text(cause, change['metric'])})" if cause["slope"] else ""
        possible.append(cause_name(cause) + slope)
    if possible:
        return f"It may go with {listed(possible, 'or')}, but the data cannot tell."
    cleared = sorted(cause["factor"].replace("_", " ") for cause in _with_support(causes, "no"))
    if _with_support(causes, "few"):
        return "Too few pumps show it to name a cause."
    if not cleared:
        return ""
    names = listed(cleared, "or") if len(cleared) <= _MOST_NAMED + 1 else "recorded attribute"
    if change["is_clear"] and change["shape"] in ("shift", "drift") and not _with_support(causes, "untold"):
        return f"No single {names} explains it: look at what all pumps share, such as tooling or assembly."
    return f"No single {names} explains it."


def explanation(change: Row, causes: Sequence[Row]) -> str:
    """What the ranking of causes allows one to say, and no more."""
    if is_by_rating(causes):
        return "It began when the catalogue's rating changed, so the pumps may be as they were."
    if is_by_plan(change, causes):
        return f"{_BY_PLAN} If the plan is to stay, accept a new baseline."
    named = named_causes(causes)
    if len(named) == 1:
        return _contrast(change, named[0])
    if named:
        factors = listed([cause["factor"].replace("_", " ") for cause in named])
        return f"{_contrast(change, named[0])} The data cannot tell {factors} apart."
    words = _without_named_cause(change, causes)
    untold = [cause_name(cause) for cause in _with_support(causes, "untold")]
    if untold:
        words += f" These pumps share {listed(untold)}; the data cannot tell whether that matters."
    return words.strip() or (
        "The data cannot tell why: the tests record no rig, supplier or other attribute that could explain it."
    )


def noted(events: Sequence[Row]) -> str:
    notes = [f'"{event["note"]}" ({day_text(event["event_date"])})' for event in events[:2]]
    return f"Event near that date: {listed(notes)}." if notes else ""


def poor_yield(model: Row) -> tuple[str, str]:
    """Headline and detail."""
    rejected = model["rejected"]
    lots = f"lot {rejected[0]} is" if len(rejected) == 1 else f"lots {listed(rejected)} are"
    what = (
        f"{lots} rejected by the sampling plan" if rejected else f"first-pass yield is only {model['yield_pct']:.0f} %"
    )
    where = batch_noun(model) if model["batches"] == 1 else counted(model["batches"], batch_noun(model))
    when = "" if model["grouped_by"] == "file order" else f" (its latest {where})"
    return f"{model['model']}: {what}", f"{_failures(model)}{when}."


def standing_difference(found: Row) -> tuple[str, str]:
    """Headline and detail of a difference that has always been there, or that came and stayed."""
    metric, name = found["metric"], cause_name(found)
    noun, count = WITH_YIELD[metric].noun, found["units"] + found["other_units"]
    if found["level"] is None:
        what, own = slope_text(found, metric), f"at the worse half of {name}"
        how = f"Over the usual range of {name}, that is {amount(found['size'], metric)}."
    else:
        verb = "is" if found["first_batch"] else "has always been"
        what, own = f"{noun} {verb} {_moved(found['size'], metric)} with {name}", f"with {name}"
        how = f"That is against the other pumps; {found['units']:,} have {name}."
    when = f"This is a standing difference: it shows all through the latest {count:,} pumps."
    if found["first_batch"]:
        when = f"It began about {_start(found, found['since'])}, and shows in the {count:,} pumps since."
    sentences = [when, how]
    if found["rivals"]:
        sentences.append(f"The data cannot tell it from {found['rivals']}.")
    if is_only_plan(found, metric):
        sentences.append(_BY_PLAN)
    if found["yield_cost_pct"] is not None:
        own_pct = 100 - 100 * found["failed_units"] / found["decided_units"]
        other_pct = 100 - 100 * found["other_failed_units"] / found["other_decided_units"]
        cost = f"{found['yield_cost_pct']:.1f} points of" if found["yield_cost_pct"] else "no"
        sentences.append(
            f"First-pass yield is {own_pct:.0f} % {own} and {other_pct:.0f} % otherwise, "
            f"so it costs the model {cost} yield."
        )
    return f"{found['model']}: {what}", " ".join(sentences)


def decided(decision: Row, *, is_reopened: bool) -> str:
    what = "accepted a new baseline" if decision["decision"] == "new baseline" else "took this as dealt with"
    day = f" on {day_text(decision['decided_at'])}" if decision["decided_at"] else ""
    note = f': "{decision["note"]}"' if decision["note"] else ""
    words = f"{decision['decided_by']} {what}{day}{note}."
    return f"{words} New evidence has reopened it." if is_reopened else words


def rig_cause(fault: RigFault) -> str:
    """The rig, and everything else that the data cannot tell from it."""
    suspects = [(RIG, fault.rig)]
    if fault.is_undecided:
        suspects += [(RIG, peer) for peer in fault.peers]
    return listed(_level_names([*suspects, *fault.rivals]), "or")


def rig_headline(fault: RigFault) -> str:
    noun, verb = METRICS[fault.metric].noun, "read" if fault.until else "reads"
    if fault.is_undecided:
        way = "higher" if fault.offset > 0 else "lower"
        return f"Rig {fault.rig} {verb} {noun} {amount(fault.offset, fault.metric)} {way} than rig {fault.peers[0]}"
    return f"Rig {fault.rig} {verb} {noun} {_moved(fault.offset, fault.metric)}"


def rig_explanation(fault: RigFault, models: Sequence[str]) -> str:
    if fault.until:
        when = f"From about {day_text(fault.since)} to {day_text(fault.until)}"
    elif fault.has_moved:
        when = f"Since about {day_text(fault.since)}"
    else:
        when = f"Since at least {day_text(fault.since)}"
    if fault.rivals:
        rivals = listed(_level_names(fault.rivals))
        blame = f"Only this rig tests pumps with {rivals}, so the data cannot tell which is the cause."
    elif fault.is_undecided:
        blame = "The data cannot tell which of the two is right."
    elif fault.peers:
        blame = f"The same models on {listed(fault.peers)} do not show it, so the fault is the rig's."
    else:
        blame = "No other rig tested them, so a cause that the models share cannot be ruled out."
    return (
        f"{when} it shows across {listed(models)}. {blame} Check the rig's instruments: the verdicts of "
        f"{counted(fault.units, 'pump')} tested on it may be wrong."
    )
