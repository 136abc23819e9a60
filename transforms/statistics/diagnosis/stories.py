"""What needs attention, worst first. One fault is one story, however many charts it shows on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from transforms.statistics.control.phases import IS_UNORDERED
from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.decided import CLOSED
from transforms.statistics.diagnosis.factors import RIG
from transforms.statistics.diagnosis.grouping import group_changes
from transforms.statistics.diagnosis.rig_blame import Causes, is_of_rig, overlaps
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.diagnosis.wording import Row
from transforms.statistics.metrics import METRICS, WITH_YIELD, YIELD
from transforms.statistics.schemas import BLAMES
from transforms.statistics.yields import yield_columns

c = pl.col
STATES = ("act", "watch", CLOSED, "past")
# Ages count back from the lab's latest test.
# A clear change needs attention for this long after its last alarm, and for at most this many batches.
_ATTENTION, _ATTENTION_BATCHES = timedelta(days=30), 20
# A model that has not been tested for this long is no longer taken to be in production.
_DORMANT = timedelta(days=180)
_UNDATED_BATCHES = 5  # without dates, only the latest few batches can be called recent
# The date of a change is an estimate, so an event up to this much later may still explain it.
_EVENT_SLACK = timedelta(days=10)
_COSTLY_PCT = 1.0  # of yield; a standing difference that costs less is only worth knowing
# A model's yield over its latest batches is poor or bad when even the top of its interval is below these.
_RECENT_BATCHES, POOR_YIELD_PCT, _BAD_YIELD_PCT = 10, 90, 80
# A story's `gravity`, worst first.
_FAILING, _RIG_FAULT, _NEARING, _MOVED, _HARMLESS = range(5)
POOR_YIELD = "poor yield"  # the name of that alarm
Story = dict[str, Any]


def alarm_name(change: Row) -> str:
    """What a decision calls the alarm of a change, such as "head low"."""
    return f"{WITH_YIELD[change['metric']].noun} {change['direction']}"


def _state(group: Sequence[Row], causes: Sequence[Row], latest: datetime | None) -> str | None:
    """The state of the story of a group of changes. None if they are not worth a story."""
    lead = group[0]
    age = latest - lead["last_tested_at"] if latest and lead["last_tested_at"] else timedelta(0)
    is_current = any(change["is_current"] for change in group) and age <= _DORMANT
    if any(change["is_clear"] for change in group):
        most_batches = _ATTENTION_BATCHES if lead["last_tested_at"] else _UNDATED_BATCHES
        is_fresh = age <= _ATTENTION and lead["batches_since"] <= most_batches
        if not (is_current or is_fresh):
            return "past"
        return "watch" if wording.is_by_plan(lead, causes) else "act"
    if is_current and any(change["batches_since"] < 2 for change in group):
        return "watch"
    return None


def _gravity(group: Sequence[Row], causes: Sequence[Row]) -> int:
    lead = group[0]
    if wording.is_by_rating(causes):
        return _MOVED
    if wording.has_many_failures(lead) or any(change["metric"] == YIELD for change in group):
        return _FAILING
    if lead["batches_left"] is not None:
        return _NEARING
    return _MOVED if lead["tolerance"] else _HARMLESS


def _change_detail(group: Sequence[Row], causes: Sequence[Row], faults: Sequence[RigFault], state: str) -> str:
    lead = group[0]
    sentences = [
        wording.course(lead),
        wording.rating_share(lead),
        wording.explanation(lead, causes),
        wording.toll(lead),
    ]
    if not wording.named_causes(causes):
        for fault in faults:
            if fault.metric == lead["metric"] and overlaps(lead, fault):
                sentences.append(f"The error of rig {fault.rig} is in these figures too.")
    sentences.append(wording.also_shows_in([change["metric"] for change in group], lead["metric"]))
    if not any(change["is_clear"] for change in group):
        sentences.append(wording.BY_CHANCE)
    return " ".join(sentence for sentence in sentences if sentence)


def _change_story(group: Sequence[Row], causes: Causes, faults: Sequence[RigFault], state: str) -> Story:
    lead = group[0]
    lead_causes = causes[lead["change"]]
    # A new baseline needs batches that lie wholly at the new level.
    is_settled = lead["shape"] != "drift" and not lead["earlier_units"]
    baseline_batch = lead["first_batch"] if is_settled else lead["last_batch"]
    return {
        **{name: lead[name] for name in ("model", "model_key", "metric", "units", "failed_units", "strength")},
        "first_batch_no": lead["first_batch_no"],
        "last_batch_no": lead["last_batch_no"],
        "kind": "change",
        "lead": lead["change"],
        "alarm": alarm_name(lead),
        "changes": [change["change"] for change in group],
        "headline": wording.headline(lead, lead_causes),
        "detail": _change_detail(group, lead_causes, faults, state),
        "cause": wording.short_cause(lead_causes),
        "batch": lead["last_batch"],
        "first_batch": lead["first_batch"],
        "baseline_batch": baseline_batch if lead["is_current"] else None,
        "since": lead["first_tested_at"],
        "until": lead["last_tested_at"],
        "state": state,
        "gravity": _gravity(group, lead_causes),
    }


def _rig_story(faults: Sequence[RigFault], model_names: Mapping[str, str], latest: datetime | None) -> Story:
    """One story for all faults of a rig. It leads with the first metric that is at least half as clear as any."""
    faults = sorted(faults, key=lambda fault: list(METRICS).index(fault.metric))
    clearest = max(fault.strength for fault in faults)
    lead = next(fault for fault in faults if fault.strength >= clearest / 2)
    explanation = wording.rig_explanation(lead, [model_names[key] for key in lead.model_keys])
    shown_in = {METRICS[fault.metric].noun for fault in faults}
    also = wording.also_shows_in([name for name, metric in METRICS.items() if metric.noun in shown_in], lead.metric)
    is_past = lead.until and latest and latest - lead.until > _ATTENTION
    return {
        **{name: getattr(lead, name) for name in ("rig", "metric", "since", "until", "units", "strength")},
        "kind": "rig",
        "alarm": wording.cause_name({"factor": RIG, "level": lead.rig}),
        "changes": [],
        "headline": wording.rig_headline(lead),
        "detail": f"{explanation} {also}".strip(),
        "cause": wording.rig_cause(lead),
        "state": "past" if is_past else "act",
        "gravity": _RIG_FAULT,
    }


def _yield_stories(batches: pl.DataFrame, latest: datetime | None) -> Iterator[Story]:
    """Rejected lots and models that often fail, which need no control limits to be seen."""
    is_active = (c("tested_at") >= latest - _DORMANT).fill_null(True) if latest else pl.lit(True)
    is_latest = c("batch_no") > c("batch_no").max().over("model_key") - _RECENT_BATCHES
    recent = batches.filter(is_latest | IS_UNORDERED, is_active)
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
    is_poor = (c("yield_high_pct") < POOR_YIELD_PCT) & (c("failed_units") >= wording.LEAST_FAILURES)
    for row in models.filter(is_poor | (c("rejected").list.len() > 0)).iter_rows(named=True):
        headline, detail = wording.poor_yield(row)
        is_urgent = row["rejected"] or row["yield_high_pct"] < _BAD_YIELD_PCT
        yield {
            **row,
            "headline": headline,
            "detail": detail,
            "metric": YIELD,
            "kind": "yield",
            "alarm": POOR_YIELD,
            "changes": [],
            "state": "act" if is_urgent else "watch",
            "gravity": _FAILING,
            "strength": 0.0,
        }


def _difference_story(found: Row, replaced: Sequence[Row], latest: datetime | None) -> Story:
    """The story of a standing difference. It takes over the changes of the `replaced` stories."""
    headline, detail = wording.standing_difference(found)
    is_costly = found["failed_units"] >= wording.LEAST_FAILURES and (found["yield_cost_pct"] or 0) >= _COSTLY_PCT
    if latest and found["until"] and latest - found["until"] > _DORMANT:
        state = "past"
    elif (is_costly or found["first_batch"]) and not wording.is_only_plan(found, found["metric"]):
        state = "act"
    else:
        state = "watch"
    name = wording.cause_name(found)
    return {
        **found,
        "kind": "standing",
        "alarm": name,
        "changes": [change for story in replaced for change in story["changes"]],
        "headline": headline,
        "detail": detail,
        "cause": f"{name} or {found['rivals']}" if found["rivals"] else name,
        "state": state,
        "gravity": _FAILING if is_costly else _MOVED,
    }


def note_story(model_key: str, model: str, kind: str, what: str, detail: str) -> Story:
    """Something to know about a model, which has no start and calls for no action."""
    return {
        "model_key": model_key,
        "model": model,
        "kind": kind,
        "alarm": kind,
        "changes": [],
        "headline": f"{model}: {what}",
        "detail": detail,
        "since": None,
        "until": None,
        "state": "watch",
        "gravity": _MOVED,
        "strength": 0.0,
    }


def _names_rig(note: pl.Expr, rig: str) -> pl.Expr:
    """Whether a person's note holds the rig's whole name. R12, R1B, R1-2 and PR1 are other names than R1.

    Only letters that have a case can continue a name, because Chinese and Japanese put no space between words.
    """
    continues_name = r"[\p{Lu}\p{Ll}\d_]"
    name_with_neighbours = rf"{continues_name}*{pl.escape_regex(rig)}(?:{continues_name}|[-.]\d)*"
    return note.str.extract_all(name_with_neighbours).list.contains(rig)


def with_events(story: Row, events: pl.DataFrame) -> Row:
    """Adds the rows of the sheet `events` from near the story's start that are of its model, or name its rig."""
    if story["since"] is None or story["state"] == "watch" or not (story.get("first_batch") or story.get("rig")):
        return story
    is_about = _names_rig(c("note"), story["rig"]) if story["kind"] == "rig" else c("model_key") == story["model_key"]
    is_near = c("event_date").is_between(story["since"] - _ATTENTION, story["since"] + _EVENT_SLACK)
    noted = wording.noted(events.filter(is_about, is_near).sort("event_date", "note").to_dicts())
    return {**story, "detail": f"{story['detail']} {noted}".strip()}


