"""Headings, pairs and a profile to a plan."""

import difflib
from collections.abc import Collection, Sequence
from functools import lru_cache

from pipelines.readers import advice
from pipelines.readers.cells import is_number, is_word
from pipelines.readers.doubts import TIME_OF_DAY, Doubts, NeedsValues
from pipelines.readers.grid import Contents, Heading, Remark
from pipelines.readers.names import NATIVE, SPELLING, SYMBOL, matches, name_and_unit, snake_case, stated_unit
from pipelines.readers.plan import ATTRIBUTE, CURVES, FIELD, FREE, TESTS, UNUSED, Plan, Slot
from pipelines.readers.profiles import Default, Profile
from pipelines.readers.slots import CURVE_QUANTITIES, PROFILED, Candidate, candidate, field_for
from pipelines.readers.targets import TARGETS, choose_target
from transforms.fields import FIELDS, READING_FIELDS
from transforms.kinds import Kind, kind_for_fields, kind_named
from transforms.sheets import sheet_kinds

_HOW = {PROFILED: "by the profile", NATIVE: "by name", SPELLING: "by name", SYMBOL: "by symbol and unit"}
# No result depends on these.
_RECORDS = (
    "point_no",
    "elapsed_time",
    "vibration",
    "noise",
    "relative_humidity",
    "ambient_temperature",
    "wet_bulb_temperature",
)
# A profile's value must not override what the file says in another way.
_OTHER_WAYS = {
    "gauge_height_difference": ("suction_gauge_height", "discharge_gauge_height"),
    "density": ("specific_gravity",),
    "suction_pressure": ("suction_vacuum",),
    "velocity_head": ("suction_velocity", "suction_diameter"),
}


