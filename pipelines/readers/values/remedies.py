"""What a table that cannot be read leaves open, and the remedy that its numbers suggest."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod

import polars as pl

from pipelines.readers.columns.plan import ATTRIBUTE, CURVES, FIELD, NO_UNIT, RATINGS, RIVAL, TESTS, Plan
from pipelines.readers.columns.unfit import is_bound
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.grid import Finding
from pipelines.readers.parsing.names import matches, name_and_unit, stated_unit
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.values.proposals import Outcome, Proposal, proposals_from
from pipelines.readers.values.trials import Choice, Doubt, ranked, reading_name
from transforms.fields import FIELDS, Field
from transforms.fields.words import words
from transforms.kinds import Kind, kind_for_fields, kind_named
from transforms.remedies import Remedy, Say
from transforms.units.convert import conversion
from transforms.units.quantities import in_stored_unit
from transforms.units.usual import usual_units

Numbers = Mapping[str, list[float | None]]  # by the name of the cells in a block
OPEN_CODES = ("missing_unit", "ambiguous_column", "missing_field")
# For a lesser column, since files with a proposal of their own cannot be read together as a form.
_SEE_PROPOSALS = "The Add data page and pumplab inspect show which units fit the numbers."
_MOST_TRIALS = 5000  # some tens of milliseconds
_MOST_ROWS = 400
# The best trials of the first test are tried on every test of the table, and must suit most of them.
_MOST_TRIED_AGAIN, _MOST_TESTS_UNSUITED = 12, 0.25
_TELLING = ("flow", "pressure", "head", "power", "torque", "speed")  # tried first, should there be too many choices
# A heading with one of these says that it is not the pump's own flow or head, however well its numbers fit.
_ANOTHER_QUANTITY = frozenset(("stage", "loss", "losses", "system", "setpoint", "npsha", "npshr"))
RARITY_STEP = 0.1  # from one usual unit to the next: less than any real difference in oddness


def _fits(field: Field, unit: str, values: list[float | None]) -> bool:
    low, high = field.usual or field.range or (float("-inf"), float("inf"))
    stored = [in_stored_unit(value, unit, field) or 0 for value in values if value]
    return sum(low <= value <= high for value in stored) >= 0.75 * len(stored)


def _unit_doubts(plan: Plan, numbers: Numbers) -> Iterator[Doubt]:
    for key, mapping in plan.keyed.items():
        if mapping.why == NO_UNIT and mapping.name not in plan.fields and any(v is not None for v in numbers[key]):
            field = FIELDS[mapping.name]
            units = [unit for unit in usual_units(field) if _fits(field, unit, numbers[key])]
            if units:
                yield [Choice(key, mapping, field.name, unit, RARITY_STEP * place) for place, unit in enumerate(units)]


def loses_a_reading(plan: Plan) -> bool:
    """Whether a column that head or efficiency would come from has no unit."""
    return any(each.why == NO_UNIT and FIELDS[each.name].dimension in _TELLING for each in plan.columns)


def _rival_doubts(plan: Plan, numbers: Numbers) -> Iterator[Doubt]:
    for name in dict.fromkeys(mapping.name for mapping in plan.columns if mapping.why == RIVAL):
        own = [
            Choice(key, each, name, each.unit)
            for key, each in plan.keyed.items()
            if (each.why, each.name) == (RIVAL, name)
        ]
        if name == "torque":  # with two drives, neither torque is the pump's, and the rig may give their sum as a power
            powers = ((key, each) for key, each in plan.keyed.items() if each.name == "power" and each.unit)
            own += [Choice(key, each, "shaft_power", each.unit, RARITY_STEP) for key, each in powers]
        if FIELDS[name].is_number and all(conversion(FIELDS[choice.field], choice.unit) for choice in own):
            alike = {(choice.field, choice.unit, *numbers[choice.cells]): choice for choice in reversed(own)}
            yield [choice for choice in own if choice in alike.values() or choice.field == name]


def _symbol_and_unit(header: str) -> tuple[str, str]:
    """The field and the unit of a heading such as qls or hm. Empty for any other."""
    found = matches(f"{header[:1]} [{header[1:]}]")
    return next(((each.field.name, each.unit) for each in found if each.unit and each.has_usable_unit), ("", ""))


def _column_doubts(plan: Plan, kind: Kind, named: set[str], numbers: Numbers) -> list[Doubt]:
    """For each need that is unmet, the first way that spare columns of a fitting unit could supply."""
    spare = {
        key: (mapping, unit)
        for key, mapping in plan.keyed.items()
        if key.startswith("c") and not mapping.why and mapping.use == ATTRIBUTE and any(numbers[key])
        if (unit := _symbol_and_unit(mapping.header)[1] or stated_unit(mapping.header))
        and not is_bound(mapping.header)
        and _ANOTHER_QUANTITY.isdisjoint(words(name_and_unit(mapping.header)[0]))
    }

    def choices(name: str) -> Doubt:
        field = FIELDS[name]
        if not field.is_result and "gauge" not in field.roles:  # a height could stand in for a lost suction gauge
            return []
        fitting = ((key, *spare[key]) for key in spare if conversion(field, spare[key][1]))
        return [Choice(key, mapping, name, unit) for key, mapping, unit in fitting if _fits(field, unit, numbers[key])]

    doubts = []
    for need in kind.unmet(named):
        ways = [[choices(name) for name in way if name not in named] for way in need.ways]
        possible = [
            way for way in ways if all(way) and len({choice.cells for doubt in way for choice in doubt}) >= len(way)
        ]
        # A way that the table has begun comes first, then the one that uses most columns: two gauges are no head.
        order = {id(way): (len(way) - len(names), -len(way)) for way, names in zip(ways, need.ways, strict=True)}
        doubts += min(possible, key=lambda way: order[id(way)], default=[])
    return doubts


def _tests_of(plan: Plan, cells: Mapping[str, list[str]]) -> list[list[int]]:
    """The rows of each test or model, apart: a whole export would hide an absurd one among the others."""
    keys = [cells[key] for key, m in plan.keyed.items() if m.use == FIELD and m.name in ("test_id", "serial", "model")]
    tests: dict[tuple[str, ...], list[int]] = {}
    name = ("",) * len(keys)
    for row in range(len(cells["c0"])):
        name = tuple(column[row] or above for column, above in zip(keys, name, strict=True))
        tests.setdefault(name, []).append(row)
    sweeps = [rows for rows in tests.values() if len(rows) > 2] or [list(range(len(cells["c0"])))]
    return [rows[:_MOST_ROWS] for rows in sweeps]


def _numbers(cells: Mapping[str, list[str]], rows: list[int], decimal_mark: str | None) -> Numbers:
    return {key: rough_values([column[row] for row in rows], decimal_mark) for key, column in cells.items()}


def _frame(numbers: Numbers, tests: list[list[int]]) -> pl.DataFrame:
    keys = pl.Series([number for number, rows in enumerate(tests) for _ in rows], dtype=pl.Int64)
    return pl.DataFrame(dict(numbers), dict.fromkeys(numbers, pl.Float64)).with_columns(test_key=keys)


def _tried_on_all(
    outcomes: list[Outcome],
    rows: pl.DataFrame,
    plan: Plan,
    kind: Kind,
    doubts: Sequence[Doubt],
    trials: list[tuple[int, ...]],
) -> list[Outcome]:
    """The first test's outcomes. Those that do not suit the other tests are no longer credible."""
    tried = [outcome["trial"] for outcome in outcomes if outcome["is_credible"]][:_MOST_TRIED_AGAIN]
    if not tried:
        return outcomes
    again = ranked(rows, plan, kind, doubts, [trials[trial] for trial in tried])
    shares = again.group_by("trial").agg((pl.col("is_absurd") | pl.col("is_contradicted")).mean())
    unsuited = {tried[number] for number, share in shares.rows() if share > _MOST_TESTS_UNSUITED}
    return [
        {
            **each,
            "is_credible": each["is_credible"] and each["trial"] not in unsuited,
            "is_untried": each["trial"] not in tried,
        }
        for each in outcomes
    ]


