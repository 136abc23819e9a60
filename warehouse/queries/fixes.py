"""The actions that closed alarms, and what the pumps tested since then say of each."""

import datetime as dt
from typing import NamedTuple

import polars as pl

from transforms.statistics.diagnosis.decided import DEALT_WITH
from transforms.statistics.diagnosis.factors import RIG
from transforms.statistics.diagnosis.fixes import EARLY, UNKNOWN, Outcome, outcome_of_gap, outcome_of_poor_yield
from transforms.statistics.diagnosis.sides import plain_contrast, with_value
from transforms.statistics.diagnosis.stories import POOR_YIELD, alarm_name
from transforms.statistics.diagnosis.wording import Row, cause_name
from transforms.statistics.metrics import PCT_METRICS, YIELD
from warehouse.queries.sides import is_trusted, labels_of, pumps_of
from warehouse.queries.signals import decisions_on_alarms
from warehouse.storage.connection import Database

c = pl.col
MOST_FIXES = 20
# The watch ends once it has both this many batches and this many pumps, so that a later fault is not blamed on the fix.
_WATCHED_BATCHES, _WATCHED_PUMPS = 30, 300
_USUAL_BATCHES = 30  # before the fault began
_FAULT_BATCHES = 5  # the last before the action, since a drift is worst at its end


class Fix(NamedTuple):
    model: str | None  # None for a rig
    alarm: str
    action: str | None
    by: str
    day: dt.date
    metric: str | None
    outcome: Outcome
    is_scatter: bool = False  # the figures are of the pumps' distance from their median


def _actions(decisions: pl.DataFrame) -> pl.DataFrame:
    day = pl.coalesce("baseline_since", "decided_at").dt.date()
    return decisions.filter(decision=DEALT_WITH).with_columns(day=day).sort("day", "decision_no", descending=True)


def fixes_of(database: Database, model: str | None) -> list[Fix]:
    """On one model's alarms, or else on the rigs'. The latest first."""
    actions = _actions(decisions_on_alarms(database, model))
    return [_fix(database, action) for action in actions.head(MOST_FIXES).to_dicts()]


def all_fixes(database: Database, start: dt.date = dt.date.min, end: dt.date = dt.date.max) -> list[Fix]:
    """The latest of those from `start` on and before `end`."""
    actions = _actions(decisions_on_alarms(database, None, of_all=True)).filter(c("day").is_between(start, end, "left"))
    return [_fix(database, action) for action in actions.head(MOST_FIXES).to_dicts()]


def _fix(database: Database, action: Row) -> Fix:
    name = (action["alarm"] or "").casefold()
    change = _change_named(database, action, name)
    if change:
        metric, outcome = change["metric"], _after_change(database, action, change)
    elif name == POOR_YIELD:
        pumps = with_value(_around(database, action, [action["model_key"]]).filter(c("doubt").is_null()), YIELD)
        before, after = _before_and_after(pumps, action)
        metric, outcome = YIELD, outcome_of_poor_yield(_last_batches(before), after)
    else:
        metric, outcome = _after_difference(database, action, name)
    if outcome.verdict == EARLY and outcome.pumps >= _WATCHED_PUMPS and _has_ended(database, action):
        outcome = outcome._replace(verdict=UNKNOWN, more_pumps=None)
    about = action["model"], action["alarm"] or "all alarms", action["note"], action["decided_by"], action["day"]
    return Fix(*about, metric, outcome, bool(change and change["shape"] == "scatter"))


def _has_ended(database: Database, action: Row) -> bool:
    later = database.value(
        """SELECT max(batches) FROM (SELECT count(*) AS batches FROM store.batches
           WHERE ($model::VARCHAR IS NULL OR model_key = $model) AND first_tested_at::DATE > $day
           GROUP BY model_key)""",
        {"model": action["model_key"], "day": action["day"]},
    )
    return bool((later or 0) > _WATCHED_BATCHES)


def _change_named(database: Database, action: Row, name: str) -> Row | None:
    """The model's last change of that name that began before the action. A decision without a name is about any."""
    changes = database.frame(
        """FROM store.changes WHERE model_key = ? AND faulty_rig IS NULL AND shape <> 'pattern'
             AND (first_tested_at::DATE <= ?) IS NOT false
           ORDER BY last_batch_no DESC, part_of IS NOT NULL, starts_with(metric, 'peer'), strength DESC""",
        [action["model_key"], action["day"]],
    )
    return next((each for each in changes.to_dicts() if name in ("", alarm_name(each).casefold())), None)