@dataclass
class _Telling:
    """The stories so far, and what the later ones must know so as not to tell a fault twice."""

    stories: list[Story]
    latest: datetime | None
    explained_models: set[str] = field(default_factory=set)  # whose failures already have a story
    # By model, factor and level.
    stories_by_cause: dict[tuple[str, str, str | None], list[Story]] = field(default_factory=lambda: defaultdict(list))

    def add_changes(self, group: Sequence[Row], causes: Causes, faults: Sequence[RigFault]) -> list[Row]:
        """Adds them to their rig's story, or as a story of their own. Returns their rows of BLAMES."""
        lead = group[0]
        lead_causes = causes[lead["change"]]
        named = wording.named_causes(lead_causes)
        rig = next((fault.rig for fault in faults if is_of_rig(lead, lead_causes, fault)), None)
        state = _state(group, lead_causes, self.latest)
        cause = None
        if rig:
            story = next(story for story in self.stories if story.get("rig") == rig)
            story["changes"] += [change["change"] for change in group]
            cause = story["cause"]
        else:
            if named or any(change["is_clear"] for change in group):
                cause = wording.short_cause(lead_causes)
            if state:
                story = _change_story(group, causes, faults, state)
                self.stories.append(story)
                for each in named:
                    self.stories_by_cause[lead["model"], *wording.cause_key(each)].append(story)
        if lead["failed_units"] and lead["batches_since"] < _RECENT_BATCHES and (rig or state == "act"):
            self.explained_models.add(lead["model"])
        return [{"change": change["change"], "cause": cause, "faulty_rig": rig} for change in group]

    def add_difference(self, found: Row, faults: Sequence[RigFault]) -> None:
        """Adds a standing difference, unless the story of a change or of a rig already tells it."""
        has_start = bool(found["first_batch"])
        same_cause = self.stories_by_cause[found["model"], *wording.cause_key(found)]
        same_cause = [story for story in same_cause if story["last_batch_no"] >= (found["first_batch_no"] or 0)]
        # A difference may alarm again and again, or only long after it began. Its story then replaces those.
        is_repeated = has_start and len(same_cause) > 1
        is_earlier = has_start and any(found["first_batch_no"] < each["first_batch_no"] - 1 for each in same_cause)
        if any(story["state"] == "act" for story in same_cause) and not (is_repeated or is_earlier):
            return
        is_about_rig = found["factor"] == RIG or found["has_rig_rival"]
        if is_about_rig and any(found["model_key"] in fault.model_keys for fault in faults):
            return
        replaced = same_cause if has_start else []
        story = _difference_story(found, replaced, self.latest)
        self.stories = [each for each in self.stories if each not in replaced] + [story]
        if story["state"] == "act":
            self.explained_models.add(found["model"])

    def add_poor_yields(self, batches: pl.DataFrame) -> None:
        for story in _yield_stories(batches, self.latest):
            if story["rejected"] or story["model"] not in self.explained_models:
                self.stories.append(story)


