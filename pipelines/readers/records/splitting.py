"""Splits the tests that hold more than one curve."""

import polars as pl

from pipelines.readers.columns.plan import FIELD, Plan
from pipelines.readers.parsing.names import stated_unit
from pipelines.readers.readout import findings_of
from pipelines.readers.records import curves
from pipelines.readers.records.identity import split_tests
from pipelines.readers.records.plateaus import SHORTEST_LOG
from transforms.fields import FIELDS, fields_with, with_all_readings
from transforms.frames import shown
from transforms.kinds import kinds

c = pl.col
_BUILD = ("stages", "impeller_diameter")
_ONE_SPEED = 0.88  # of the highest: an induction motor slips less than that
_READING_OR_CLOCK = r"^-?\d*[.,]\d+$|\d:\d\d"  # names no pump
_THROTTLED_KPA = 30  # a suction that changes more is that of a cavitation test, whose head may fall at one flow
_TRAITS = ("order_no", "batch", "rig", "voltage", "water_temperature", "density", "viscosity")


def _label(name: str) -> pl.Expr:
    field = FIELDS[name]
    return shown(c(field.column), 6) + f" {field.unit or name}" if field.is_number else c(field.column)


def split_by_build(rows: pl.DataFrame, plan: Plan, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Splits a test whose rows differ in stages or impeller, since one pump has one build.

    A number that changes with nearly every row describes no build, and counts as unknown.
    """
    if (label := curves.profiled_label(plan)) is not None:
        rows = split_tests(rows, label)
    for mapping in (each for each in plan.columns if each.use == FIELD and each.name in _BUILD):
        value = c(FIELDS[mapping.name].column)
        if not rows.select((value.min() != value.max()).over("test_key").any()).item():
            continue
        count = value.drop_nulls().n_unique().over("test_key")
        is_build = count * 2 <= pl.len().over("test_key")
        firsts = rows.with_columns(count=count, by=pl.lit(mapping.key)).filter(is_build, c("count") > 1)
        firsts = firsts.unique("test_key", keep="first", maintain_order=True).drop("test_key", "test_id")
        findings.append(findings_of(firsts, "info", "split", curves.split_message()))
        rows = rows.with_columns(pl.when(is_build | (count == 1)).then(value.forward_fill().over("test_key")))
        rows = split_tests(rows, _label(mapping.name))
    return rows


def _rough_flow(rows: pl.DataFrame) -> pl.Expr | None:
    """Something that rises with the flow, without working that out."""
    given = [
        c(FIELDS[name].column) for name in ("flow", *sorted(fields_with("flow_gauge"))) if FIELDS[name].column in rows
    ]
    if "collection_time_s" in rows:
        given += [
            c(name) / c("collection_time_s") for name in ("collected_volume_m3", "collected_mass_kg") if name in rows
        ]
    return pl.coalesce(given) if given else None


def _rough_head(rows: pl.DataFrame) -> pl.Expr:
    """Something that rises with the head, likewise."""
    columns = (FIELDS[name].column for name in (*sorted(fields_with("head_gauge")), "head"))
    return pl.coalesce(*(name for name in columns if name in rows), pl.lit(None, pl.Float64))


def _at_one_speed(rows: pl.DataFrame, tests: pl.DataFrame) -> list[pl.DataFrame]:
    """With flow and head by the affinity laws. A test whose speed varies widely is left out."""
    drive = pl.coalesce("speed_rpm", "frequency_hz")
    ratio = c("speed_ratio")
    # In a log the head mostly stays where it was.
    is_log = (pl.len() >= SHORTEST_LOG) & (c("head").diff().abs().median() < 0.01 * c("head").max())
    return [
        kinds()[name]
        .measure(with_all_readings(rows.join(own, on="test_key", how="semi", maintain_order="left")))
        .with_columns(speed_ratio=(drive / drive.max().over("curve")).fill_null(1.0))
        .with_columns(flow=c("flow_m3h") / ratio, head=c("head_m") / ratio**2)
        .filter(~is_log.over("curve").fill_null(False), ratio.min().over("curve") > _ONE_SPEED)
        .select(rows.columns)
        for (name,), own in tests.filter(c("lack").is_null()).partition_by("kind", as_dict=True).items()
        if kinds()[name].is_flow_sweep
    ]


def _as_name(cell: pl.Expr) -> pl.Expr:
    """Where it could name a pump: not a reading or a time, nor the counter of what may be a log."""
    is_counter = (pl.len().over("curve") >= SHORTEST_LOG) & ~cell.str.contains(r"\pL")
    return pl.when(~cell.str.contains(_READING_OR_CLOCK), ~is_counter).then(cell)


def _nameless_pumps(rough: pl.DataFrame, tests: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Faults for lists of duty tests whose column of serials is not recognised: as one test, a bad pump would hide."""
    units = {each.key for each in plan.columns if each.unit or stated_unit(each.header)}
    labels = {key: label for key, label in curves.spare_labels(plan).items() if key not in units}
    if not labels or not plan.fields.isdisjoint(("test_id", "serial")):
        return pl.DataFrame()
    sweeps = tests.filter(c("kind").is_in([kind.name for kind in kinds().values() if kind.is_flow_sweep]))
    rough = rough.join(sweeps, on="test_key", how="semi", maintain_order="left").drop_nulls(["flow", "head"])
    suction = pl.coalesce(c("^suction_(pressure|vacuum)_kpa$"), 0.0)
    rough = rough.filter((suction.max() - suction.min()).over("curve") < _THROTTLED_KPA)
    rough = rough.with_columns(map(_as_name, labels.values()))
    return curves.mixed_faults(rough, curves.duty_lists(rough, labels), labels)


def split_by_head(
    rows: pl.DataFrame, tests: pl.DataFrame, plan: Plan, findings: list[pl.DataFrame]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows, and faults for the tests that cannot be split. If nothing was split, `rows` itself is returned."""
    if (flow := _rough_flow(rows)) is None:
        return rows, pl.DataFrame()
    rough = rows.with_columns(curve="test_key", flow=flow, head=_rough_head(rows))
    suspects = curves.unordered(rough)
    measured = _at_one_speed(suspects, tests) if suspects.height else []
    if not measured:
        return rows, _nameless_pumps(rough, tests, plan)
    points = pl.concat(measured)
    labels = {each.key: _label(each.name) for each in plan.columns if each.use == FIELD and each.name in _TRAITS}
    labels |= curves.spare_labels(plan)
    parted, mixed = curves.tell_apart(points, labels)
    faults = curves.mixed_faults(points, mixed, labels)
    rest = rough.join(mixed, on="curve", how="anti").join(parted, on="position", how="anti").sort("position")
    lists = _nameless_pumps(rest, tests, plan)
    if lists.height:
        faults = pl.concat([faults, lists])
    if parted.is_empty():
        return rows, faults
    rows = rows.join(parted, on="position", how="left", maintain_order="left")
    firsts = rows.with_columns(count=c("label").n_unique().over("test_key")).drop_nulls("by")
    firsts = firsts.unique("test_key", keep="first", maintain_order=True)
    findings.append(findings_of(firsts, "warning", "split", curves.split_message() + " Give each test an id."))
    label = pl.when(c("by") == curves.RESTART).then(pl.format("({})", "label")).otherwise("label")
    return split_tests(rows, label).drop("by"), faults
