"""What the user says about a file, and the profiles that it becomes. The preview reads the very text that is saved."""

import glob
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import polars as pl

from dashboard.reports.spreadsheets import file_name
from pipelines.inspection.examine import Examination
from pipelines.readers.parsing.form_header import Header, headers_from_json, is_same_header
from pipelines.readers.profiles import Profile, Profiles, load_profiles, parse_profile
from warehouse import editing
from warehouse.home import Home
from warehouse.storage.archive import content_hash

Changes = dict[tuple[str, ...], object]
ANY_NAME = "*"
# A rig's profile gets these only if the user says that it tests one model.
OF_THE_MODEL = ("model", "speed", "stages", "impeller_diameter")
# A rig's profile always gets these. Any other value, such as a serial or a water temperature, holds for one file.
_OF_THE_RIG = (
    *("rig", "gauge_height_difference", "suction_gauge_height", "discharge_gauge_height", "ejector_gauge_height"),
    *("suction_diameter", "discharge_diameter", "motor_efficiency", "power_factor", "phases", "meter_constant"),
)
_LEAST_LETTERS = 3  # a pattern with fewer would take in other rigs' files


class OneTable(NamedTuple):
    sheet: str | None
    number: int  # in its sheet, from 1


# Of a column: its sheet or table, if the answer is for only one, and its key.
Place = tuple[str | OneTable | None, str]


@dataclass
class Answers:
    path: str
    match: str  # the rig's files
    columns: dict[Place, dict[str, str]] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)  # by field, with their units
    options: dict[str, str] = field(default_factory=dict)  # a profile's own keys, such as date_order
    is_one_model: bool = False
    # The file's headers, each with the keys of its columns and pairs. Without any, only `match` tells the rig's files.
    forms: dict[Header, set[str]] = field(default_factory=dict)
    guesses: set[Place] = field(default_factory=set)  # taken from a proposal, and not yet confirmed by a person


class _Scope(NamedTuple):
    """What one profile is for."""

    match: str
    sheet: str | None = None
    headings: Header = ()
    table: str | None = None

    def is_that_of(self, profile: Profile) -> bool:
        is_same_place = (profile.match, profile.sheet, profile.table) == (self.match, self.sheet, self.table)
        return is_same_place and is_same_header(profile.headings, self.headings)


class Edit(NamedTuple):
    path: Path
    changes: Changes

    def save(self, home: Home) -> None:
        editing.change_file(home, self.path, self.changes, partial(parse_profile, self.path.name))


def matched(pattern: str, paths: Iterable[str]) -> list[str]:
    """Those of the paths that a profile with this `match` applies to."""
    profiles = Profiles([Profile(match=pattern)])
    return [path for path in paths if profiles.matching(path)]


def usual_match(home: Home, path: str, loaded_paths: Collection[str]) -> str:
    """The `match` to offer for a file: the first pattern that fits no file which is loaded already.

    In this order: the pattern of its profile, its name with * for each number, its name, its whole path.
    """
    own, name = glob.escape(path), Path(path.rpartition("/")[2])
    patterns = [each.match for each in reversed(load_profiles(home.profiles).by_name(path)) if each.columns]
    # A single digit is more often a rig's number than a test's.
    family = re.sub(r"\d{2,}(?:[-_. ]\d+)*", "*", glob.escape(name.stem))
    if sum(map(str.isalpha, family)) >= _LEAST_LETTERS:
        patterns.append(family + glob.escape(name.suffix))
    return next((each for each in (*patterns, glob.escape(name.name)) if not matched(each, loaded_paths)), own)


def files_of_form(files: pl.DataFrame, forms: Collection[Header]) -> pl.DataFrame:
    """Those of the stored files that have one of these headers. All of them, if no header is given."""
    if not forms:
        return files

    def has_one(stored: str) -> bool:
        return any(is_same_header(header, form) for header in headers_from_json(stored) for form in forms)

    return files.filter(pl.col("headers").is_in(list(filter(has_one, files["headers"].drop_nulls().unique()))))


