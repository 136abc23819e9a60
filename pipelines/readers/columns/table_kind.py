"""Whether a table holds tests, ratings, curves or another reference sheet."""

import re
from collections.abc import Collection, Mapping, Sequence

from pipelines.readers.columns.mapping import candidate
from pipelines.readers.columns.plan import CURVES, ORDERS, RATINGS, TESTS
from pipelines.readers.columns.resolver import ColumnResolver, Rows, question
from pipelines.readers.parsing.cells import filled, is_no_number
from pipelines.readers.parsing.corrected_marks import statement_of_correction
from pipelines.readers.parsing.grid import Finding, Heading
from pipelines.readers.parsing.names import SYMBOL
from pipelines.readers.profiles import Profile
from transforms.fields import FIELDS, fields_with
from transforms.remedies import SetContents
from transforms.sheets import sheet_kinds

TARGETS = {"tests": TESTS, "ratings": RATINGS, "curves": CURVES}
_TEST_IDENTITY = {"test_type", "test_id", "serial", "batch", "rig"}
_ONLY_DECLARED = {"grade", "valid_from", "family", "maker", "max_current", "rated_npshr"}
_MOST_DUTY_POINTS = 3  # least, rated and greatest flow
_GAUGES = fields_with("gauge") - {"differential_pressure"}  # catalogues give that too
CATALOGUE = re.compile(r"(?i)[ck]at[aá]log|data[ _-]*sheet|published|каталог|样本")
_CATALOGUE_WORDS = re.compile(rf"{CATALOGUE.pattern}|curv[ae]|kennlinie")
_TEST_WORDS = re.compile(r"(?i)(?<![a-z])(?:test|lab|exp|measur|trial|run|ensa[yi]o|mess)")


def _fields(headings: Sequence[Heading], profile: Profile, target: str) -> dict[str, int]:
    """Field names with the index of their heading; vague names of identity do not count."""
    taken = [candidate(heading, profile, target) for heading in headings]
    return {c.name: i for i, c in enumerate(taken) if c.field and (c.field.is_number or c.rank != SYMBOL)}


def _reference_sheet(columns: Sequence[Heading], above: Sequence[Heading], profile: Profile, rows: Rows) -> str | None:
    """Of the kinds that fit, the one that uses most headings."""
    fitting = {}
    for kind in sheet_kinds().values():
        taken = [candidate(heading, profile, kind.name) for heading in (*columns, *above)]
        # A bare "Type" among many other columns does not make a list of ratings.
        used = {c.name for c in taken if c.name != "pump_type" or c.rank != SYMBOL or len(columns) < 4} - {""}
        names = used | {default.field for default in profile.test}
        if kind.name == RATINGS and len(rows) == 1 and names >= {"rated_flow", "rated_head"}:
            names.add("model")  # the file's name
        in_columns = {c.name for c in taken[: len(columns)]}
        if any(names.issuperset(mark) and not in_columns.isdisjoint(mark[-1:]) for mark in kind.recognised_by):
            fitting[kind.name] = len(used)
    if ORDERS in fitting:
        return RATINGS if RATINGS in fitting and _lists_articles(_fields(columns, profile, TESTS), rows) else ORDERS
    return max(fitting, key=lambda name: fitting[name], default=None)


def _lists_articles(in_columns: Mapping[str, int], rows: Rows) -> bool:
    """A catalogue may give each model the number to order it by."""
    is_order_sheet = any(name in ("serial", "customer") or name.startswith("guaranteed_f") for name in in_columns)
    return not is_order_sheet and "model" in in_columns and _distinct(rows, in_columns["model"]) == len(rows)


def _is_sweep_of_one_pump(columns: Sequence[Heading], named: set[str], profile: Profile, rows: Rows) -> bool:
    """Many rows under one test or serial, with no column that says what each row is promised for, are readings."""
    in_columns = {candidate(heading, profile, sheet).name for heading in columns for sheet in (ORDERS, RATINGS)}
    tells_rows_apart = not in_columns.isdisjoint(("order_no", "serial", "model", "duty_point"))
    return len(rows) > _MOST_DUTY_POINTS and not tells_rows_apart and not named.isdisjoint(("test_id", "serial"))


def _lists_orders(in_columns: Mapping[str, int], named: set[str], rows: Rows) -> bool:
    """A plain flow and head for each order, and nothing else that was measured, are what was ordered."""
    measured = {name for name in named if FIELDS[name].is_measured} - {"rated_speed", "rated_frequency"}
    if "order_no" not in in_columns or measured != {"flow", "head"} or "tested_at" in named:
        return False
    return _distinct(rows, in_columns["order_no"]) == len(rows) and not _lists_articles(in_columns, rows)


def _distinct(rows: Rows, *indexes: int | None) -> int:
    keys = {tuple(row[index] for index in indexes if index is not None) for row in rows}
    return len({key for key in keys if not all(map(is_no_number, key))})


