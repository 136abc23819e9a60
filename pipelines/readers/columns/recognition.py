"""Headings, pairs and a profile to a plan."""

from collections.abc import Collection, Sequence
from functools import lru_cache

from pipelines.readers.columns import ambiguous_names, missing
from pipelines.readers.columns.mapping import PROFILED, Candidate, candidate, field_for
from pipelines.readers.columns.plan import ATTRIBUTE, CURVES, FIELD, FREE, TESTS, UNUSED, ColumnMapping, Plan
from pipelines.readers.columns.resolver import ColumnResolver, NeedsValues, settle_rivals
from pipelines.readers.columns.table_kind import TARGETS, choose_target
from pipelines.readers.columns.unapplied_corrections import warn_of_unapplied
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.builds import number_in
from pipelines.readers.parsing.cells import is_number, is_word
from pipelines.readers.parsing.grid import Contents, Finding, Heading
from pipelines.readers.parsing.names import NATIVE, SPELLING, SYMBOL, matches, name_and_unit, snake_case
from pipelines.readers.profiles import Default, Profile
from transforms.fields import FIELDS, READING_FIELDS, Field, fields_with
from transforms.kinds import Kind, kind_for_fields, kind_named

Rows = Sequence[list[str]]
_HOW = {PROFILED: "by the profile", NATIVE: "by name", SPELLING: "by name", SYMBOL: "by its short name"}
# A profile's value must not override what the file says in another way.
_OTHER_WAYS = {
    "gauge_height_difference": ("suction_gauge_height", "discharge_gauge_height"),
    "density": ("specific_gravity",),
    "suction_pressure": ("suction_vacuum",),
    "velocity_head": ("suction_velocity", "suction_diameter"),
}


def _may_be_nameplate(field: Field) -> bool:
    return field.is_measured and (field.is_result or field.dimension in ("power", "current"))