def first_answers(home: Home, path: str, seen: Examination, files: pl.DataFrame) -> Answers:
    """No answers yet, and the files that they will be offered for. `files` are the stored ones.

    That is every file with this header. It is fewer if some are loaded already, since they may be from another rig.
    A rig whose columns are kept in a profile without `headings` keeps that profile.
    """
    used = [each for each in load_profiles(home.profiles).all if each.names[0] in seen.profiles]
    forms: dict[Header, set[str]] = {}
    for table in seen.tables:
        forms.setdefault(table.headings, set()).update(each.key for each in (*table.columns, *table.pairs))
    if () in forms or any(each.columns and not each.headings for each in used):
        forms = {}
    loaded = files_of_form(files, forms).filter("is_loaded", pl.col("path") != path)["path"].to_list()
    if forms:
        patterns = [ANY_NAME, *(each.match for each in used if each.headings)]
        if not matched(patterns[-1], loaded):
            return Answers(path, patterns[-1], forms=forms)
    return Answers(path, usual_match(home, path, loaded), forms=forms)


def _changes(answers: Answers) -> Iterator[tuple[_Scope, tuple[str, ...], object]]:
    """Each answer, with the profile that it belongs in and its key there."""
    of_rig = [_Scope(answers.match, None, header) for header in answers.forms] or [_Scope(answers.match)]
    for (part, key), rule in answers.columns.items():
        sheet, table = (part.sheet, str(part.number)) if isinstance(part, OneTable) else (part, None)
        having = [scope for scope in of_rig if key in answers.forms.get(scope.headings, ())]
        for scope in having or of_rig:
            yield scope._replace(sheet=sheet, table=table), ("columns", key), rule
    for name, value in answers.values.items():
        is_shared = answers.is_one_model if name in OF_THE_MODEL else name in _OF_THE_RIG
        scopes = of_rig if is_shared else [_Scope(glob.escape(answers.path))]
        if value:
            yield from ((scope, ("test", name), value) for scope in scopes)
    for name, value in answers.options.items():
        yield from ((scope, (name,), value) for scope in of_rig)


def edits(home: Home, answered: Iterable[Answers]) -> list[Edit]:
    """One for each `match`, sheet and header: to the profile that has these already, or else to a new one."""
    wanted: dict[_Scope, Changes] = {}
    for answers in answered:
        for scope, key, value in _changes(answers):
            wanted.setdefault(scope, {})[key] = value
    saved = load_profiles(home.profiles).all
    taken = [each.names[0] for each in saved]
    found = []
    for scope, changes in wanted.items():
        if own := [each for each in saved if scope.is_that_of(each)]:
            found.append(Edit(home.profiles / own[-1].names[0], changes))
        else:
            taken.append(_free_name(scope, taken))
            found.append(Edit(home.profiles / taken[-1], _first_lines(scope) | changes))
    return found


def _first_lines(scope: _Scope) -> Changes:
    match = None if scope.headings and scope.match == ANY_NAME else scope.match
    return {
        ("match",): match,
        ("sheet",): scope.sheet,
        ("table",): scope.table,
        ("headings",): list(scope.headings) or None,
    }


def _free_name(scope: _Scope, taken: Sequence[str]) -> str:
    # The hash keeps two people, who each save a new profile at once, from choosing one name for different files.
    mark = content_hash(repr(scope).encode())[:6]
    stem = file_name(scope.match.rpartition("/")[2]).replace(".", "_").strip("_")[:40] or "rig"
    if scope.match == ANY_NAME:
        stem = "form"
    names = (f"{stem}-{mark}.toml" if number == 1 else f"{stem}-{mark}-{number}.toml" for number in count(1))
    return next(name for name in names if name not in taken)


def profiles_after(home: Home, planned: Iterable[Edit]) -> list[Profile]:
    """The home's profiles, as they will be once the edits are saved."""
    changed = {edit.path.name: parse_profile(edit.path.name, editing.edited(*edit)) for edit in planned}
    return [*(each for each in load_profiles(home.profiles).all if each.names[0] not in changed), *changed.values()]