def propose(plan: Plan, cells: Mapping[str, list[str]], decimal_mark: str | None) -> list[Proposal]:
    """`cells` has the texts of each of `plan.keyed`, a pair's repeated for each row."""
    if plan.target not in (TESTS, CURVES, RATINGS) or not cells.get("c0"):
        return []
    tests = _tests_of(plan, cells)
    numbers = _numbers(cells, tests[0], decimal_mark)
    named = plan.fields | {each.name for each in plan.keyed.values() if each.why in (NO_UNIT, RIVAL)}
    stated = [cells[key][0] for key, each in plan.keyed.items() if each.name == "test_type"]
    stated += [default.value for default in plan.defaults if default.field == "test_type"]
    kind = (stated and kind_named(stated[0])) or kind_for_fields({reading_name(plan, name) for name in named})
    doubts = [
        *_rival_doubts(plan, numbers),
        *(_column_doubts(plan, kind, named, numbers) if plan.target == TESTS else ()),
    ]
    for doubt in sorted(
        _unit_doubts(plan, numbers),
        key=lambda doubt: (len(doubt) > 1, FIELDS[doubt[0].field].dimension not in _TELLING),
    ):
        if prod(map(len, doubts)) * len(doubt) <= _MOST_TRIALS:
            doubts.append(doubt)
    doubts.sort(key=lambda doubt: list(plan.keyed).index(doubt[0].cells))
    if not doubts or not kind.is_flow_sweep or prod(map(len, doubts)) > _MOST_TRIALS:
        return []
    trials = [
        trial
        for trial in product(*(range(len(doubt)) for doubt in doubts))
        if len({doubt[index].cells for doubt, index in zip(doubts, trial, strict=True)}) == len(doubts)
    ]
    if not trials:
        return []
    outcomes: list[Outcome] = [*ranked(_frame(numbers, tests[:1]), plan, kind, doubts, trials).to_dicts()]
    if len(tests) > 1:
        every = _frame(_numbers(cells, [row for rows in tests for row in rows], decimal_mark), tests)
        outcomes = _tried_on_all(outcomes, every, plan, kind, doubts, trials)
    return proposals_from(outcomes, doubts, trials)


