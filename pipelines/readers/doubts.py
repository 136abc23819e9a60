"""Settles what names alone leave open, by the other columns and by the values."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import median

from pipelines.readers import advice
from pipelines.readers.cells import is_clock, is_no_number, is_number
from pipelines.readers.dates import is_date
from pipelines.readers.grid import Remark
from pipelines.readers.names import NATIVE, SYMBOL, snake_case, words
from pipelines.readers.numbers import rough_values
from pipelines.readers.slots import PROFILED, Candidate
from transforms.fields import FIELDS
from transforms.units import conversion
from transforms.water import RATED_DENSITY_KG_M3

_SAMPLE_ROWS = 2000
_SUPPLY = {"voltage", "current", "power_factor", "phases"}
TIME_OF_DAY = "time of day, read with the date"


class NeedsValues(Exception):
    """The headings alone do not settle the plan."""


class Doubts:
    """Works on `columns` in place. `rows` is None when only the headings are known."""

    def __init__(self, columns: list[Candidate], rows: Sequence[list[str]] | None) -> None:
        self.columns, self._rows = columns, rows
        self.remarks: list[Remark] = []

    def cells(self, index: int) -> list[str]:
        if self._rows is None:
            raise NeedsValues
        return [row[index] for row in self._rows[:_SAMPLE_ROWS]]

    def texts(self, index: int) -> list[str]:
        return [cell for cell in self.cells(index) if not is_no_number(cell)]

    def values(self, index: int) -> list[float | None]:
        """Roughly in the stored unit."""
        column = self.columns[index]
        how = conversion(column.field, column.unit) if column.field else None
        scale = how.scale * RATED_DENSITY_KG_M3**how.density_power if how else 1
        return [
            None if v is None else v * scale + (how.offset if how else 0)
            for v in rough_values(self.cells(index))
        ]

    def having(self, *names: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.name in names]

    def rule_out(self, index: int, why: str) -> None:
        self.columns[index] = self.columns[index]._replace(why_not=why)

    def retake(self, index: int, name: str | None) -> None:
        self.columns[index] = self.columns[index]._replace(field=FIELDS[name] if name else None)

    def remark(self, severity: str, code: str, message: str) -> None:
        self.remarks.append(Remark(None, severity, code, message))

    def line(self, index: int, name: str) -> str:
        """The profile line that makes a column this field."""
        column = self.columns[index]
        is_unique = sum(other.heading.name == column.heading.name for other in self.columns) == 1
        header = (
            column.heading.name if is_unique and not column.heading.field else f"#{column.heading.position}"
        )
        return advice.column_line(header, FIELDS[name], column.unit)

    def words_under_numbers(self) -> None:
        """A column of words is no reading, whatever its name suggests."""
        for index, column in enumerate(self.columns):
            if self._rows and column.field and column.field.is_number and column.rank > NATIVE:
                texts = self.texts(index)[:20]
                if texts and not any(re.match(r"[-+(−.,]?\d", text) and not is_clock(text) for text in texts):
                    self.retake(index, None)

    def times(self, others: Collection[str]) -> None:
        """ "Time" may be a date, a time of day, a logger's seconds or the time taken to fill a tank."""
        for index, column in enumerate(self.columns):
            is_vague = column.name in ("tested_at", "collection_time") and column.rank >= SYMBOL
            if column.name == "tested_at" and self._rows and not is_vague and column.rank > NATIVE:
                is_vague = "timestamp" in column.heading.name.lower()
            if not is_vague:
                continue
            texts = self.texts(index)[:20]
            has_tank = not {"collected_volume", "collected_mass"}.isdisjoint(
                {*others, *(c.name for c in self.columns)}
            )
            if texts and all(map(is_date, texts)):
                self.columns[index] = column._replace(field=FIELDS["tested_at"], unit="")
            elif texts and all(map(is_clock, texts)) and not has_tank:
                self.rule_out(index, TIME_OF_DAY)
            elif has_tank:
                self.retake(index, "collection_time")
            else:
                self.retake(index, "elapsed_time" if column.name == "collection_time" else None)

    def counters(self, others: Collection[str]) -> None:
        """ "Test no" and "Serial no" often only count the rows; a vague name yields to a plain one."""
        for index in self.having("test_id", "serial", "model"):
            column = self.columns[index]
            is_plain_id = column.rank <= NATIVE or column.name == "model" and column.rank != SYMBOL
            if is_plain_id:
                continue
            cells = self.texts(index)
            numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
            if (
                len(cells) == len(numbers) > 1
                and sum(b == a + 1 for a, b in pairwise(numbers)) > len(cells) * 0.6
            ):
                self.retake(index, "point_no")
            elif column.rank == SYMBOL and (column.name == "model" or column.name in others):
                self.retake(index, None)
            elif column.rank == SYMBOL and len(set(cells)) == len(cells) > 1:
                self.retake(index, None)

    def numbered_gauges(self) -> None:
        """P1 and P2 are suction and discharge only as a pair, alone, with the second the higher."""
        tags = {
            tag[0]: index
            for index, column in enumerate(self.columns)
            if (tag := re.match(r"p\d\b", " ".join(words(column.heading.name))))
        }
        vague = [
            i
            for i in self.having("suction_pressure", "discharge_pressure")
            if i in tags.values() and self.columns[i].rank == SYMBOL
        ]
        levels = {
            self.columns[i].name: median([v for v in self.values(i) if v is not None] or [0]) for i in vague
        }
        if len(tags) != 2 or len(levels) != 2 or levels["discharge_pressure"] <= levels["suction_pressure"]:
            for index in vague:
                self.retake(index, None)

    def twins(self, is_dispensable: Collection[str]) -> None:
        """Of several columns for one field, keeps the best; those that tie and differ are a doubt."""
        by_field = defaultdict(list)
        for index, column in enumerate(self.columns):
            by_field[column.name].append(index)
        for name, indexes in by_field.items():
            if not name or len(indexes) < 2:
                continue
            merit = {index: self._merit(index) for index in indexes}
            best, *tied = [index for index in indexes if merit[index] == min(merit.values())]
            rivals = [index for index in tied if not self._agree(best, index)]
            if rivals and name not in is_dispensable:
                places = " and ".join(self._place(index) for index in (best, *rivals[:3]))
                self.remark(
                    "error",
                    "ambiguous_column",
                    f"{places} could each be the {FIELDS[name].label}, and they differ. Name the right one under "
                    f"[columns] in a profile, like {self.line(best, name)}.",
                )
            for index in indexes:
                if rivals and name in is_dispensable:
                    self.rule_out(index, f"several columns could be the {FIELDS[name].label}")
                elif index != best:
                    self.rule_out(
                        index, f"column {self.columns[best].heading.position} gives the {FIELDS[name].label}"
                    )

    def _place(self, index: int) -> str:
        heading = self.columns[index].heading
        return f'column {heading.position} ("{heading.full_text}")'

    def _merit(self, index: int) -> tuple[bool, bool, bool, bool, int]:
        column, texts = self.columns[index], self.texts(index)
        is_idle = all(is_number(text) for text in texts[:1]) and not any(rough_values(texts))
        is_label = column.field is not None and not column.field.is_number
        # Two usual names for a reading are equally good, whichever of them happens to be ours.
        rank = column.rank if is_label else max(column.rank - 1, 0)
        return column.rank != PROFILED, not texts, is_idle and not is_label, not column.has_unit, rank

    def _agree(self, first: int, second: int) -> bool:
        field = self.columns[first].field
        if field and not field.is_number:
            return self.cells(first) == self.cells(second) or field.dimension == "date"
        pairs = [
            (a, b)
            for a, b in zip(self.values(first), self.values(second), strict=True)
            if a is not None and b is not None
        ]
        scale = max((abs(a) for a, _ in pairs), default=0)
        return bool(pairs or not self.texts(first)) and all(abs(a - b) <= 0.015 * scale for a, b in pairs)

    def powers(self, others: Collection[str], kind_name: str) -> None:
        """Tells measured power from the lab's own sums, and settles a power that does not say which it is."""
        vague = [
            i
            for i in self.having("power", "shaft_power")
            if self.columns[i].name == "power" or self.columns[i].rank > NATIVE
        ]
        if not vague:
            return
        known = {
            *others,
            *(c.name for i, c in enumerate(self.columns) if i not in vague and c.name and self.texts(i)),
        }
        has_input = "motor_input" in known or known >= _SUPPLY
        has_shaft = (
            "shaft_power" in known
            or known >= {"torque", "speed"}
            or (has_input and "motor_efficiency" in known)
        )
        named = [index for index in vague if self.columns[index].name == "shaft_power"]
        for index in named if has_shaft else ():
            self.retake(index, "power")
        for index in vague if not (has_input or has_shaft or named) else ():
            self._plain_power(index, known, kind_name)

    def _plain_power(self, index: int, known: Collection[str], kind_name: str) -> None:
        column = self.columns[index]
        if not column.has_unit:
            return
        electrical = {"voltage", "current", "motor_efficiency", "overall_efficiency"}
        is_input = kind_name == "jet" or any(name in known for name in electrical)
        name, other = ("motor_input", "shaft_power") if is_input else ("shaft_power", "motor_input")
        header = advice.quoted(column.heading.full_text)
        if kind_name == "centrifugal" and "model" in known and not is_input and "efficiency" not in known:
            self.remark(  # a verdict would hang on the guess
                "warning",
                "ambiguous_power",
                f"{header} does not say whether it is shaft power or motor input, so it is not used. Say which "
                f"under [columns] in a profile, like {self.line(index, name)}.",
            )
            return
        self.retake(index, name)
        if kind_name != "jet":
            self.remark(
                "info" if kind_name == "catalogue" else "warning",
                "assumed_power",
                f"{header} was taken as the {FIELDS[name].label}. If it is the {FIELDS[other].label}, put "
                f"{self.line(index, other)} under [columns] in a profile.",
            )

    def suction_sign(self) -> None:
        """A suction gauge in mercury or as a "head" is often a vacuum, and a "vacuum" is often signed."""
        for index in self.having("suction_pressure", "suction_vacuum"):
            column = self.columns[index]
            is_vacuum = column.name == "suction_vacuum"
            name = snake_case(column.heading.name)
            is_doubtful = (
                column.rank > NATIVE
                if is_vacuum
                else "hg" in column.unit.lower() or "head" in name or name[:2] == "hs"
            )
            if not is_doubtful or column.rank == PROFILED or re.search(r"(?i)abs|vac|hga", column.unit):
                continue
            values = [value for value in self.values(index) if value is not None]
            if not any(values) or (max(values) > 0 if is_vacuum else min(values) < 0):
                continue
            if not is_vacuum and self._falls_with_flow(index):
                continue
            self.remark(
                "error",
                "ambiguous_sign",
                f'"{column.heading.text}" is {"negative" if is_vacuum else "positive"} throughout, which could '
                f"mean a vacuum or a pressure. Under [columns] in a profile, put {self.line(index, 'suction_vacuum')} "
                f"if positive means vacuum, or {self.line(index, 'suction_pressure')} if negative does.",
            )

    def _falls_with_flow(self, index: int) -> bool:
        """As a suction pressure must, and a vacuum cannot."""
        flows = next((self.values(i) for i in self.having("flow")), [])
        points = sorted(
            (q, p) for q, p in zip(flows, self.values(index), strict=False) if q is not None and p is not None
        )
        return len(points) > 1 and points[-1][1] < points[0][1]