class _Planner:
    def __init__(
        self,
        target: str,
        columns: Sequence[Heading],
        above: Sequence[Heading],
        rows: Sequence[list[str]] | None,
        profile: Profile,
    ) -> None:
        self.target, self.profile = target, profile
        self.columns = [candidate(heading, profile, target) for heading in columns]
        self.above = [candidate(heading, profile, target) for heading in above]
        self.doubts = Doubts(self.columns, rows)

    def defaults(self) -> tuple[Default, ...]:
        own = {c.name for c in (*self.columns, *self.above)}
        latest = {default.field: default for default in self.profile.test}
        kept = [d for name, d in latest.items() if own.isdisjoint(_OTHER_WAYS.get(name, ()))]
        if self.target == TESTS:
            return tuple(kept)
        return tuple(d._replace(field=field.name) for d in kept if (field := field_for(d.field, self.target)))

    def outside(self) -> set[str]:
        """Fields given above the table or by the profile."""
        return {c.name for c in self.above if c.has_unit} | {default.field for default in self.defaults()}

    def usable(self) -> set[str]:
        return (self.outside() | {c.name for c in self.columns if c.has_unit}) - {""}

    def demote_above(self, kind: Kind | None) -> None:
        """Above a table, "Head" and "Motor power" are what the nameplate says, not readings."""
        in_columns = {column.name for column in self.columns}
        is_sweep = kind.is_flow_sweep if kind else self.target == CURVES
        for index, entry in enumerate(self.above):
            if entry.field is None or entry.rank == PROFILED or not entry.field.is_number:
                continue
            is_result = entry.field.is_result or (entry.field.dimension == "power" and entry.rank > NATIVE)
            is_nameplate = (is_result and is_sweep) or (entry.name == "current" and is_sweep)
            is_outdone = entry.name in in_columns and (entry.rank > NATIVE or not entry.has_unit)
            if (
                is_nameplate
                or is_outdone
                or entry.name == "point_no"
                or entry.rank > SYMBOL
                and entry.field.is_result
            ):
                self.above[index] = entry._replace(field=None)
            elif (
                entry.name == "collection_time"
                and entry.rank >= SYMBOL
                and not {"collected_volume", "collected_mass"} & in_columns
            ):
                self.above[index] = entry._replace(field=None)
        # The last pair of a name is the nearest to the table; an empty one never gets here.
        best = {entry.name: entry for entry in sorted(self.above, key=lambda entry: -entry.rank)}
        self.above = [
            entry if best[entry.name] is entry or not entry.name else entry._replace(field=None)
            for entry in self.above
        ]

    def settle_test(self, type_text: str | None) -> Kind | None:
        doubts = self.doubts
        doubts.words_under_numbers()
        doubts.times(self.outside())
        doubts.counters(self.outside())
        doubts.numbered_gauges()
        kind = kind_named(type_text) if type_text else kind_for_fields({c.name for c in self.columns})
        self.demote_above(kind)
        doubts.powers(self.outside(), kind.name if kind else "")
        raw = {name for name in self.usable() if name in FIELDS and not FIELDS[name].is_result}
        needed = {name for need in (kind.unmet(raw) if kind else ()) for way in need.ways for name in way}
        doubts.twins({*_RECORDS, *(f.name for f in READING_FIELDS if f.is_result and f.name not in needed)})
        doubts.suction_sign()
        return kind

    def settle_sheet(self) -> None:
        self.doubts.words_under_numbers()
        self.demote_above(None)
        if self.target == CURVES:
            self.doubts.powers(self.outside() - {"voltage"}, "catalogue")
            for index in self.doubts.having("power"):
                if self.columns[index].has_unit:
                    self.doubts.rule_out(index, "not known to be shaft power or motor input")
        self.doubts.twins(())

    def check_units(self, kind: Kind | None) -> None:
        """A number without a known unit is left out. That sets the table aside where a result hangs on it."""
        usable = self.usable()
        needed = {name for need in (kind.unmet(usable) if kind else ()) for way in need.ways for name in way}
        grave, slight = [], []
        for group in (self.columns, self.above):
            for index, unitless in enumerate(group):
                if not unitless.name or unitless.field is None or unitless.has_unit:
                    continue
                field = unitless.field
                is_empty = group is self.columns and not self.doubts.texts(index)
                group[index] = unitless._replace(why_not="empty" if is_empty else "no known unit")
                if is_empty or field.name in usable or field.name in _RECORDS[:2]:
                    continue
                shapes_head = field.dimension in ("length", "head", "velocity", "density")
                is_record = field.name in _RECORDS or (field.is_result and self.target == TESTS)
                matters = not is_record and (shapes_head or "model" in usable or self.target != TESTS)
                (grave if field.name in needed or matters else slight).append(unitless)
        if grave:
            self.doubts.remark(
                "error",
                "missing_unit",
                advice.no_unit([(c.heading, c.field, c.unit) for c in grave + slight if c.field]),
            )
            named = usable | {c.field.name for c in grave + slight if c.field}
            if kind and (unmet := kind.unmet(named)):
                spare = [c.heading.text for c in self.columns if not c.field and c.heading.name]
                self.doubts.remark("error", "missing_field", advice.missing(unmet, named, spare))
        elif slight:
            message = advice.no_unit(
                [(c.heading, c.field, c.unit) for c in slight if c.field], is_left_out=True
            )
            self.doubts.remark("warning", "missing_unit", message)

    def warn_of_near_misses(self) -> None:
        """A slip in a name must not cost a reading unseen."""
        for unknown in (*self.columns, *self.above):
            if unknown.field is None and not unknown.why_not and (name := _near_miss(unknown.heading.text)):
                if name not in self.usable():
                    line = advice.column_line(
                        unknown.heading.name, FIELDS[name], stated_unit(unknown.heading.text)
                    )
                    self.doubts.remark(
                        "warning",
                        "unknown_name",
                        f'"{unknown.heading.text}" is not a known name, so it is not used. If it is the '
                        f"{FIELDS[name].label}, correct it, or put {line} under [columns] in a profile.",
                    )

    def check_sheet(self) -> None:
        usable = self.usable() | {"model"}  # the file's name stands in
        if self.target == CURVES:
            marks = [("flow", quantity) for quantity in CURVE_QUANTITIES]
        else:
            marks = list(sheet_kinds()[self.target].recognised_by)
        if not any(usable.issuperset(mark) for mark in marks) and not any(
            r.severity == "error" for r in self.doubts.remarks
        ):
            lacking = [FIELDS[name] for name in marks[0] if name not in usable]
            self.doubts.remark(
                "error",
                "missing_field",
                f"the table has no {' and no '.join(field.label for field in lacking)}. Name its column under "
                f"[columns] in a profile, like {advice.column_line('its header', lacking[0])}.",
            )
        unknown = [
            c.heading.full_text
            for i, c in enumerate(self.columns)
            if not c.field and not c.why_not and c.heading.name and self.doubts.texts(i)
        ]
        if unknown:
            self.doubts.remark("info", "unused_column", advice.unused(unknown))

    def free_columns(self) -> tuple[Slot, ...]:
        """Every column of numbers is data under its own name."""
        slots = []
        for index, column in enumerate(self.columns):
            texts = self.doubts.texts(index)
            name, unit = name_and_unit(column.heading.text)
            if snake_case(name) in ("run", "run_no") or column.name == "point_no":
                is_first = not any(slot.name == "point_no" for slot in slots)
                slots.append(Slot(name, FIELD, "point_no", why="by name") if is_first else Slot(name, UNUSED))
            elif (
                name
                and not column.why_not
                and sum(map(is_number, texts)) > len(texts) / 2
                and not (column.field and not column.field.is_number and column.rank <= SPELLING)
            ):
                slots.append(Slot(column.heading.text, FREE, name, unit))
            else:
                slots.append(self.slot(column if column.rank <= SPELLING else column._replace(field=None)))
        return tuple(slots)

    def slot(self, found: Candidate) -> Slot:
        header = found.heading.full_text
        if found.why_not:
            return Slot(
                header,
                UNUSED,
                found.field.name if found.field else "",
                found.unit if found.has_unit else "",
                found.why_not,
            )
        if found.field:
            unit = found.unit if found.field.is_number else ""
            return Slot(header, FIELD, found.name, unit, _HOW.get(found.rank, "by part of its name"))
        name, unit = found.attribute
        if self.target == TESTS and name:
            return Slot(header, ATTRIBUTE, name, unit)
        return Slot(header, UNUSED, why="not a known name" if name else "no heading")

    def plan(self, type_text: str | None, remarks: Collection[Remark]) -> Plan:
        kind = kind_named(type_text) if type_text and self.target == TESTS else None
        if kind and kind.has_free_columns:
            columns = self.free_columns()
            self.above = [entry if entry.has_unit else entry._replace(field=None) for entry in self.above]
        else:
            kind = self.settle_test(type_text) if self.target == TESTS else self.settle_sheet()
            self.check_units(kind)
            self.warn_of_near_misses()
            if self.target != TESTS:
                self.check_sheet()
            columns = tuple(map(self.slot, self.columns))
        return Plan(
            self.target,
            columns,
            tuple(map(self.slot, self.above)),
            self.defaults(),
            (*remarks, *self.doubts.remarks),
        )


