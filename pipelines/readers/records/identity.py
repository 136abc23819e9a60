"""Tells apart the tests of a table, and names those that the file does not."""

import re
from collections.abc import Collection

import polars as pl

from pipelines.readers.columns.plan import FREE, KEY_FIELDS, Plan
from pipelines.readers.readout import findings_of
from pipelines.readers.records.curves import jumps_back
from transforms.core.serials import pump_name
from transforms.fields import FIELDS, Field, name_key

c = pl.col
DEFAULT_SHEET = re.compile(r"(?i)(?:sheet|tabelle|hoja|planilha|folha|feuil|лист|工作表|page) ?\d*")
_MOST_COPIES = 4
_MOST_STRAY_ROWS = 2
_AT_DUTY = 0.85  # of the greatest flow: no sweep is so narrow
_ONE_FLOW = 0.96  # of the greatest flow: one setting of the valve
_SPEED_STEP = 0.06
_PAUSE = pl.duration(hours=4)
_SHORTEST_RETEST_GAP = pl.duration(minutes=2)


def file_stem(path: str) -> str:
    name = path.rpartition("/")[2]
    stem, _, extension = name.rpartition(".")
    return stem if stem and extension[:1].isalpha() and extension.isalnum() and len(extension) < 6 else name


def default_test_id(stem: str, sheet: str | None) -> str:
    """For a test that the file does not name."""
    return f"{stem} {sheet}" if sheet and not DEFAULT_SHEET.fullmatch(sheet) else stem


def _numbered(rows: pl.DataFrame, keys: list[str], folded: Collection[str] = ()) -> pl.DataFrame:
    """test_key becomes the position of the first row with the same keys; `folded` ones match loosely."""
    starts = rows.select(pl.any_horizontal(c(keys).ne_missing(c(keys).shift()))).to_series()
    runs = rows.select("position", *keys).filter(starts)
    runs = runs.with_columns(name_key(c(name)).str.strip_chars_end(".") for name in folded)
    first = runs.select(c("position").first().over(keys).cast(pl.Int64)).to_series()
    return rows.with_columns(test_key=first.gather(starts.cum_sum() - 1))


def _split_retests(rows: pl.DataFrame) -> pl.DataFrame:
    """Starts a new test where the time jumps.

    If several rows share each time, the times are those of tests, and a short gap is enough. If each reading has its
    own time, only a long pause starts a new test.
    """
    stamps = rows.drop_nulls("tested_at").group_by("test_key", "tested_at").len()
    if stamps["test_key"].is_unique().all():
        return rows
    gap = c("tested_at").diff().over("test_key")
    is_shared = (c("len") >= 3) & (c("len").shift().over("test_key") >= 3)
    starts = ((gap > _PAUSE) | (is_shared & (gap >= _SHORTEST_RETEST_GAP))).fill_null(False)
    runs = stamps.sort("test_key", "tested_at").with_columns(starts=starts)
    runs = runs.select("test_key", "tested_at", run=c("starts").cum_sum().over("test_key"))
    rows = rows.join(runs, on=["test_key", "tested_at"], how="left", maintain_order="left")
    run = c("run").forward_fill().over("test_key").fill_null(0)
    return _numbered(rows.with_columns(run=run), ["test_key", "run"]).drop("run")