class _Planner:
    def __init__(
        self,
        target: str,
        columns: Sequence[Heading],
        above: Sequence[tuple[Heading, str]],
        rows: Rows | None,
        profile: Profile,
        titles: str,
    ) -> None:
        self.target, self.profile, self.titles = target, profile, titles
        self.columns = [candidate(heading, profile, target) for heading in columns]
        self.above = [candidate(heading, profile, target) for heading, _ in above]
        self.resolver = ColumnResolver(self.columns, rows, dict(above))

    def defaults(self) -> tuple[Default, ...]:
        own = {found.name for found in (*self.columns, *self.above)} if self.profile.test else set()
        latest = {default.field: default for default in self.profile.test}
        kept = [default for name, default in latest.items() if own.isdisjoint(_OTHER_WAYS.get(name, ()))]
        meant = [(default, field_for(default.field, self.target)) for default in kept]
        # What is no field of a test is an attribute of it.
        return tuple(
            d._replace(field=field.name) if field else d for d, field in meant if field or self.target == TESTS
        )

    def outside(self) -> set[str]:
        """Fields given above the table or by the profile."""
        return {entry.name for entry in self.above if entry.has_unit} | {default.field for default in self.defaults()}

    def usable(self) -> set[str]:
        return (self.outside() | {column.name for column in self.columns if column.has_unit}) & FIELDS.keys()

    def is_no_reading(self, entry: Candidate, is_sweep: bool) -> bool:
        """Above a sweep, "Head" and "Motor power" are what the nameplate says."""
        if entry.field is None or entry.rank == PROFILED or not entry.field.is_number:
            return False
        if entry.name == "stages" and entry.rank > NATIVE:  # "Stage: final"
            return number_in(self.resolver.value_above(entry.heading), entry.name) is None
        if _may_be_nameplate(entry.field) and (entry.rank > NATIVE or entry.field.dimension != "power"):
            return is_sweep or entry.rank > SYMBOL
        if entry.field.dimension == "pressure" and entry.rank >= SYMBOL:
            return True
        if entry.name == "collection_time" and entry.rank >= SYMBOL:
            return ambiguous_names.TANK_FIELDS.isdisjoint(self.resolver.names)
        is_outdone = entry.name in self.resolver.names and (entry.rank > NATIVE or not entry.has_unit)
        return is_outdone or entry.name == "point_no"

    def warn_of_rival(self, taken: Candidate, other: Candidate) -> None:
        if taken is other or not taken.name or (taken.rank, taken.unit) != (other.rank, other.unit):
            return
        value, other_value = self.resolver.value_above(taken.heading), self.resolver.value_above(other.heading)
        if value != other_value:
            message = advice.said_twice(taken.heading.text, value, other.heading.text, other_value)
            self.resolver.add_finding("warning", "said_twice", message)

    def settle_above(self, is_sweep: bool) -> None:
        readings = [entry for entry in self.above if not self.is_no_reading(entry, is_sweep)]
        # Of pairs with equally good names, the last is the nearest to the table.
        best = {entry.name: entry for entry in sorted(readings, key=lambda entry: -entry.rank)}
        for entry in readings:
            self.warn_of_rival(best[entry.name], entry)
        self.above = [e if not e.name or best.get(e.name) is e else e._replace(field=None) for e in self.above]

    def settle_test(self, type_text: str | None) -> Kind | None:
        ambiguous_names.settle_first_height(self.columns, self.above)
        resolver, outside = self.resolver, self.outside()
        ambiguous_names.settle_tags(resolver, outside)
        ambiguous_names.settle_corrections(resolver)
        ambiguous_names.settle_times(resolver, outside)
        ambiguous_names.settle_counters(resolver, outside)
        ambiguous_names.settle_numbered_gauges(resolver)
        kind = kind_named(type_text) if type_text else kind_for_fields(resolver.names)
        self.settle_above(is_sweep=kind is not None and kind.is_flow_sweep)
        ambiguous_names.settle_powers(resolver, self.outside(), kind.name if kind else "")
        needed = missing.wanted(kind, {name for name in self.usable() if not FIELDS[name].is_result})
        spare_results = (field.name for field in READING_FIELDS if field.is_result and field.name not in needed)
        settle_rivals(resolver, {*missing.RECORDS, *fields_with("free_text"), *spare_results})
        ambiguous_names.settle_suction_sign(resolver)
        return kind

    def settle_sheet(self) -> None:
        self.settle_above(is_sweep=self.target == CURVES)
        if self.target == CURVES:
            ambiguous_names.settle_powers(self.resolver, self.outside() - {"voltage"}, "catalogue")
            for index in self.resolver.having("power"):
                self.resolver.rule_out(index, "another column gives the power")
        settle_rivals(self.resolver, ())

    def settle(self, type_text: str | None) -> None:
        is_test, kind = self.target == TESTS, None
        is_reviewed = any(column.rank == PROFILED for column in self.columns)
        ambiguous_names.drop_words_under_numbers(self.resolver)
        ambiguous_names.settle_bare_length(self.resolver)
        if is_test:
            kind = self.settle_test(type_text)
        else:
            self.settle_sheet()
        usable = self.usable()
        missing.check_units(self.resolver, self.above, usable, kind, is_test=is_test, is_reviewed=is_reviewed)
        missing.warn_of_near_misses(self.resolver, self.above, usable)
        if is_test:
            warn_of_unapplied(self.resolver, self.above, usable, self.titles)
            named = {found.field.name for found in (*self.columns, *self.above) if found.field}
            missing.warn_of_idle_rules(self.resolver, self.profile.columns, named)
        else:
            missing.check_sheet(self.resolver, self.target, usable)

    def free_slot(self, index: int, has_counter: bool) -> ColumnMapping:
        """In an experiment every column of numbers is data, under its own name."""
        column, texts = self.columns[index], self.resolver.texts(index)
        name, unit = name_and_unit(column.heading.text)
        if snake_case(name) in ("run", "run_no") or column.name == "point_no":
            return (
                ColumnMapping(name, UNUSED, why="counts the runs")
                if has_counter
                else ColumnMapping(name, FIELD, "point_no")
            )
        is_identity = column.field is not None and not column.field.is_number and column.rank <= SPELLING
        if name and not column.why_not and not is_identity and sum(map(is_number, texts)) > len(texts) / 2:
            return ColumnMapping(column.heading.text, FREE, name, unit)
        return self.slot(column if is_identity else column._replace(field=None))

    def slot(self, found: Candidate) -> ColumnMapping:
        header = found.heading.full_text
        if found.why_not:
            return ColumnMapping(
                header,
                UNUSED,
                found.field.name if found.field else "",
                found.unit * found.has_unit,
                found.why_not,
            )
        if found.field:
            return ColumnMapping(
                header,
                FIELD,
                found.name,
                found.unit * found.field.is_number,
                _HOW.get(found.rank, "by part of its name"),
            )
        name, unit = found.attribute
        if self.target == TESTS and name:
            return ColumnMapping(header, ATTRIBUTE, name, unit)
        return ColumnMapping(header, UNUSED, why="not a known name" if name else "no heading")

    def plan(self, type_text: str | None, findings: Collection[Finding]) -> Plan:
        kind = kind_named(type_text) if type_text and self.target == TESTS else None
        columns: list[ColumnMapping] = []
        if kind and kind.has_free_columns:
            for index in range(len(self.columns)):
                columns.append(self.free_slot(index, any(slot.name == "point_no" for slot in columns)))
            self.above = [entry if entry.has_unit else entry._replace(field=None) for entry in self.above]
        else:
            self.settle(type_text)
            columns += map(self.slot, self.columns)
        above = tuple(map(self.slot, self.above))
        return Plan(self.target, tuple(columns), above, self.defaults(), (*findings, *self.resolver.findings))


