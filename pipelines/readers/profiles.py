"""Profiles: what a rig's files do not say themselves."""

import difflib
import fnmatch
import hashlib
import re
import tomllib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pipelines.readers.formats.encoding import decode
from pipelines.readers.parsing.dates import DateOrder, read_dates
from pipelines.readers.parsing.form_header import Header, header_of, is_same_header, is_similar_header
from pipelines.readers.parsing.grid import Contents
from pipelines.readers.parsing.names import SPELLING, matches, obvious_unit, snake_case
from transforms.errors import Refusal
from transforms.fields import FIELDS, Field
from transforms.kinds import kind_named, kinds
from transforms.units.convert import conversion

IGNORE = "ignore"
_CHOICES = {
    "contains": ("tests", "curves", "ratings"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "list_separator": (",", ";", "|", "/", " "),
}
OPTIONS = ("encoding", "timezone", *_CHOICES)
_TEXT_KEYS = ("match", "sheet", "table", *OPTIONS)
_TABLE_KEYS = ("test", "columns", "units")
_KEYS = (*_TEXT_KEYS, "headings", *_TABLE_KEYS)


class Default(NamedTuple):
    field: str
    value: str
    unit: str


class ColumnRule(NamedTuple):
    header: str
    field: str  # "" leaves it to recognition
    unit: str


@dataclass(frozen=True)
class Profile:
    """One profile, or all that match a sheet. In each tuple, later items win."""

    names: tuple[str, ...] = ()
    match: str = "*"
    sheet: str | None = None
    contains: Contents | None = None
    date_order: DateOrder | None = None
    decimal: str | None = None
    encoding: str | None = None
    test: tuple[Default, ...] = ()
    columns: tuple[ColumnRule, ...] = ()
    units: tuple[tuple[str, str], ...] = ()
    table: str | None = None  # the number or the title of the one table that it is for
    list_separator: str | None = None
    timezone: str | None = None
    headings: Header = ()  # the whole header of the tables that it is for

    @property
    def digest(self) -> str:
        """A hash of what the profile says.

        The newer keys are left out while they are not set. So an upgrade that adds a key does not make us read
        every file again.
        """
        text = re.sub(r", (?:table|list_separator|timezone)=None", "", repr(replace(self, names=())))
        text = text.replace(", headings=()", "")
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def narrowness(self) -> tuple[bool, bool, int, bool]:
        """Where two profiles disagree, the one with the greater narrowness counts."""
        return bool(self.table), bool(self.sheet), len(self.match.replace("*", "")), bool(self.headings)

    def knows(self, headers: Sequence[Header]) -> bool:
        """Whether its `headings` are one of these headers."""
        return any(is_same_header(self.headings, header) for header in headers)

    def covers(self, sheet: str | None) -> bool:
        if self.sheet is None or sheet is None:
            return True
        return fits(sheet, self.sheet)


def fits(text: str, pattern: str) -> bool:
    """In a pattern, * stands for any text and ? for one character."""
    return text == pattern or fnmatch.fnmatchcase(text.casefold(), pattern.casefold())


def merge(profiles: Sequence[Profile], date_order: DateOrder | None) -> Profile:
    """Several profiles as one. A later profile wins over an earlier one, and each wins over the lab's setting."""
    merged = Profile(date_order=date_order)
    for profile in profiles:
        stated = {key.name: value for key in fields(Profile) if (value := getattr(profile, key.name))}
        joined = {key: getattr(merged, key) + value for key, value in stated.items() if isinstance(value, tuple)}
        merged = replace(merged, **(stated | joined))
    return merged


class Profiles:
    """All profiles of a home folder, and the lab's time zone for files whose times are in UTC or have an offset."""

    def __init__(self, profiles: Sequence[Profile] = (), timezone: str = "") -> None:
        self.all = sorted(profiles, key=lambda profile: (profile.narrowness, profile.names))
        self.timezone = timezone
        self._patterns = [_name_pattern(profile.match) for profile in self.all]
        self._digests = [profile.digest for profile in self.all]

    def positions(self, path: str) -> tuple[int, ...]:
        """The indexes in `all` of the profiles that match the path."""
        if not self.all:
            return ()
        name = path.rpartition("/")[2]
        return tuple(
            position
            for position, (pattern, has_folder) in enumerate(self._patterns)
            if pattern.match("/" + path if has_folder else name)
        )

    def matching(self, path: str) -> tuple[Profile, ...]:
        """Those that the path allows. One with `headings` also needs its header in the file."""
        return tuple(self.all[position] for position in self.positions(path))

    def by_name(self, path: str) -> tuple[Profile, ...]:
        """Those that apply whatever the file holds."""
        return tuple(profile for profile in self.matching(path) if not profile.headings)

    def fingerprint(self, path: str) -> str:
        """Changes whenever the profiles that match only by name do, or the time zone, which any file may need."""
        digests = "".join(self._digests[at] for at in self.positions(path) if not self.all[at].headings)
        return digests + self.timezone

    def form_fingerprint(self, positions: Sequence[int], headers: Sequence[Header]) -> str:
        """Changes whenever the profiles with `headings` do that bear on a file with these `positions` and headers.

        Findings name those profiles, also one whose header is only similar. So these count too, and so do the names.
        """
        profiles = [self.all[at] for at in positions]
        similar = [each for each in profiles if any(is_similar_header(each.headings, header) for header in headers)]
        if not similar:
            return ""
        said = [(each.names, each.digest) for each in profiles if each in similar or not each.headings]
        return hashlib.sha256(repr(said).encode()).hexdigest()[:16]


def _name_pattern(glob: str) -> tuple[re.Pattern[str], bool]:
    has_folder = "/" in glob
    pattern = fnmatch.translate(f"*/{glob}" if has_folder else glob)
    return re.compile(rf"{pattern}|{re.escape(glob)}\Z", re.IGNORECASE), has_folder


def _unknown(what: str, given: str, known: Collection[str]) -> Refusal:
    near = difflib.get_close_matches(given, known, n=1) if len(known) > 3 else []
    choices = f"Use one of: {', '.join(known)}." if len(known) < 15 else "See docs/fields.md for the names."
    return Refusal(f'{what} "{given}" is unknown. ' + (f'Did you mean "{near[0]}"?' if near else choices))


def _field_named(name: str) -> Field | None:
    spelt = (match.field for match in matches(name) if match.rank <= SPELLING and not match.unit)
    return FIELDS.get(snake_case(name)) or next(spelt, None)


def _field(where: str, name: object) -> Field:
    if field := _field_named(str(name)):
        return field
    raise _unknown(f"{where}: the field", str(name), FIELDS)


def _checked_unit(where: str, field: Field, given: object) -> str:
    unit = obvious_unit(field, str(given)) or str(given)
    if field.is_number and conversion(field, unit) is None:
        raise Refusal(f'{where}: "{unit}" is not a unit of {field.label}. Use one such as "{field.unit or "-"}".')
    return unit


def _default(name: str, given: object, date_order: DateOrder | None) -> Default:
    where, text = f"[test] {name}", str(given).strip()
    if isinstance(given, dict | list):
        raise Refusal(f'{where}: write one value in quotes, such as "3 ft".')
    is_near_a_field = _field_named(name) or difflib.get_close_matches(snake_case(name), FIELDS, n=1, cutoff=0.8)
    if not is_near_a_field and not re.fullmatch(r"[-+.\d]+ +\S+", text):
        return Default(snake_case(name), text, "")  # an attribute, such as the operator
    field = _field(where, name)
    if field.name == "test_type" and kind_named(text) is None:
        raise _unknown(f"{where}: the test type", text, kinds())
    if field.dimension == "date":
        if not (stamp := read_dates([text], date_order).stamps.get(text)):
            raise Refusal(f'{where}: "{text}" is not a clear date. Write it as 2026-03-31.')
        return Default(field.name, stamp, "")
    if not field.is_number:
        return Default(field.name, text, "")
    parts = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d,.].*|1/.*)?", text)
    if parts is None or (field.unit and not parts[2] and not obvious_unit(field, "")):
        example = f"{parts[1] if parts else 1.5} {field.unit}".strip()
        raise Refusal(f'{where}: "{text}" is not a number with its unit. Write it like "{example}".')
    return Default(field.name, parts[1], _checked_unit(where, field, parts[2] or ""))