def _mend_strays(rows: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Rows whose id is lost or damaged rejoin the one test of their serial and time. A short test stays its own."""
    same_pump = [name for name in ("table", "serial", "model", "test_type", "tested_at") if name in rows.columns]
    points = c("point_no") if "point_no" in rows.columns else pl.lit(None, pl.Float64)
    groups = rows.group_by("test_key", maintain_order=True).agg(
        c("test_id", *same_pump).first(), pl.len(), last=c("position").last(), low=points.min(), high=points.max()
    )
    is_short = c("len") <= _MOST_STRAY_ROWS
    is_stray = is_short | c("test_id").is_null()
    strays, whole = groups.filter(is_stray), groups.filter(~is_stray)
    if strays.is_empty() or whole.is_empty():
        return rows
    targets = whole.filter(pump_name(c("serial")).is_not_null()).unique(same_pump, keep="none")
    targets = targets.select(
        *same_pump, target="test_key", target_id="test_id", target_last="last", target_low="low", target_high="high"
    )
    is_damaged = c("test_id").str.contains(r"[?#\x{fffd}]|[eE]\+\d").fill_null(True) & is_short
    is_within = (c("test_key") > c("target")) & (c("last") < c("target_last"))
    starts_anew = (c("low") == c("target_low")).fill_null(False)
    moves = strays.join(targets, on=same_pump, nulls_equal=True)
    moves = moves.filter(~starts_anew, is_damaged | is_within | (c("low") > c("target_high")))
    moves = moves.select("test_key", "target", "target_id")
    rows = rows.join(moves, on="test_key", how="left", maintain_order="left")
    cause = pl.format('the test id reads "{}"', "test_id").fill_null("the row has no test id")
    message = pl.format(
        '{}. The row was put with "{}", the one test of its serial. Correct the id.', cause, "target_id"
    )
    rows = rows.with_columns(
        message=message, test_key=pl.coalesce("target", "test_key"), test_id=pl.coalesce("target_id", "test_id")
    )
    rows = _numbered(rows, ["test_key"])
    findings.append(findings_of(rows.drop_nulls("target"), "warning", "damaged_id", c("message")))
    # Another serial under the same id may be another pump, so it is only pointed out.
    apart = strays.join(moves, on="test_key", how="anti").join(whole, on=["table", "test_id"], how="semi")
    message = pl.lit(
        "the row differs in serial or model from the other rows of its test id, "
        "and counts as another unit. If that is a slip, correct it."
    )
    findings.append(findings_of(rows.join(apart, on="test_key", how="semi"), "warning", "damaged_id", message))
    return rows.drop("target", "target_id", "message")


def _starts_again(plan: Plan) -> pl.Expr:
    """Where the points are numbered anew, or else the flow jumps back."""
    read = [c(FIELDS[name].column) for name in sorted(plan.column_fields) if FIELDS[name].is_measured]
    is_copy = pl.all_horizontal(True, *(value.eq_missing(value.shift()) for value in read))
    if "point_no" in plan.column_fields:
        step = c("point_no").diff()
        return (step < 0) | ((step == 0) & (c("point_no") <= 1) & ~is_copy)
    if "flow" not in plan.column_fields or "elapsed_time" in plan.column_fields:
        return pl.lit(False)
    flow = c(FIELDS["flow"].column)
    # Tests of one point each stay at the duty flow.
    is_at_duty = (flow.min() > _AT_DUTY * flow.max()) & ~is_copy if "serial" in plan.column_fields else pl.lit(False)
    return (jumps_back(flow) | is_at_duty).over("test_key")


def _split_lost_ids(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Rows with neither id nor true serial are one test only while they follow on, in one build and one sweep."""
    if "test_id" in plan.column_fields and not rows["test_id"].null_count():
        return rows
    lost = [c("test_id").is_null()] if "test_id" in plan.column_fields else []
    if "serial" in plan.column_fields:
        serials = rows.select(c("serial").unique()).filter(pump_name(c("serial")).is_null())["serial"]
        lost.append(c("serial").is_in(serials.implode(), nulls_equal=True))
    if not lost or not rows.select(pl.all_horizontal(lost).any()).item():
        return rows
    starts = c("test_key").diff().ne_missing(0) | _starts_again(plan).fill_null(False)
    for name in sorted(plan.column_fields & {"stages", "impeller_diameter", "order_no"}):
        starts |= (c(FIELDS[name].column) != c(FIELDS[name].column).shift()).fill_null(False)
    run = pl.when(pl.all_horizontal(lost)).then(starts.cum_sum())
    return _numbered(rows.with_columns(run=run), ["test_key", "run"]).drop("run")


def _split_later_duty_tests(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """In a list of one-point tests, a serial that comes back after other pumps' rows is a retest."""
    starts = c("test_key").diff().ne_missing(0)
    if rows.select(starts.sum() == c("test_key").n_unique()).item():
        return rows
    flow = c(FIELDS["flow"].column)
    read = [FIELDS[name].column for name in sorted(plan.column_fields) if FIELDS[name].is_measured]
    is_one_flow = (flow.min() > _ONE_FLOW * flow.max()).over("test_key")
    rows = rows.with_columns(run=pl.when(is_one_flow).then(starts.cum_sum()))
    rows = rows.with_columns(c("run").first().over("test_key", *read))  # an exact copy is no retest
    return _numbered(rows, ["test_key", "run"]).drop("run")


def _split_reruns(rows: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Points numbered all over again, with other values, are another run under the same id."""
    is_restart = (c("point_no").diff() < 0) & (c("test_key").diff() == 0)
    if not rows.select(is_restart.any()).item():
        return rows
    run = is_restart.fill_null(False).cum_sum().over("test_key")
    rows = rows.with_columns(run=run, is_again=~pl.struct("test_key", "point_no").is_first_distinct())
    is_rerun = (pl.len() > _MOST_STRAY_ROWS) & c("is_again").first() & (c("is_again").mean() > 0.5)
    rows = rows.with_columns(begins=(is_rerun & (pl.int_range(pl.len()) == 0)).over("test_key", "run"))
    rows = rows.with_columns(run=c("begins").cum_sum().over("test_key"))
    renamed = pl.when(c("run") > 0).then(pl.format("{} ({})", "test_id", c("run") + 1)).otherwise("test_id")
    rows = _numbered(rows.with_columns(test_id=renamed), ["test_key", "run"])
    message = "the points are numbered anew from here, so they count as a test of their own. Give it an id."
    findings.append(findings_of(rows.filter("begins"), "warning", "second_run", message))
    return rows.drop("run", "is_again", "begins")


def _without_repeats(rows: pl.DataFrame, plan: Plan, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """A database export often has a row twice. Elsewhere, equal rows may be true repeats."""
    if {"test_id", "serial"}.isdisjoint(plan.column_fields) or any(mapping.use == FREE for mapping in plan.columns):
        return rows
    content = [
        "test_key",
        *(FIELDS[name].column for name in sorted(plan.column_fields) if name not in KEY_FIELDS),
    ]
    if rows.select(content).hash_rows().is_unique().all():
        return rows
    is_first = pl.struct(content).is_first_distinct()
    # Many equal rows in one test are the samples of a steady log.
    rows = rows.with_columns(is_repeat=~is_first & ~c("is_faulty") & (pl.len().over(content) <= _MOST_COPIES))
    repeats = rows.filter("is_repeat").group_by("table", maintain_order=True)
    counts = repeats.agg(c("file_id", "sheet", "source_row").first(), count=pl.len(), tests=c("test_key").n_unique())
    message = pl.format("{} row(s) repeat an earlier row exactly, in {} test(s), and were left out.", "count", "tests")
    findings.append(findings_of(counts, "info", "repeated_row", message))
    return rows.filter(~c("is_repeat")).drop("is_repeat")


def _split_speeds(rows: pl.DataFrame, drive: Field, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """A sweep at each of several speeds or frequencies is a test of its own."""
    speed = c(drive.column)
    if rows.select((speed.max() <= speed.min() * (1 + _SPEED_STEP)).over("test_key").all()).item():
        return rows
    is_step = (speed.diff() > _SPEED_STEP * speed).fill_null(False)
    rows = rows.sort("test_key", drive.column).with_columns(is_step=is_step & (c("test_key").diff() == 0))
    rows = rows.with_columns(level=c("is_step").cum_sum().over("test_key")).sort("position")
    level = ("test_key", "level")
    flow = c("stated_flow_m3h")
    names = [name for name in ("name", "test_id") if name in rows.columns]
    least_span = 0.5 if "test_id" in names else 0.2  # a named test may have changed its speed half-way
    is_sweep = (pl.len() >= 3) & (speed.min() > 0) & (flow.max() - flow.min() > least_span * flow.max())
    rows = rows.with_columns(
        is_sweep=is_sweep.over(level).fill_null(False), typical=speed.median().over(level).round(0)
    )
    splits = (c("is_sweep").all() & (c("level").max() > 0)).over("test_key")
    label = pl.when(splits).then(pl.format(f" {{}} {drive.unit}", c("typical").cast(pl.Int64, strict=False)))
    rows = rows.with_columns(c(names) + label.fill_null(""), level=pl.when(splits).then("level"))
    firsts = rows.drop_nulls("level").unique("test_key", keep="first", maintain_order=True)
    message = f"the rows hold a sweep at each {drive.label}, so they were split into a test for each."
    findings.append(findings_of(firsts.drop("test_key", "test_id", strict=False), "info", "split", message))
    return _numbered(rows, ["test_key", "level"]).drop("is_step", "level", "is_sweep", "typical")


def split_tests(rows: pl.DataFrame, label: pl.Expr) -> pl.DataFrame:
    """The rows of a test that differ in `label` become tests of their own, with it in their names."""
    rows = rows.with_columns(label=pl.when(label.n_unique().over("test_key") > 1).then(label))
    rows = rows.with_columns(test_id=pl.concat_str("test_id", "label", separator=" ", ignore_nulls=True))
    return _numbered(rows.sort("position"), ["test_key", "label"]).drop("label").sort("test_key", "position")


def _with_names(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    if "test_id" not in rows.columns:
        rows = rows.with_columns(test_id=pl.lit(None, pl.String))
    if not rows["test_id"].null_count():
        return rows
    marks = [c(name).first().over("test_key") for name in ("serial", "model") if name in plan.column_fields]
    rows = rows.with_columns(name=pl.concat_str(c("name"), *marks[:1], separator=" ", ignore_nulls=True))
    run = c("test_key").rank("dense").over("table", "name", c("test_id").is_null())
    numbered = pl.when(run > 1).then(pl.format("{} ({})", "name", run)).otherwise("name")
    return rows.with_columns(test_id=pl.coalesce("test_id", numbered))


def with_test_numbers(rows: pl.DataFrame, plan: Plan) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Rows sorted by a new test_key and with a test_id, and findings."""
    findings: list[pl.DataFrame] = []
    keys = [name for name in KEY_FIELDS if name in plan.column_fields]
    rows = _numbered(rows, ["table", *keys], folded=keys)
    if {"test_id", "serial"} <= plan.column_fields:
        rows = _mend_strays(rows, findings)
    rows = _split_lost_ids(rows, plan)
    if {"serial", "flow"} <= plan.column_fields and plan.column_fields.isdisjoint(
        ("test_id", "point_no", "elapsed_time")
    ):
        rows = _split_later_duty_tests(rows, plan)
    if "tested_at" in plan.column_fields:
        rows = _split_retests(rows)
    drives = [FIELDS[name] for name in ("speed", "frequency") if name in plan.column_fields]
    # Under one serial, a pass at one speed would count as the retest of a fail at another.
    if drives and "flow" in plan.column_fields and "serial" not in plan.fields:
        rows = _split_speeds(rows, drives[0], findings)
    if not rows["test_key"].is_sorted():
        rows = rows.sort("test_key", "position")
    rows = _without_repeats(_with_names(rows, plan), plan, findings)
    if "point_no" in plan.column_fields and not any(mapping.use == FREE for mapping in plan.columns):
        rows = _split_reruns(rows, findings)
    return rows, findings
