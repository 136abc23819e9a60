"""Production compared by supplier, rig or anything else on record, or before and after a date."""

import datetime as dt
import math

import polars as pl
import streamlit as st

from dashboard.charts.sides import heads_chart, interval_chart
from dashboard.content import sides as words
from dashboard.content.columns import Column
from dashboard.content.sides import Names, factor_name
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import choose, typed
from dashboard.widgets.alarms import show_fixes
from dashboard.widgets.drawing import draw
from dashboard.widgets.elements import caption, chart, facts, folded, heading, links, notice
from dashboard.widgets.fleets import choose_period
from dashboard.widgets.production import models_with_batches
from dashboard.widgets.saving import may_write, save_settings, signature
from dashboard.widgets.tables import table
from transforms.errors import Refusal
from transforms.statistics.diagnosis.candidates import LEAST_UNITS
from transforms.statistics.diagnosis.factors import RIG, is_person
from transforms.statistics.diagnosis.sides import DATE, MATTERS
from transforms.statistics.diagnosis.wording import counted, day_text
from transforms.statistics.doubt import left_out_words
from transforms.statistics.metrics import WITH_YIELD
from warehouse.queries import sides as queries
from warehouse.queries.fixes import all_fixes
from warehouse.queries.sides import Choices, Scope, Sides

c = pl.col
_FIRST_FACTORS = ("supplier", RIG)
_BY_DAY = "before-after"  # in the address; no attribute can have this name
_MOST_ALARMS = 3
_MOST_LEVELS_TRIED = 5  # each takes a query


def show(visit: Visit) -> None:
    heading("Compare production", 1)
    models = models_with_batches(visit).drop_nulls("model")
    if models.is_empty():
        return
    boxes = st.columns([3, 3, 3, 2, 2])
    with boxes[2]:
        models = _choose_models(models)
    scope = Scope(tuple(sorted(models["model_key"])), choose_period(boxes[3:]))
    choices = visit.ask(queries.choices, scope)
    if not choices.pumps:
        notice("No pump of these models had its first test in this period.")
        return
    with boxes[0]:
        factor = _choose_factor(choices)
    with boxes[1]:
        side = _choose_side(visit, scope, choices, factor)
    if side is None:
        notice("Type the day on which something changed. The pumps from then on are compared with those before.")
    else:
        _show_comparison(visit, models, scope, choices, factor, *side)
    _cost_form(visit)
    show_fixes(visit, visit.ask(all_fixes))


def _choose_models(models: pl.DataFrame) -> pl.DataFrame:
    groups = {"all": ("All models", pl.lit(True))}
    for family in models["family"].drop_nulls().unique().sort():
        groups[f"family:{family}"] = (f"Family {family}", c("family") == family)
    for model in models["model"].sort():
        groups[f"model:{model}"] = (model, c("model") == model)
    _, is_chosen = groups[choose("Models", list(groups), "of", text=lambda key: groups[key][0])]
    return models.filter(is_chosen)


def _choose_factor(choices: Choices) -> str:
    """A factor whose every value is rare, such as a time stamp, is not offered. One with two measured sides leads."""
    common = choices.levels.filter(c("pumps") >= LEAST_UNITS).group_by("factor").agg(measured=c("miss").count())
    recorded = common.sort(c("measured") < 2, "factor")["factor"].to_list()
    factors = [name for name in _FIRST_FACTORS if name in recorded]
    factors += [name for name in recorded if name not in _FIRST_FACTORS]
    factors += choices.numbers["factor"].to_list()

    def label(factor: str) -> str:
        return "Before and after a date" if factor == _BY_DAY else factor_name(factor).capitalize()

    return choose("Compare by", [*factors, _BY_DAY], "by", text=label, clears=("level",))


def _is_person(factor: str) -> bool:
    return bool(pl.select(is_person(pl.lit(factor))).item())


def _choose_side(
    visit: Visit, scope: Scope, choices: Choices, factor: str
) -> tuple[str | float | dt.date, Names] | None:
    name = factor_name(factor).capitalize()
    if factor == _BY_DAY:
        given = typed("First day after the change", "level", placeholder="YYYY-MM-DD")
        try:
            day = dt.date.fromisoformat(given) if given else None
        except ValueError:
            raise Refusal(f'"{given}" is not a day. Write it as in 2026-03-31.') from None
        return (day, Names(f"From {day_text(day)} on", "Before", True)) if day else None
    for number in choices.numbers.filter(factor=factor).to_dicts():
        unit = f" {number['unit']}" if number["unit"] else ""
        limit = _number(typed("Above", "level", placeholder=f"{number['median']:g}{unit}"), unit, number["median"])
        return limit, Names(f"{name} above {limit:g}{unit}", f"Up to {limit:g}{unit}", True)
    levels = choices.levels.filter(factor=factor)
    default = None if _is_person(factor) else _first_level(visit, scope, levels, factor)
    level = choose("Which one", levels["level"].to_list(), "level", default=default)
    others = levels.filter(c("level") != level)["level"]
    names = Names(
        f"{name} {level}", others[0] if len(others) == 1 else "The others", factor != RIG and not _is_person(factor)
    )
    return levels.filter(level=level)["level_key"][0], names


def _first_level(visit: Visit, scope: Scope, levels: pl.DataFrame, factor: str) -> str:
    """One that an alarm blames, or else the one that stands out most."""
    lowest_first = c("miss").fill_null(0) * c("pumps").sqrt()
    if factor == RIG:
        lowest_first = -lowest_first.abs()
    ranked: list[str] = levels.sort(c("pumps") < LEAST_UNITS, lowest_first)["level"].to_list()
    for level in ranked[:_MOST_LEVELS_TRIED]:
        if visit.ask(queries.alarms_naming, scope.model_keys, factor, level).height:
            return level
    return ranked[0]


