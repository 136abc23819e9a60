"""Tests what was read as a catalogue. Its own review sets aside what is impossible; this names the likely cause."""

import polars as pl

from pipelines.readers.columns.plan import Plan
from pipelines.readers.readout import findings_of
from pipelines.readers.records.alike_findings import findings_with_subject, said_once
from pipelines.readers.records.result_check import GROSS_MISS, other_units
from pipelines.readers.values.proposals import Proposal
from pipelines.readers.values.trials import reading_name
from transforms.fields import FIELDS
from transforms.kinds import kinds
from transforms.physics.credibility import EFFICIENCY_PCT
from transforms.physics.hydraulics import water_power_kw
from transforms.remedies import to_json
from transforms.units.usual import MOTOR_SIZES_KW
from transforms.units.water import RATED_DENSITY_KG_M3

c = pl.col
# Of a motor's size, the share that a pump takes at its duty. Under the first, a unit is likelier wrong.
_LEAST_LOAD, _CLEAR_RESERVE = 0.3, 0.9


def _with_motor_sizes(rows: pl.DataFrame, plan: Plan, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Takes a bare "Power" for the motor size, if it always is a standard size and exceeds what the duty needs."""
    headers = [each.header for each in plan.columns if each.name == "rated_power"]
    is_bare = not any(word in header.lower() for header in headers for word in ("shaft", "rated", "guarant", "duty"))
    if not (headers and is_bare and plan.fields >= {"rated_flow", "rated_head", "rated_efficiency", "rated_power"}):
        return rows
    density = pl.coalesce(c("^rated_density_kg_m3$"), RATED_DENSITY_KG_M3)
    needed_kw = 100 * water_power_kw(c("rated_flow_m3h"), c("rated_head_m"), density) / c("rated_efficiency_pct")
    load, power = needed_kw / c("rated_power_kw"), c("rated_power_kw")
    is_size = (
        power.round(2).is_in(MOTOR_SIZES_KW).all()
        & load.is_between(_LEAST_LOAD, 1).all()
        & (load < _CLEAR_RESERVE).any()
    )
    rows = rows.with_columns(is_size=is_size.over("table"))
    message = (
        f'"{headers[0]}" holds the sizes of motors, and more than flow, head and efficiency need. It was taken as the '
        "motor size, and the power is not judged. To have it judged, add a column Rated shaft power."
    )
    firsts = rows.filter("is_size").unique("table", keep="first", maintain_order=True)
    findings.append(findings_of(firsts, "warning", "motor_size", message))
    return rows.with_columns(
        pl.when(~c("is_size")).then(power),
        motor_size_kw=pl.coalesce(c("^motor_size_kw$"), pl.when("is_size").then(power)),
    )


def check_ratings(rows: pl.DataFrame, plan: Plan, findings: list[pl.DataFrame]) -> pl.DataFrame:
    names = (name for name in sorted(plan.fields) if name.startswith(("rated_", "max_", "chart_")))
    quantities = [
        c(FIELDS[name].column) for name in names if name not in ("rated_speed", "rated_frequency", "rated_voltage")
    ]
    # An eductor is rated by its chart.
    is_eductor = (
        c("pump_type").str.contains("(?i)eductor").fill_null(False) if "pump_type" in plan.fields else pl.lit(False)
    )
    empty = rows.filter(pl.all_horizontal(~is_eductor, *(quantity.is_null() for quantity in quantities)))
    message = pl.format(
        'the row of model "{}" has no rated flow, head or other rated quantity, so it judges no test. Fill them in.',
        "model",
    )
    empty = empty.with_columns(subject=pl.lit("model"))
    findings.append(said_once(findings_with_subject(empty, "warning", "empty_rating", message)))
    return _with_motor_sizes(rows, plan, findings)


def propose_units(rows: pl.DataFrame, plan: Plan, findings: list[pl.DataFrame]) -> list[Proposal]:
    """For tables whose flow, head, power and efficiency disagree throughout, the unit that would make them agree."""
    given = {reading_name(plan, name): c(FIELDS[name].column) for name in sorted(plan.fields)}
    power = given.get("shaft_power", given.get("motor_input"))
    if power is None or not given.keys() >= {"flow", "head"}:
        return []
    implied_pct = 100 * water_power_kw(given["flow"], given["head"], pl.lit(RATED_DENSITY_KG_M3)) / power
    is_off = ~implied_pct.max().is_between(*EFFICIENCY_PCT)
    if "efficiency" in given:
        is_off |= ((implied_pct / given["efficiency"]).fill_nan(None).median() - 1).abs() > GROSS_MISS
    doubtful = rows.filter(is_off.over("table")).with_columns(test_key="table")
    proposals = {table: own for table, own in other_units(doubtful, plan, kinds()["centrifugal"]) if own}
    firsts = doubtful.unique("table", keep="first", maintain_order=True).drop("test_key")
    remedies = {table: to_json(*own[0].remedies) for table, own in proposals.items()}
    remedy = c("table").replace_strict(remedies, default=None, return_dtype=pl.String)
    mendable = firsts.filter(c("table").is_in(list(proposals)))
    findings.append(
        findings_of(mendable, "warning", "wrong_unit", "flow, head, power and efficiency do not agree.", remedy)
    )
    return next(iter(proposals.values()), [])