@lru_cache(maxsize=4096)
def _near_miss(text: str) -> str | None:
    name, unit = name_and_unit(text)
    if matches(text) or not stated_unit(text) or not unit:
        return None
    return next(
        iter(difflib.get_close_matches(snake_case(name), [f.name for f in READING_FIELDS], 1, 0.85)), None
    )


def make_plan(
    columns: Sequence[Heading],
    above: Sequence[tuple[Heading, str]],
    rows: Sequence[list[str]] | None,
    profile: Profile,
    contents: Contents | None = None,
    words: str = "",
) -> Plan:
    """`above` are the pairs with their values. Without `rows`, raises NeedsValues where they would matter."""
    names = [heading for heading, _ in above]
    contents = profile.contains or contents
    target, remarks = (
        (TARGETS[contents], []) if contents else choose_target(columns, names, rows, profile, words)
    )
    types = [default.value for default in profile.test if default.field == "test_type"]
    types += [value for heading, value in above if candidate(heading, profile, TESTS).name == "test_type"]
    types += [
        row[i]
        for i, h in enumerate(columns)
        if candidate(h, profile, TESTS).name == "test_type"
        for row in (rows or ())[:1]
    ]
    return _Planner(target, columns, names, rows, profile).plan(
        next(filter(None, reversed(types)), None), remarks
    )


@lru_cache(maxsize=1024)
def plain_plan(headers: tuple[str, ...], names: tuple[str, ...], profile: Profile) -> Plan | None:
    """The plan of a native test file, if it holds whatever the values are."""
    columns = [Heading(text, position=position) for position, text in enumerate(headers, 1)]
    try:
        plan = make_plan(columns, [(Heading(name), "") for name in names], None, profile)
    except NeedsValues:
        return None
    slots = (*plan.columns, *plan.above)
    is_clear = not plan.remarks and all(slot.use != UNUSED and slot.why != TIME_OF_DAY for slot in slots)
    # Whether a result above the table is a reading depends on the kind of test.
    has_results_above = any(
        match.field.is_result or match.field.dimension in ("power", "current")
        for name in names
        for match in matches(name)[:1]
    )
    is_clear &= all(map(is_word, (*headers, *names)))
    has_numbers = sum(slot.is_number for slot in plan.columns) >= 2
    return plan if plan.target == TESTS and is_clear and has_numbers and not has_results_above else None
