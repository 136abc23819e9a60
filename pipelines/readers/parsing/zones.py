"""Times that name their zone or offset, and what the lab's clock showed then."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

# People write CET in summer too, so these names stand for a place and not for an offset.
_PLACES = {"cet": "Europe/Berlin", "cest": "Europe/Berlin", "ist": "Asia/Kolkata"}
_OFFSET = r"[-+−](?:[01]?\d:?[0-5]\d|[01]?\d)"
# What may follow a time of day, in lower case: "z", "utc+5:30", "-0500". A bare offset ends the text, or only the
# year follows it. Otherwise it may be a part of the date.
ZONE = rf"(?:utc|gmt) ?{_OFFSET}(?!\d)|(?:z|utc|gmt|cest|cet|ist)\b|{_OFFSET}(?= \d{{4}}$|$)"
_IN_HEADING = re.compile(rf"(?i)[\[(] ?((?:utc|gmt)(?: ?{_OFFSET})?|cest|cet|ist) ?[\])]")
LAST_WORD_IS_ZONE = re.compile(r"(?i)[ _](utc|gmt)$")


def zone_in_heading(heading: str) -> str:
    """As in "Tested at (UTC)" and "tested_at_utc". Empty if it names none."""
    named = _IN_HEADING.search(heading) or LAST_WORD_IS_ZONE.search(heading)
    return named[1] if named else ""


def _zone_of(written: str) -> tzinfo:
    if written in _PLACES:
        return ZoneInfo(_PLACES[written])
    digits = re.sub(r"\D", "", written)
    if not digits:
        return UTC
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    offset = timedelta(hours=int(hours), minutes=int(minutes))
    return timezone(offset if "+" in written else -offset)


def lab_time(moment: datetime, zone: tzinfo) -> datetime:
    """What the lab's clock showed at a moment that knows its zone.

    When summer time ends, the clock shows one hour twice. Times of the second round become that hour's last second,
    so that a later test never looks earlier.
    """
    local = moment.astimezone(zone)
    if local.fold:
        local = local.replace(minute=59, second=59, microsecond=0, fold=0)
    return local.replace(tzinfo=None)


def from_written_zone(moment: datetime, written: str, zone: tzinfo) -> datetime:
    """The lab's time for one that was followed by `written`, a match of ZONE."""
    is_labs_own = (zone.tzname(moment) or "").lower() == written  # IST is also the time of Israel and Ireland
    return moment if is_labs_own and written in _PLACES else lab_time(moment.replace(tzinfo=_zone_of(written)), zone)