def _around(database: Database, action: Row, model_keys: list[str], fault_no: int | None = None) -> pl.DataFrame:
    """The PUMPS of the batches around the action, and of those before the fault's first batch, with their batch_no."""
    batches = database.frame(
        """SELECT model_key, batch, batch_no, units, coalesce(first_tested_at::DATE > ?, true) AS is_later,
                  first_tested_at IS NULL AS is_undated
           FROM batches WHERE list_contains(?::VARCHAR[], model_key) ORDER BY model_key, batch_no""",
        [action["day"], model_keys],
    )
    since = c("is_later").cum_sum().over("model_key")
    pumps_since = (c("units") * c("is_later")).cum_sum().over("model_key") - c("units")
    until = (~c("is_later")).cum_sum(reverse=True).over("model_key")
    is_wanted = c("is_undated") | ((since <= _WATCHED_BATCHES) | (pumps_since < _WATCHED_PUMPS)) & (
        until <= _USUAL_BATCHES
    )
    if fault_no:
        is_wanted |= c("batch_no").is_between(fault_no - _USUAL_BATCHES, fault_no)
    wanted = batches.filter(is_wanted).select("model_key", "batch", "batch_no")
    leads = "FROM store.unit_tests SEMI JOIN wanted USING (model_key, batch) WHERE is_lead"
    return pumps_of(database, leads, {}, wanted=wanted).join(wanted, on=["model_key", "batch"])


def _before_and_after(pumps: pl.DataFrame, action: Row) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A pump of the action's own day may lack the fix. One without a date must arrive after the decision's day."""
    is_after = pl.coalesce(
        c("tested_at").dt.date() > action["day"],
        c("arrived_at").dt.date() > max(action["day"], action["decided_at"].date()),
        False,
    )
    return pumps.filter(~is_after), pumps.filter(is_after)


def _last_batches(pumps: pl.DataFrame) -> pl.DataFrame:
    return pumps.filter(c("batch_no").rank("dense", descending=True).over("model_key") <= _FAULT_BATCHES)


def _after_change(database: Database, action: Row, change: Row) -> Outcome:
    """The model's pumps are held against those from before the change began."""
    pumps = _around(database, action, [action["model_key"]], change["first_batch_no"])
    pumps = with_value(pumps.filter(c("doubt").is_null()), change["metric"])
    if change["shape"] == "scatter":
        pumps = pumps.with_columns(value=(c("value") - c("value").median().over("stratum")).abs())
    before, after = _before_and_after(pumps.with_columns(is_own=c("batch_no") >= change["first_batch_no"]), action)
    usual = before.filter(~c("is_own"))
    faulty = _last_batches(before.filter("is_own", c("batch_no") <= change["last_batch_no"]))
    return outcome_of_gap(pl.concat([usual, faulty]), pl.concat([usual, after.filter("is_own")]), change["metric"])


def _after_difference(database: Database, action: Row, name: str) -> tuple[str | None, Outcome]:
    """The pumps of a rig, a supplier or the like are held against the other pumps of the same models and time."""
    stories = database.frame(
        """FROM stories WHERE model IS NOT DISTINCT FROM ?::VARCHAR AND alarm IS NOT NULL
             AND (since::DATE <= ?) IS NOT false""",
        [action["model"], action["day"]],
    )
    story = next((each for each in stories.to_dicts() if each["alarm"].casefold() == name), None)
    if action["model_key"]:
        pumps = _around(database, action, [action["model_key"]])
        found = labels_of(database, pumps).filter(c("number").is_null())
    else:
        rigs = database.frame("SELECT DISTINCT rig, model_key FROM store.tests WHERE rig IS NOT NULL")
        models = [
            key for rig, key in rigs.rows() if key and cause_name({"factor": RIG, "level": rig}).casefold() == name
        ]
        pumps = _around(database, action, models)
        found = pumps.drop_nulls("rig").select("test_key", factor=pl.lit(RIG), level="rig", level_key="rig")
    levels = found.unique(["factor", "level"]).to_dicts()
    level = next((each for each in levels if cause_name(each).casefold() == name), None)
    if level is None:
        return None, Outcome(UNKNOWN)
    marks = found.filter(factor=level["factor"]).select("test_key", is_own=c("level_key") == level["level_key"])
    # Another rig that reads wrong is no measure for this one.
    pumps = pumps.join(marks.unique("test_key"), on="test_key").filter(
        c("doubt").is_null() | (c("is_own") & is_trusted(level["factor"]))
    )
    metric = story["metric"] if story else _clearest_metric(_last_batches(_before_and_after(pumps, action)[0]))
    before, after = _before_and_after(with_value(pumps, metric), action)
    began = story["since"] if story else None
    is_earlier = (c("tested_at") < began).fill_null(False) if began else pl.lit(False)
    faulty = _last_batches(before.filter(~is_earlier))
    if plain_contrast(faulty, metric) is None:
        # No other rig tests these models, so their own earlier pumps are the measure.
        usual = before.filter(is_earlier).with_columns(is_own=False)
        faulty, after = pl.concat([usual, faulty]), pl.concat([usual, after])
    return metric, outcome_of_gap(faulty, after, metric)


def _clearest_metric(pumps: pl.DataFrame) -> str:
    """For an alarm that has gone, as a lasting difference does once it is fixed."""

    def clearness(metric: str) -> float:
        found = plain_contrast(with_value(pumps, metric), metric)
        return abs(found.effect) / found.error if found else 0.0

    return max(PCT_METRICS, key=clearness)