def _column_rule(header: str, given: object) -> ColumnRule:
    where = f'[columns] "{header}"'
    rule = {"field": given} if isinstance(given, str) else given
    if not isinstance(rule, dict) or not rule or set(rule) - {"field", "unit"}:
        raise Refusal(f'{where}: write it like {{ field = "flow", unit = "l/s" }}.')
    if rule.get("field", "") in (IGNORE, ""):
        return ColumnRule(header, rule.get("field", ""), str(rule.get("unit", "")))
    field = _field(where, rule["field"])
    return ColumnRule(header, field.name, _checked_unit(where, field, rule["unit"]) if rule.get("unit") else "")


def _unit_rule(key: str, unit: object) -> tuple[str, str]:
    field = _field("[units]", key)
    return field.name, _checked_unit(f"[units] {key}", field, unit)


def _check_headings(given: object) -> None:
    if not isinstance(given, list) or not all(isinstance(text, str) for text in given) or not header_of(given):
        raise Refusal('"headings" must list the whole header from left to right, such as ["Q", "H [m]", "n"].')


def _check_keys(document: dict[str, Any]) -> None:
    for key, value in document.items():
        if key in FIELDS:
            raise Refusal(f'"{key}" is a field. Move it under a line that reads [test].')
        if key not in _KEYS:
            raise _unknown("the key", key, _KEYS)
        if key == "headings":
            _check_headings(value)
        elif not isinstance(value, dict if key in _TABLE_KEYS else str):
            shape = f"a section, [{key}]" if key in _TABLE_KEYS else "text in quotes"
            raise Refusal(f'"{key}" must be {shape}.')
        if key in _CHOICES and value not in _CHOICES[key]:
            raise _unknown(f"{key}: the value", str(value), _CHOICES[key])
    if not document.get("match", document.get("headings")):
        raise Refusal(
            '"match" is missing. Add a first line such as match = "rig2_*.xlsx", or headings = ["Q", "H", "n"].'
        )
    try:
        "a".encode(document.get("encoding", "utf-8"))
    except (LookupError, ValueError) as problem:
        raise _unknown("encoding: the code page", document["encoding"], ("cp1252", "cp1251", "gbk")) from problem
    try:
        ZoneInfo(document.get("timezone", "UTC"))
    except (ZoneInfoNotFoundError, ValueError, OSError) as problem:
        raise Refusal(f'the time zone "{document["timezone"]}" is unknown. Write it like "Asia/Kolkata".') from problem


