"""Energy law: whether each model may be sold in the EU (MEI) and in the US (PEI)."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from dashboard.content.columns import Column, filled
from dashboard.content.energy_indices import declared_mei_text, declared_pei_text
from dashboard.screens import Screen, Visit
from dashboard.widgets.doubts import say_left_out
from dashboard.widgets.elements import caption, folded, heading, links, notice
from dashboard.widgets.fleets import known_models, model_column
from dashboard.widgets.parts import open_model
from dashboard.widgets.tables import table
from transforms.comparison.period import RECENT_DAYS
from transforms.energy.laws import LAWS, MEI, Law
from transforms.energy.rules import MEI_STEPS, EnergyRules
from warehouse.queries.energy import stored_energy

c = pl.col
_TITLES = {"mei": "EU: minimum efficiency index (MEI)", "pei": "US: pump energy index (PEI)"}
_MARKETS = {"mei": "EU", "pei": "US"}
_MEETS, _MISSES, _UNPROVEN = "meets", "misses", "unproven"
_RESULT_WORDS = {_MEETS: "Meets the limit", _MISSES: "Misses the limit", _UNPROVEN: "Not proven: test more pumps"}
_METHOD = (
    f"The pumps are those of each model's last {RECENT_DAYS} days that have the full impeller, taken to the law's "
    "speed and stage count. A declared PEI is the larger of the mean and its upper 95 % limit over 1.05, rounded up. "
    "A declared MEI is the lower of the median and the mean's lower 95 % limit, rounded down; that rule is ours. "
    "Points missing are points of efficiency that the median pump lacks. The 5 % that an EU authority allows is not "
    "used. The MEI's steps other than 0.10 and 0.40, the way between them, and the PEI's formulas are from secondary "
    "sources. Design temperature and a submersible's diameter are not checked, and pumps with a drive are not covered."
)


def show(visit: Visit) -> None:
    model = open_model(visit, "energy", "")
    if known_models(visit).is_empty():
        return
    models, rules = visit.ask(stored_energy), visit.settings.energy
    if models.is_empty():
        notice("The indices are worked out when data is loaded. They will be here after the next run.")
        return
    if model:
        links({"See all models": visit.url("energy")})
        models = models.filter(model=model)
        if models.is_empty():
            notice(f"{model} has no energy index. These are worked out for the lab's own pumps.")
            return
    rated = {law.name: [_under_law(row, law, rules) for row in models.drop_nulls(law.name).to_dicts()] for law in LAWS}
    _answer([row for rows in rated.values() for row in rows])
    caption("This is an estimate from production tests, not a certification.")
    say_left_out(visit, models.filter(pl.any_horizontal(c("mei_type", "pei_class").is_not_null())))
    for law in LAWS:
        if rated[law.name]:
            _show_law(visit, law, pl.DataFrame(rated[law.name], infer_schema_length=None), rules)
    outside = models.filter(pl.any_horizontal(c("mei", "pei").is_null()))
    if outside.height:
        with folded(f"Out of scope or not known, and why ({outside.height})", is_open=not any(rated.values())):
            columns = [model_column(visit, "energy"), Column("mei_note", "EU (MEI)"), Column("pei_note", "US (PEI)")]
            table(visit, outside, filled(outside, columns), "out of scope")
    with folded("How this is worked out"):
        caption(_METHOD)


def _under_law(row: Mapping[str, Any], law: Law, rules: EnergyRules) -> dict[str, Any]:
    """A model's figures and result under one law. `law.sign` is +1 where a higher index is better."""
    median, declared = row[law.name], row[f"declared_{law.name}"]
    if law is MEI:
        limit = rules.least_mei
        under = f"< {MEI_STEPS[0]:.2f}"
        at_least = "≥ " if median >= MEI_STEPS[-1] else ""
        median_text = under if median < MEI_STEPS[0] else f"{at_least}{median:.3f}"
        declared_text = declared_mei_text(declared)
    else:
        limit = rules.most_pei
        median_text, declared_text = f"{median:.3f}", declared_pei_text(declared)
    if law.sign * (median - limit) < 0:
        result = _MISSES
    elif law.sign * (declared - limit) >= 0 and row[f"{law.name}_units"] > 1:
        result = _MEETS
    else:
        result = _UNPROVEN
    figures = {name: row[f"{law.name}_{name}"] for name in ("units", "failing_pct", "missing_points", "days_left")}
    words = {
        "law": law.name.upper(),
        "market": _MARKETS[law.name],
        "result": _RESULT_WORDS[result],
        "median": median_text,
        "declared": declared_text,
    }
    return {**row, **figures, **words, "result_code": result, "kind": row[law.kind_column]}


def _answer(rated: list[dict[str, Any]]) -> None:
    if not rated:
        notice(
            'No model has an index yet. Add the column "MEI type" (ESOB, ESCC, ESCCi, MS-V, MSS) or "PEI class" '
            "(ESFM, ESCC, IL, RSV, ST) to the catalogue. The list below says what each model lacks."
        )
        return
    missing = [row for row in rated if row["result_code"] == _MISSES]
    doubtful = [
        f"{row['model']}: the tests do not yet prove its {row['law']} for the {row['market']}. Test more pumps."
        for row in rated
        if row["result_code"] == _UNPROVEN
    ] + [
        f"{row['model']}: efficiency is drifting down. At this rate the average pump reaches the {row['law']} "
        f"limit of the {row['market']} about {row['days_left']} days after its last test."
        for row in rated
        if row["days_left"] is not None and row["result_code"] != _MISSES
    ]
    for market in _MARKETS.values():
        if lines := [_shortfall(row) for row in missing if row["market"] == market]:
            notice("\n".join(lines), "error", title=f"Misses the legal limit in the {market}")
    if doubtful:
        notice("\n".join(doubtful), "warning", title="These need attention")
    if not missing and not doubtful:
        markets = " and the ".join(dict.fromkeys(row["market"] for row in rated))
        notice("", "success", title=f"Every index here meets its limit in the {markets}")


def _shortfall(row: Mapping[str, Any]) -> str:
    return f"{row['model']}: {row['law']} {row['median']}. It lacks {row['missing_points']:.1f} points of efficiency."


def _show_law(visit: Visit, law: Law, rows: pl.DataFrame, rules: EnergyRules) -> None:
    heading(_TITLES[law.name])
    limit = f"at least {rules.least_mei:.2f}" if law is MEI else f"at most {rules.most_pei:.2f}"
    caption(f"The law asks for {limit}.")
    rows = rows.sort(c(law.name) * law.sign).with_columns(c("first_tested_at", "last_tested_at").cast(pl.Date))
    columns = [
        model_column(visit, "energy"),
        Column("kind", "Type"),
        Column(f"{law.name}_speed_rpm", "At", "rpm", digits=0),
        Column("result", "Result"),
        Column("median", "Median pump"),
        Column("declared", "May be declared"),
        Column("failing_pct", "Pumps under the limit" if law is MEI else "Pumps over the limit", "%", digits=0),
        Column("missing_points", "Points missing", digits=1),
        Column("days_left", "Days to the limit"),
        Column("units", "Pumps"),
        Column("first_tested_at", "From"),
        Column("last_tested_at", "To"),
    ]
    table(visit, rows, filled(rows, columns), law.name.upper(), is_marked=lambda row: row["result_code"] != _MEETS)


SCREEN = Screen("energy", "Energy law", "Products", 40, show, ":material/energy_savings_leaf:")
