"""Changes, their causes and rig faults in plain sentences."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any

from transforms.statistics.diagnosis.causes import RATING
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.metrics import METRICS, WITH_YIELD, YIELD

Row = Mapping[str, Any]
_MOST_NAMED = 4
_MOVES = {"high": "high", "low": "low", "wide": "scattered", "odd": "in an unusual pattern"}
BY_CHANCE = "This may be chance."


def day_text(moment: datetime) -> str:
    return f"{moment.day} {moment:%b %Y}"


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def listed(names: Sequence[str], joint: str = "and") -> str:
    shown = [*names[: _MOST_NAMED + 1]]
    if len(names) > len(shown):
        shown[-1] = f"{len(names) - _MOST_NAMED} more"
    return f" {joint} ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def amount(size: float, metric: str) -> str:
    unit = "points" if metric == YIELD else METRICS[metric].unit.removesuffix(" of rated")
    digits = 0 if metric == YIELD else 2 if abs(size) < 0.95 else 1
    return f"{abs(size):.{digits}f} {unit}"


def _moved(size: float, metric: str) -> str:
    return f"{amount(size, metric)} {'high' if size > 0 else 'low'}"


def moves(signals: Collection[tuple[str, str]]) -> str:
    """From pairs of metric and direction."""
    found = (
        (metric.noun, [words for direction, words in _MOVES.items() if (name, direction) in signals])
        for name, metric in WITH_YIELD.items()
    )
    return ", ".join(f"{noun} is {listed(ways)}" for noun, ways in found if ways)


def cause_name(cause: Row) -> str:
    return f"{cause['factor'].replace('_', ' ')} {cause['level']}"


def _with_verdict(causes: Sequence[Row], *verdicts: str) -> list[Row]:
    return [cause for cause in causes if cause["verdict"] in verdicts]


def named_causes(causes: Sequence[Row]) -> list[Row]:
    """The one cause, or those that fit equally well."""
    return _with_verdict(causes, "cause", "tied")


def is_by_rating(causes: Sequence[Row]) -> bool:
    return any(cause["factor"] == RATING for cause in _with_verdict(causes, "cause", "tied", "coincides"))


def short_cause(causes: Sequence[Row]) -> str | None:
    if is_by_rating(causes):
        return "a changed rating"
    if named := named_causes(causes):
        return listed([cause_name(cause) for cause in named], "or")
    coinciding = [cause_name(cause) for cause in _with_verdict(causes, "coincides")]
    return f"began with {listed(coinciding)}" if coinciding else None


def headline(change: Row, causes: Sequence[Row]) -> str:
    noun, named = WITH_YIELD[change["metric"]].noun, named_causes(causes)
    is_high, verb = change["direction"] == "high", "is" if change["is_current"] else "was"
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
    where = f" in batch {change['first_batch']}" if change["batches"] == 1 else ""
    return f"{change['model']}: {what}{where}"


def course(change: Row) -> str:
    """When it began, how far it has gone and where it is heading."""
    metric = change["metric"]
    day = f" ({day_text(change['first_tested_at'])})" if change["first_tested_at"] else ""
    start = f"batch {change['first_batch']}{day}"
    if change["shape"] != "drift":
        if change["batches"] == 1:
            return f"It shows in {start} alone."
        return f"It began with {start} and shows in {change['batches']:,} batches, to {change['last_batch']}."
    words = (
        f"It began about {start} and has moved {amount(change['size'], metric)} in "
        f"{counted(change['batches'], 'batch')}, {amount(change['slope'], metric)} a batch."
    )
    if change["batches_left"] is None:
        is_bounded = change["tolerance"] is not None
        return words + (" The data do not support saying when it will reach the tolerance." * is_bounded)
    tolerance = f"the tolerance of {change['tolerance']:+.3g} {METRICS[metric].unit}"
    if change["batches_left"] < 0.5:
        return f"{words} The batch mean has reached {tolerance}."
    return (
        f"{words} At this rate the batch mean reaches {tolerance} in about "
        f"{counted(round(change['batches_left']), 'batch')} ({change['batches_left_low']:.0f} to "
        f"{change['batches_left_high']:.0f}); single units fail sooner."
    )


def toll(change: Row) -> str:
    failed = f"{change['failed_units']:,}" if change["failed_units"] else "none"
    return f"Of the {counted(change['units'], 'unit')} tested, {failed} failed at first."


def _contrast(change: Row, cause: Row) -> str:
    metric = change["metric"]
    how = _moved(cause["size"], metric)
    if change["shape"] == "scatter":
        how = f"{amount(cause['size'], metric)} further from the centre"
    return (
        f"In the {cause['units']:,} units with {cause_name(cause)}, {WITH_YIELD[metric].noun} is {how}; "
        f"in the other {cause['other_units']:,} it moved by {amount(cause['rest_size'], metric)}."
    )


def explanation(change: Row, causes: Sequence[Row]) -> str:
    """What the ranking of causes allows one to say, and no more."""
    if is_by_rating(causes):
        return "It began when the catalogue's rating changed, so the pumps may be as they were."
    if named := named_causes(causes):
        words = _contrast(change, named[0])
        factors = listed([cause["factor"].replace("_", " ") for cause in named])
        return words + f" The data cannot tell {factors} apart." * (len(named) > 1)
    if coinciding := [cause_name(cause) for cause in _with_verdict(causes, "coincides")]:
        return (
            f"It began together with {listed(coinciding)}, which cannot be told apart from "
            f"{'each other or from ' * (len(coinciding) > 1)}anything else that changed then."
        )
    sentences = []
    if possible := [cause_name(cause) for cause in _with_verdict(causes, "possible")]:
        sentences.append(f"It may go with {listed(possible, 'or')}, but there are too few units to be sure.")
    elif cleared := [cause["factor"].replace("_", " ") for cause in _with_verdict(causes, "no")]:
        is_general = change["is_clear"] and change["shape"] in ("shift", "drift")
        advice = ": look at what all units share, such as tooling or assembly" * is_general
        sentences.append(f"No single {listed(sorted(cleared), 'or')} explains it{advice}.")
    if untold := [cause_name(cause) for cause in _with_verdict(causes, "untold")]:
        sentences.append(f"These units share {listed(untold)}, which cannot be told apart from the batch.")
    return " ".join(sentences) or "The tests record no rig, supplier or other attribute that could explain it."


def noted(events: Sequence[Row]) -> str:
    notes = [f'"{event["note"]}" ({day_text(event["event_date"])})' for event in events[:2]]
    return f"Noted about then: {listed(notes)}." if notes else ""


def poor_yield(model: Row) -> tuple[str, str]:
    """Headline and detail."""
    rejected = model["rejected"]
    lots = f"lot {rejected[0]} is" if len(rejected) == 1 else f"lots {listed(rejected)} are"
    what = (
        f"{lots} rejected by the sampling plan" if rejected else f"first-pass yield is only {model['yield_pct']:.0f} %"
    )
    where = "batch" if model["batches"] == 1 else counted(model["batches"], "batch")
    return f"{model['model']}: {what}", f"{toll(model).removesuffix('.')} (its latest {where})."


def is_undecided(fault: RigFault) -> bool:
    """Two rigs that have always differed do not show which is right."""
    return not fault.has_moved and len(fault.peers) == 1


def rig_headline(fault: RigFault) -> str:
    noun, verb = METRICS[fault.metric].noun, "read" if fault.until else "reads"
    against = f"er than rig {fault.peers[0]}" if is_undecided(fault) else ""
    return f"Rig {fault.rig} {verb} {noun} {_moved(fault.offset, fault.metric)}{against}"


def rig_explanation(fault: RigFault, models: Sequence[str]) -> str:
    when = f"From about {day_text(fault.since)} to {day_text(fault.until)}" if fault.until else ""
    when = when or f"Since {'about' if fault.has_moved else 'at least'} {day_text(fault.since)}"
    if is_undecided(fault):
        blame = "The data cannot tell which of the two is right."
    elif fault.peers:
        blame = f"The same models on {listed(fault.peers)} do not show it, so the fault is the rig's."
    else:
        blame = "No other rig tested them, so a cause that the models share cannot be ruled out."
    return (
        f"{when} it shows across {listed(models)}. {blame} Check the rig's instruments: the verdicts of "
        f"{counted(fault.units, 'unit')} tested on it may be wrong."
    )