def parse_profile(name: str, text: str) -> Profile:
    """Raises Refusal naming the file, the key and the remedy."""
    try:
        document = tomllib.loads(text)
        if type(document.get("table")) is int:
            document["table"] = str(document["table"])
        _check_keys(document)
        order = document.get("date_order")
        return Profile(
            names=(name,),
            **{key: document[key] for key in _TEXT_KEYS if key in document},
            headings=header_of(document.get("headings", ())),
            test=tuple(_default(key, value, order) for key, value in document.get("test", {}).items()),
            columns=tuple(_column_rule(key, rule) for key, rule in document.get("columns", {}).items()),
            units=tuple(_unit_rule(key, unit) for key, unit in document.get("units", {}).items()),
        )
    except tomllib.TOMLDecodeError as problem:
        raise Refusal(f"profiles/{name} is not valid TOML: {problem}. Text needs quotes around it.") from problem
    except Refusal as problem:
        raise Refusal(f"profiles/{name}: {problem}") from problem


def load_profiles(folder: Path, timezone: str = "") -> Profiles:
    """Every *.toml of the folder, which need not exist."""
    paths = [path for path in sorted(folder.glob("*.toml")) if not path.name.startswith(".")]
    return Profiles([parse_profile(path.name, decode(path.read_bytes()).text) for path in paths], timezone)
