"""Dates in any usual spelling. Day and month order is settled for a whole file, never for one row."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple

from pipelines.readers.parsing.zones import ZONE, from_written_zone

DateOrder = Literal["dmy", "mdy", "ymd"]
STAMP_FORMAT = "%Y-%m-%d %H:%M:%S"

_MONTHS = {
    start: number
    for number, starts in enumerate(
        (
            "jan ene янв",
            "feb fev фев",
            "mar mrz maer мар",
            "apr abr avr апр",
            "may mai мая маи",
            "jun juin июн",
            "jul juil июл",
            "aug ago aou авг",
            "sep set сен",
            "oct okt out окт",
            "nov ноя",
            "dec dez dic дек",
        ),
        1,
    )
    for start in starts.split()
}
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_CLOCK = re.compile(
    r"t?(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.? ?m\b\.?)?"
    rf"(?:\s*(?:uhr|hrs?|h)\b)?(?:\s*\(?(?P<zone>{ZONE})\)?(?: (?:utc|gmt|cest|cet|ist)\b)?)?"
)
_COMPACT = re.compile(rf"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t_ -]?(\d\d)(\d\d)(\d\d)?(?P<zone>{ZONE})?)?")
_FROM_AND_TO = re.compile(r"(\d\d?):(\d\d) ?-(\d\d):(\d\d)")
# Chinese, Japanese and Korean dates mark each part, and may end in the day of the week.
_YEAR_MONTH_DAY = re.compile(r"(\d\d|\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日号일]? *(?:\(.\)|星期.|周.)? *")
_EXCEL_DAYS = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_TWO_NUMBERS = re.compile(r"\d[^\d.,]+\d|\d\.\d+\.\d|\d, \d")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_LATER_IN_1904_SYSTEM = datetime(1904, 1, 1) - _EXCEL_EPOCH
_SHORT_ISO = re.compile(r"\d\d-\d\d-\d\d(?!\d)")
_EARLIEST_SHORT_YEAR = 2013  # an earlier one would be a day or a month, and is in doubt already


class Dates(NamedTuple):
    stamps: dict[str, str]  # in STAMP_FORMAT, for the texts that are clear
    ambiguous: set[str]


class _Readings(NamedTuple):
    moments: dict[str, datetime]  # by order of day and month, as written
    zone: str = ""  # what follows the time of day


def _day_readings(text: str) -> dict[str, tuple[int, int, int]]:
    """Year, month and day under each order; the key is "" where the spelling leaves no choice."""
    if named := _YEAR_MONTH_DAY.fullmatch(unicodedata.normalize("NFC", text)):
        return {"": (int(named[1]), int(named[2]), int(named[3]))}
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of|at|г)\b", " ", _WEEKDAY.sub(" ", text))
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    if any(len(number) not in (1, 2, 4) for number in numbers):
        return {}
    values = [int(number) for number in numbers]
    if len(words) == 1 and len(values) == 2:
        month = _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3])
        day, year = reversed(values) if len(numbers[0]) == 4 else values
        return {"": (year, month, day)} if month else {}
    if words or len(values) != 3:
        return {}
    first, second, third = values
    if len(numbers[0]) == 4:
        return {"": (first, second, third)}
    year_first = {"ymd": (first, second, third)} if len(numbers[0]) == 2 and len(numbers[2]) < 4 else {}
    if len(numbers[2]) == 1:
        return year_first
    if re.search(r"\d\.\d+\.\d", text) and second <= 12:  # nobody writes the month first with dots
        return {"": (third, second, first), **year_first}
    return {"dmy": (third, second, first), "mdy": (third, first, second), **year_first}


def _written_zone(clock: re.Match[str]) -> str:
    """Empty if there is none. "10:00-11:00" is the start and the end of a test, and no offset."""
    if span := _FROM_AND_TO.fullmatch(clock[0]):
        start_hour, start_minute, end_hour, end_minute = map(int, span.groups())
        if (start_hour, start_minute) < (end_hour, end_minute):
            return ""
    return clock["zone"] or ""


@lru_cache(maxsize=4096)
def _readings(cell: str) -> _Readings:
    text = "".join(ch for ch in unicodedata.normalize("NFKD", cell.lower()) if not unicodedata.combining(ch))
    if _EXCEL_DAYS.fullmatch(text):
        return _Readings({"": _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))})
    text = re.sub(r"(\d+)[时時](\d\d)分(?:(\d\d)秒)?", lambda clock: ":".join(clock.groups("00")), text)
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00")[:6]) + (compact["zone"] or "")
    hours = minutes = seconds = 0
    if clock := _CLOCK.search(text):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
        if clock[4]:
            hours = hours % 12 + (12 if clock[4] == "p" else 0)
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    moments = {}
    for order, (year, month, day) in _day_readings(text).items():
        full_year = year if year > 99 else year + (2000 if year < 70 else 1900)
        try:
            if 1900 <= full_year < 2200:
                moments[order] = datetime(full_year, month, day, hours, minutes, seconds)
        except ValueError:
            continue
    return _Readings(moments, _written_zone(clock) if clock else "")


def is_date(cell: str) -> bool:
    """Spelt like a date."""
    return bool(6 <= len(cell) <= 45 and _TWO_NUMBERS.search(cell) and _readings(cell).moments.keys() - {"ymd"})


def with_zone(cell: str, zone: str) -> str:
    """The cell with the zone that its heading names, unless it has its own or is only a day."""
    has_time = ":" in cell and not cell.endswith(" 00:00:00")
    return f"{cell} {zone}" if zone and has_time and is_date(cell) and not _readings(cell).zone else cell


def _likely_readings(cell: str, stated_order: DateOrder | None) -> dict[str, datetime]:
    """A year of two digits comes first where the lab says so. With dashes it also may where nothing is said."""
    moments = dict(_readings(cell).moments)
    year_first = moments.pop("ymd", None)
    if year_first and stated_order == "ymd":
        return {"": year_first}
    if year_first and stated_order is None and _SHORT_ISO.match(cell) and year_first.year >= _EARLIEST_SHORT_YEAR:
        moments["ymd"] = year_first
    return moments


def read_dates(
    cells: Iterable[str], stated_order: DateOrder | None, zone: tzinfo | None = None, counts_from_1904: bool = False
) -> Dates:
    """A date such as 25/03 proves the order of day and month for the others. Without one, the stated order holds.

    A time that names its zone or offset becomes that of the lab's `zone`. A bare number counts days, as in Excel.
    """
    readings = {cell: _likely_readings(cell, stated_order) for cell in set(cells) if len(cell) <= 60}
    proven = {order for moments in readings.values() if len(moments) == 1 for order in moments} - {""}
    order = proven.pop() if len(proven) == 1 else stated_order
    dates = Dates({}, set())
    for cell, moments in readings.items():
        distinct = set(moments.values())
        moment = distinct.pop() if len(distinct) == 1 else moments.get(order or "")
        if moment:
            if zone and (written := _readings(cell).zone):
                moment = from_written_zone(moment, written, zone)
            if counts_from_1904 and _EXCEL_DAYS.fullmatch(cell):
                moment += _LATER_IN_1904_SYSTEM
            dates.stamps[cell] = moment.strftime(STAMP_FORMAT)
        elif moments:
            dates.ambiguous.add(cell)
    return dates