def _catalogue(
    columns: Sequence[Heading],
    rows: Rows,
    named: Collection[str],
    profile: Profile,
    words: str,
) -> str | None:
    """For a table of flow with results and nothing that marks a test."""
    as_ratings = {candidate(heading, profile, RATINGS).name: i for i, heading in reversed(list(enumerate(columns)))}
    traits = _fields(columns, profile, CURVES)
    model = as_ratings.get("model")
    is_so_named = _CATALOGUE_WORDS.search(words) and not _TEST_WORDS.search(words)
    # A routine test of one point must not become its model's rating.
    is_one_reading = len(rows) == 1 and "tested_at" in named and as_ratings.keys().isdisjoint(_ONLY_DECLARED)
    if is_one_reading and not is_so_named:
        return None
    if model is not None and _distinct(rows, model, as_ratings.get("valid_from")) > len(rows) * 0.7:
        return RATINGS
    if "model" in named and len(rows) == 1:
        return RATINGS
    if ("speed" in traits and _distinct(rows, traits["speed"]) > len(rows) / 2) or "tested_at" in named:
        return None  # a speed that wanders was measured
    if statement_of_correction(words) and not CATALOGUE.search(words):
        return None  # only a test's results are corrected
    has_trims = "impeller_diameter" in traits and _distinct(rows, traits["impeller_diameter"]) > 1
    has_trims |= "impeller_diameter" in named
    if not ("model" in named or has_trims or is_so_named or _has_npshr(columns, profile)):
        return None
    is_one_point = "head" in traits and sum(len(filled(row)) > 1 for row in rows) == 1
    return RATINGS if is_one_point else CURVES


def _lists_models(in_columns: Mapping[str, int], named: set[str], resolver: ColumnResolver) -> bool:
    """Catalogues too give suction and delivery head, but for another model on each row, without serial or date."""
    gauges = _GAUGES.intersection(in_columns)
    has_only_heads = bool(gauges) and gauges <= {"suction_pressure", "discharge_gauge"}
    if not (has_only_heads and {"model", "flow"} <= in_columns.keys()) or named & {*_TEST_IDENTITY, "tested_at"}:
        return False
    rows = resolver.rows()
    return 1 < _distinct(rows, in_columns["model"]) == len(rows)


def shows_a_test(fields: set[str]) -> bool:
    """Only a lab's table names a test or a serial, or has gauge readings."""
    return not fields.isdisjoint(_TEST_IDENTITY | _GAUGES | {"corrected_flow"})


def _assumed(cause: str, taken: str, other: str) -> Finding:
    message = f"{cause}. It was taken as {taken}; if that is wrong,"
    return Finding(None, "info", "assumed_contents", message, (SetContents(other),))


def _has_npshr(columns: Sequence[Heading], profile: Profile) -> bool:
    return any(candidate(h, profile, CURVES).name == "npsh" and not candidate(h, profile, TESTS).name for h in columns)


@question
def choose_target(resolver: ColumnResolver, above: tuple[Heading, ...], profile: Profile) -> tuple[str, list[Finding]]:
    columns = [column.heading for column in resolver.columns]
    in_columns = _fields(columns, profile, TESTS)
    named = {*in_columns, *_fields(above, profile, TESTS)}
    stated = {default.field for default in profile.test}
    has_gauges = not _GAUGES.isdisjoint(in_columns)
    has_readings = any(FIELDS[name].is_measured for name in in_columns)
    if _lists_models(in_columns, named | stated, resolver):
        return RATINGS, [_assumed("the table has another model on each row, and names no test", "ratings", "tests")]
    if has_readings and ("test_type" in named or (has_gauges and "flow" in in_columns)):
        return TESTS, []
    if "flow" not in in_columns:
        is_test = "corrected_flow" in in_columns or (has_gauges and not _TEST_IDENTITY.isdisjoint(named))
        if is_test:
            return TESTS, []
        sheet = _reference_sheet(columns, above, profile, resolver.rows())
        if sheet in (ORDERS, RATINGS) and _is_sweep_of_one_pump(columns, named, profile, resolver.rows()):
            return TESTS, []
        return sheet or TESTS, []
    if not _TEST_IDENTITY.isdisjoint(named | stated):
        return TESTS, []
    if _lists_orders(in_columns, named, resolver.rows()):
        return ORDERS, [
            _assumed("the table has a flow and a head for each order, and names no test", "orders", "tests")
        ]
    target = _catalogue(columns, resolver.rows(), {*named, *_fields(above, profile, CURVES)}, profile, resolver.words())
    if target == RATINGS or (target is None and "head" not in in_columns):
        return target or TESTS, []
    taken, other = ("catalogue curves", "tests") if target else ("a test", "curves")
    return target or TESTS, [_assumed("the table names no test or serial and has no gauge readings", taken, other)]