def _type_text(cells: Sequence[tuple[Heading, str]], profile: Profile) -> str | None:
    stated = [value for heading, value in cells if candidate(heading, profile, TESTS).name == "test_type"]
    stated += [default.value for default in reversed(profile.test) if default.field == "test_type"]
    return next(filter(None, stated), None)


def make_plan(
    columns: Sequence[Heading],
    above: Sequence[tuple[Heading, str]],
    rows: Rows | None,
    profile: Profile,
    contents: Contents | None = None,
    words: str = "",
) -> Plan:
    """`above` are the pairs with their values. Without `rows`, raises NeedsValues where they would matter."""
    names = [heading for heading, _ in above]
    contents = profile.contains or contents
    target, findings = (TARGETS[contents], []) if contents else choose_target(columns, names, rows, profile, words)
    type_text = _type_text([*zip(columns, rows[0] if rows else (), strict=False), *above], profile)
    return _Planner(target, columns, above, rows, profile, words).plan(type_text, findings)


@lru_cache(maxsize=1024)
def plain_plan(headers: tuple[str, ...], names: tuple[str, ...], profile: Profile) -> Plan | None:
    """The plan of a native test file, if it holds whatever the values are."""
    # Whether such a pair is a reading depends on the kind of test.
    if any(_may_be_nameplate(match.field) for name in names for match in matches(name)[:1]):
        return None
    if len(set(names)) < len(names):
        return None
    columns = [Heading(text, position=position) for position, text in enumerate(headers, 1)]
    try:
        plan = make_plan(columns, [(Heading(name), "") for name in names], None, profile)
    except NeedsValues:
        return None
    is_clear = not plan.findings and all(slot.use != UNUSED for slot in (*plan.columns, *plan.above))
    is_table = sum(slot.is_number for slot in plan.columns) >= 2 and all(map(is_word, (*headers, *names)))
    return plan if plan.target == TESTS and is_clear and is_table else None
