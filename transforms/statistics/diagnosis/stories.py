"""What needs attention, worst first. One fault is one story, however many charts it shows on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.decided import CLOSED
from transforms.statistics.diagnosis.factors import RIG
from transforms.statistics.diagnosis.grouping import group_changes
from transforms.statistics.diagnosis.rig_blame import Causes, credible, is_of_rig, overlaps
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.diagnosis.wording import Row
from transforms.statistics.metrics import METRICS, WITH_YIELD, YIELD
from transforms.statistics.schemas import BLAMES
from transforms.statistics.yields import yield_columns

c = pl.col
STATES = ("act", "watch", CLOSED, "past")
# Days before the lab's latest test. A clear change needs attention for this long after its last alarm,
_ATTENTION, _ATTENTION_BATCHES = timedelta(days=30), 20
# and for this long if its model has not been tested since.
_DORMANT = timedelta(days=180)
_UNDATED_BATCHES = 5  # without dates, only the latest few batches can be called recent
# An event may explain a change that was dated this much before it.
_EVENT_SLACK = timedelta(days=10)
_LEAST_FAILURES, _MANY_FAILURES = 2, 0.1  # one failure can be any pump's bad luck
_COSTLY_PCT = 1.0  # of yield; a standing difference that costs less is only worth knowing
# A model's yield over its latest batches is poor or bad when even the top of its interval is below these.
_RECENT_BATCHES, _POOR_YIELD_PCT, _BAD_YIELD_PCT = 10, 90, 80
_FAILING, _RIG_FAULT, _NEARING, _MOVED, _HARMLESS = range(5)


def _state(group: Sequence[Row], latest: datetime | None) -> str | None:
    lead = group[0]
    age = latest - lead["last_tested_at"] if latest and lead["last_tested_at"] else timedelta(0)
    is_current = any(change["is_current"] for change in group) and age <= _DORMANT
    if any(change["is_clear"] for change in group):
        is_fresh = age <= _ATTENTION and lead["batches_since"] <= (
            _ATTENTION_BATCHES if lead["last_tested_at"] else _UNDATED_BATCHES
        )
        return "act" if is_current or is_fresh else "past"
    return "watch" if is_current and any(change["batches_since"] < 2 for change in group) else None


def _of_model(group: Sequence[Row], causes: Causes, faults: Sequence[RigFault], state: str) -> dict[str, Any]:
    lead, own = group[0], causes[group[0]["change"]]
    others = dict.fromkeys(WITH_YIELD[e["metric"]].noun for e in group)
    del others[WITH_YIELD[lead["metric"]].noun]
    is_failing = lead["failed_units"] >= max(_LEAST_FAILURES, _MANY_FAILURES * lead["units"])
    is_failing |= any(change["metric"] == YIELD for change in group)
    sentences = [
        wording.course(lead),
        wording.rating_share(lead),
        wording.explanation(lead, own),
        wording.toll(lead),
        *(
            f"The error of rig {fault.rig} is in these figures too."
            for fault in faults
            if fault.metric == lead["metric"] and overlaps(lead, fault) and not wording.named_causes(own)
        ),
        f"It also shows in {wording.listed(list(others))}." if others else "",
        wording.BY_CHANCE if state == "watch" else "",
    ]
    is_settled = lead["shape"] != "drift" and not lead["earlier_units"]
    if wording.is_by_rating(own):
        gravity = _MOVED
    elif is_failing:
        gravity = _FAILING
    else:
        gravity = _NEARING if lead["batches_left"] is not None else _MOVED if lead["tolerance"] else _HARMLESS
    return {
        **{name: lead[name] for name in ("model", "model_key", "metric", "units", "failed_units", "strength")},
        "first_batch_no": lead["first_batch_no"],
        "last_batch_no": lead["last_batch_no"],
        "kind": "change",
        "alarm": f"{WITH_YIELD[lead['metric']].noun} {lead['direction']}",
        "changes": [change["change"] for change in group],
        "headline": wording.headline(lead, own),
        "detail": " ".join(filter(None, sentences)),
        "cause": wording.short_cause(own),
        "batch": lead["last_batch"],
        "first_batch": lead["first_batch"],
        "baseline_batch": lead["first_batch" if is_settled else "last_batch"] if lead["is_current"] else None,
        "since": lead["first_tested_at"],
        "until": lead["last_tested_at"],
        "state": state,
        "gravity": gravity,
    }


def _of_rig(faults: Sequence[RigFault], names: Mapping[str, str], latest: datetime | None) -> dict[str, Any]:
    clearest = max(fault.strength for fault in faults)
    lead = min(
        (fault for fault in faults if fault.strength >= clearest / 2),
        key=lambda e: list(METRICS).index(e.metric),
    )
    nouns = {METRICS[fault.metric].noun for fault in faults} - {METRICS[lead.metric].noun}
    others = [noun for noun in dict.fromkeys(metric.noun for metric in METRICS.values()) if noun in nouns]
    detail = wording.rig_explanation(lead, [names[key] for key in lead.model_keys])
    is_past = lead.until and latest and latest - lead.until > _ATTENTION
    return {
        **{name: getattr(lead, name) for name in ("rig", "metric", "since", "until", "units", "strength")},
        "kind": "rig",
        "alarm": wording.cause_name({"factor": RIG, "level": lead.rig}),
        "changes": [],
        "headline": wording.rig_headline(lead),
        "detail": detail + f" It also shows in {wording.listed(others)}." * bool(others),
        "cause": wording.rig_cause(lead),
        "state": "past" if is_past else "act",
        "gravity": _RIG_FAULT,
    }


def _of_poor_yields(batches: pl.DataFrame, latest: datetime | None) -> Iterator[dict[str, Any]]:
    """Rejected lots and models that often fail, which need no control limits to be seen."""
    is_active = (c("tested_at") >= latest - _DORMANT).fill_null(True) if latest else pl.lit(True)
    recent = batches.filter(c("batch_no") > c("batch_no").max().over("model_key") - _RECENT_BATCHES, is_active)
    is_fresh = (c("tested_at") >= latest - _ATTENTION).fill_null(True) if latest else pl.lit(True)
    models = (
        recent.sort("batch_no")
        .group_by("model", "model_key")
        .agg(
            c("grouped_by").last(),
            c("failed_units").sum(),
            c("batch").filter(c("failed_units") > 0).last(),
            c("decided_units").sum(),
            units=c("decided_units").sum(),
            batches=pl.len(),
            since=c("tested_at").first(),
            until=c("tested_at").last(),
            rejected=c("batch").filter(c("lot_decision") == "reject", is_fresh),
        )
        .with_columns(yield_columns("yield", c("units") - c("failed_units"), c("units")))
    )
    is_poor = (c("yield_high_pct") < _POOR_YIELD_PCT) & (c("failed_units") >= _LEAST_FAILURES)
    for row in models.filter(is_poor | (c("rejected").list.len() > 0)).iter_rows(named=True):
        headline, detail = wording.poor_yield(row)
        is_urgent = row["rejected"] or row["yield_high_pct"] < _BAD_YIELD_PCT
        yield {
            **row,
            "headline": headline,
            "detail": detail,
            "metric": YIELD,
            "kind": "yield",
            "alarm": "poor yield",
            "changes": [],
            "state": "act" if is_urgent else "watch",
            "gravity": _FAILING,
            "strength": 0.0,
        }


def _of_standing(found: Row, parts: Sequence[Row], latest: datetime | None) -> dict[str, Any]:
    headline, detail = wording.standing(found)
    is_costly = found["failed_units"] >= _LEAST_FAILURES and (found["yield_cost_pct"] or 0) >= _COSTLY_PCT
    is_dormant = latest and found["until"] and latest - found["until"] > _DORMANT
    return {
        **found,
        "kind": "standing",
        "alarm": wording.cause_name(found),
        "changes": [change for story in parts for change in story["changes"]],
        "headline": headline,
        "detail": detail,
        "cause": " or ".join(filter(None, (wording.cause_name(found), found["rivals"]))),
        "state": "past" if is_dormant else "act" if is_costly or found["first_batch"] else "watch",
        "gravity": _FAILING if is_costly else _MOVED,
    }


def _names_rig(note: pl.Expr, rig: str) -> pl.Expr:
    """Whether a person's note holds the rig's whole name. R12, R1B, R1-2 and PR1 are other names than R1.

    Only letters that have a case can continue a name, because Chinese and Japanese put no space between words.
    """
    continues_name = r"[\p{Lu}\p{Ll}\d_]"
    name_with_neighbours = rf"{continues_name}*{pl.escape_regex(rig)}(?:{continues_name}|[-.]\d)*"
    return note.str.extract_all(name_with_neighbours).list.contains(rig)


def with_events(story: Row, events: pl.DataFrame) -> Row:
    """Adds what the lab noted shortly before the story began: of its model, or naming its rig."""
    if story["since"] is None or story["state"] == "watch" or not (story.get("first_batch") or story.get("rig")):
        return story
    is_about = _names_rig(c("note"), story["rig"]) if story["kind"] == "rig" else c("model_key") == story["model_key"]
    is_near = c("event_date").is_between(story["since"] - _ATTENTION, story["since"] + _EVENT_SLACK)
    noted = wording.noted(events.filter(is_about, is_near).sort("event_date", "note").to_dicts())
    return {**story, "detail": f"{story['detail']} {noted}".strip()}


def tell_stories(
    changes: pl.DataFrame,
    causes: Causes,
    faults: Sequence[RigFault],
    standing: pl.DataFrame,
    batches: pl.DataFrame,
    latest: datetime | None,
) -> tuple[list[dict[str, Any]], pl.DataFrame, list[RigFault]]:
    """The stories; for each change its `cause` and any `faulty_rig`; and the faults that are believed.

    `latest` is the time of the lab's latest test.
    """
    names = dict(batches.select("model_key", "model").unique().rows())
    groups = list(group_changes(changes, causes))
    faults = credible(faults, groups, causes)
    of_rigs = {
        rig: _of_rig([fault for fault in faults if fault.rig == rig], names, latest)
        for rig in sorted({fault.rig for fault in faults})
    }
    stories, blames = list(of_rigs.values()), []
    explained = set()  # the models whose failures have a story already
    by_cause: dict[tuple[str, tuple[str, str | None]], list[dict[str, Any]]] = defaultdict(list)
    for group in groups:
        lead, own = group[0], causes[group[0]["change"]]
        rig = next((fault.rig for fault in faults if is_of_rig(lead, own, fault)), None)
        is_real = any(change["is_clear"] for change in group) or wording.named_causes(own)
        cause = of_rigs[rig]["cause"] if rig else wording.short_cause(own) if is_real else None
        blames += [(change["change"], cause, rig) for change in group]
        state = _state(group, latest)
        if rig:
            of_rigs[rig]["changes"] += [change["change"] for change in group]
        elif state:
            stories.append(_of_model(group, causes, faults, state))
            for each in wording.named_causes(own):
                by_cause[lead["model"], wording.cause_key(each)].append(stories[-1])
        if lead["failed_units"] and lead["batches_since"] < _RECENT_BATCHES and (rig or state == "act"):
            explained.add(lead["model"])
    on_faulty_rigs = {key for fault in faults for key in fault.model_keys}
    for found in standing.iter_rows(named=True):
        is_about_rig = found["factor"] == RIG or found["has_rig_rival"]
        parts = by_cause[found["model"], wording.cause_key(found)]
        parts = [each for each in parts if each["last_batch_no"] >= (found["first_batch_no"] or 0)]
        is_told = any(each["state"] == "act" for each in parts) and (len(parts) == 1 or not found["first_batch"])
        if is_told and found["first_batch"] and found["first_batch_no"] < parts[0]["first_batch_no"] - 1:
            parts[0]["detail"] += " " + wording.began_earlier(found)
        if is_told or (is_about_rig and found["model_key"] in on_faulty_rigs):
            continue
        parts = parts if found["first_batch"] else []  # its returns, which become one story
        stories = [*(each for each in stories if each not in parts), _of_standing(found, parts, latest)]
        if stories[-1]["state"] == "act":
            explained.add(found["model"])
    stories += [e for e in _of_poor_yields(batches, latest) if e["rejected"] or e["model"] not in explained]
    return stories, pl.DataFrame(blames, schema=BLAMES, orient="row"), list(faults)


def ranked(stories: Iterable[Row]) -> list[Row]:
    """Worst first, with `rank` from 1."""

    def order(story: Row) -> tuple[object, ...]:
        if story["state"] == "past":
            return STATES.index("past"), datetime.max - (story["until"] or datetime.min), story["headline"]
        urgency = story["gravity"], -story.get("failed_units", 0), -round(story["strength"], 6)
        return STATES.index(story["state"]), urgency, story["headline"]

    return [{**story, "rank": rank} for rank, story in enumerate(sorted(stories, key=order), start=1)]