def _remedy(plan: Plan, finding: Finding, proposed: set[str]) -> tuple[Remedy, ...]:
    """Where the numbers suggest nothing, the line to fill in."""
    if finding.code == "missing_field":
        return () if proposed else (advice.NAME_THE_COLUMN,)
    why = NO_UNIT if finding.code == "missing_unit" else RIVAL
    left = [each for each in plan.keyed.values() if each.why == why and each.name not in {*plan.fields, *proposed}]
    left = [each for each in left if finding.subject in (None, each.name)]
    if not left:
        return ()
    columns = [(each.key, FIELDS[each.name], each.unit) for each in left]
    if why == RIVAL:
        return Say("The numbers do not tell which."), advice.choose_a_column(columns)
    return (advice.give_units(columns),)


def with_remedies(plan: Plan, proposals: list[Proposal]) -> list[Finding]:
    """The plan's findings. The first of the gravest carries the best proposal, for all of them."""
    lines = proposals[0].lines if proposals else ()
    settled = {line.key for line in lines}
    proposed = {line.field for line in lines} | {each.name for each in plan.keyed.values() if each.key in settled}
    findings = []
    best = proposals[0].remedies if proposals else ()
    is_refused = any(finding.severity == "error" and finding.code in OPEN_CODES for finding in plan.findings)
    for finding in plan.findings:
        if finding.code in OPEN_CODES:
            if finding.severity == "error" or (proposals and not is_refused):
                suggested, best = best, ()  # it is said only once
            else:
                suggested = (Say(_SEE_PROPOSALS),)
            finding = finding._replace(remedies=(*finding.remedies, *suggested, *_remedy(plan, finding, proposed)))
        findings.append(finding)
    return findings