def _number(given: str, unit: str, default: float) -> float:
    try:
        number = float(given.removesuffix(unit.strip())) if given else default
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise Refusal(f'"{given}" is not a number here. Write it as in {default:g}{unit}.')
    return number


def _show_comparison(
    visit: Visit,
    models: pl.DataFrame,
    scope: Scope,
    choices: Choices,
    factor: str,
    side: str | float | dt.date,
    names: Names,
) -> None:
    if isinstance(side, dt.date):
        found = visit.ask(queries.sides, scope._replace(day=side), DATE, None)
    else:
        found = visit.ask(queries.sides, scope, factor, side)
    if not found.gaps:
        notice("None of these pumps can be compared: they have no date, or no head, efficiency or verdict.")
        return
    levels = choices.levels.filter(factor=factor)
    alarms = _alarm_links(visit, scope, levels.filter(c("level_key") == str(side)))
    draw(visit, [words.answer(found.gaps, names, has_alarm=bool(alarms))])
    _say_if_limited(choices, factor)
    for label, url in alarms.items():
        links({label: url})
    _show_figures(visit, found, names)
    if found.heads["is_own"].n_unique() == 2:
        chart(heads_chart(found.heads.join(models, on="model_key"), names.own, names.others))
    caption(words.method(found.gaps))
    _say_left_out(visit, found, factor)
    if levels.height > 2 and not _is_person(factor):
        with folded("Each one, without allowing for other things"):
            columns = [
                Column("level", factor_name(factor).capitalize()),
                Column("pumps", "Pumps"),
                Column("failed", "Failed first test"),
                Column("miss", "Head against its model's mean", "%", 1, is_signed=True),
            ]
            table(visit, levels.sort("miss", nulls_last=True), columns, "levels")


def _alarm_links(visit: Visit, scope: Scope, levels: pl.DataFrame) -> dict[str, str]:
    """For the chosen level, if there is one. Each leads to the same comparison, on the pumps of that alarm alone."""
    found = {}
    for factor, level in levels.select("factor", "level").rows():
        for story in visit.ask(queries.alarms_naming, scope.model_keys, factor, level).head(_MOST_ALARMS).to_dicts():
            start = story["since"].date() if story["since"] else None
            if start == scope.period.start and (len(scope.model_keys) == 1 or not story["model"]):
                continue
            of = f"model:{story['model']}" if story["model"] else None
            url = visit.url("compare", by=factor, level=level, of=of, **{"from": start})
            found[f"▲ {story['headline']}. Compare those pumps"] = url
    return found


def _show_figures(visit: Visit, found: Sides, names: Names) -> None:
    failed = [
        (f"Failed first test: {name}", "{:,} of {:,}".format(*found.failed[is_own]))
        for is_own, name in ((True, names.own), (False, names.others))
        if found.failed.get(is_own, (0, 0))[1]
    ]
    own_failures, _ = found.failed.get(True, (0, 0))
    facts([*failed, *words.cost_facts(found.gaps, own_failures, visit.settings.costs)])
    if any(gap.pumps or gap.other_pumps for gap in found.gaps):
        draw(visit, [words.gaps_table(found.gaps)])
    drawn = [(gap, gap.contrast) for gap in found.gaps if gap.contrast]
    if not drawn:
        return
    for column, (gap, contrast) in zip(st.columns(len(MATTERS)), drawn, strict=False):
        with column:
            title = f"{words.measure_name(gap)} [{WITH_YIELD[gap.metric].difference_unit}]"
            chart(interval_chart(contrast, title, MATTERS[gap.metric]))
    caption("Each line is the 95 % interval of the difference. Inside the grey band, a difference does not matter.")


def _say_if_limited(choices: Choices, factor: str) -> None:
    if choices.pumps >= queries.MOST_PUMPS // (2 if factor == _BY_DAY else 1):
        which = "nearest to the day" if factor == _BY_DAY else "tested last"
        caption(
            f"At most the {queries.MOST_PUMPS:,} pumps {which} are compared. Choose a period or a model for others."
        )


def _say_left_out(visit: Visit, found: Sides, factor: str) -> None:
    if found.unrecorded:
        caption(f"Left out because the {factor_name(factor)} is not on record: {counted(found.unrecorded, 'pump')}.")
    if found.doubts:
        caption(left_out_words(found.doubts))
        links({"See the tests that were left out": visit.url("doubt")})


def _cost_form(visit: Visit) -> None:
    costs = visit.settings.costs
    with folded("Cost of a failure"):
        caption(
            "What one pump that fails its first test costs you, in rework, retest or scrap. With 0, no cost is shown."
        )
        if not may_write(visit):
            return
        with st.form("costs", border=False):
            left, right = st.columns(2)
            cost = left.number_input("Cost of one failure", min_value=0.0, value=costs.failure)
            currency = right.text_input("Currency", costs.currency, max_chars=10, placeholder="EUR").strip()
            typed_name = signature(visit, "costs")
            if not st.form_submit_button("Save the cost"):
                return
            if cost and not currency:
                notice("Nothing was saved. Give the currency, then press the button again.", "error")
            else:
                save_settings(visit, {"costs.failure": cost, "costs.currency": currency}, typed_name)


SCREEN = Screen("compare", "Compare production", "Production", 40, show, ":material/compare_arrows:")