def tell_stories(
    changes: pl.DataFrame,
    causes: Causes,
    faults: Sequence[RigFault],
    differences: pl.DataFrame,
    batches: pl.DataFrame,
    latest: datetime | None,
) -> tuple[list[Story], pl.DataFrame]:
    """Returns the stories, and the BLAMES of the changes.

    The frames are EXPLAINED_CHANGES, DIFFERENCES and a BATCH_ORDER. `latest` is the time of the lab's latest test.
    """
    model_names = dict(batches.select("model_key", "model").unique().rows())
    groups = list(group_changes(changes, causes))
    rig_stories = [
        _rig_story([fault for fault in faults if fault.rig == rig], model_names, latest)
        for rig in sorted({fault.rig for fault in faults})
    ]
    telling = _Telling(rig_stories, latest)
    blames = []
    for group in groups:
        blames += telling.add_changes(group, causes, faults)
    for found in differences.iter_rows(named=True):
        telling.add_difference(found, faults)
    telling.add_poor_yields(batches)
    return telling.stories, pl.DataFrame(blames, schema=BLAMES)


def ranked(stories: Iterable[Row]) -> list[Row]:
    """Worst first, with `rank` from 1."""

    def order(story: Row) -> tuple[object, ...]:
        if story["state"] == "past":
            return STATES.index("past"), datetime.max - (story["until"] or datetime.min), story["headline"]
        urgency = story["gravity"], -story.get("failed_units", 0), -round(story["strength"], 6)
        return STATES.index(story["state"]), urgency, story["headline"]

    return [{**story, "rank": rank} for rank, story in enumerate(sorted(stories, key=order), start=1)]
