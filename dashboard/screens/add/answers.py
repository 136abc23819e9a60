"""What the user says about a file, and the profiles that it becomes. The preview reads the very text that is saved."""

import glob
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

from dashboard.reports.spreadsheets import file_name
from pipelines.readers.profiles import Profile, Profiles, load_profiles, parse_profile
from warehouse import editing
from warehouse.home import Home
from warehouse.storage.archive import content_hash

Changes = dict[tuple[str, ...], object]
# A rig's profile gets these only if the user says that it tests one model.
OF_THE_MODEL = ("model", "speed", "stages", "impeller_diameter")
# A rig's profile always gets these. Any other value, such as a serial or a water temperature, holds for one file.
_OF_THE_RIG = (
    *("rig", "gauge_height_difference", "suction_gauge_height", "discharge_gauge_height", "ejector_gauge_height"),
    *("suction_diameter", "discharge_diameter", "motor_efficiency", "power_factor", "phases", "meter_constant"),
)
_LEAST_LETTERS = 3  # a pattern with fewer would take in other rigs' files


@dataclass
class Answers:
    path: str
    match: str  # the rig's files
    columns: dict[tuple[str | None, str], dict[str, str]] = field(default_factory=dict)  # by sheet, if one, and key
    values: dict[str, str] = field(default_factory=dict)  # by field, with their units
    options: dict[str, str] = field(default_factory=dict)  # a profile's own keys, such as date_order
    is_one_model: bool = False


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
    patterns = [each.match for each in reversed(load_profiles(home.profiles).matching(path)) if each.columns]
    # A single digit is more often a rig's number than a test's.
    family = re.sub(r"\d{2,}(?:[-_. ]\d+)*", "*", glob.escape(name.stem))
    if sum(map(str.isalpha, family)) >= _LEAST_LETTERS:
        patterns.append(family + glob.escape(name.suffix))
    return next((each for each in (*patterns, glob.escape(name.name)) if not matched(each, loaded_paths)), own)


def edits(home: Home, answered: Iterable[Answers]) -> list[Edit]:
    """One for each `match` and sheet: to the profile that has these already, or else to a new one."""
    wanted: dict[tuple[str, str | None], Changes] = {}
    for answers in answered:
        for (sheet, key), rule in answers.columns.items():
            wanted.setdefault((answers.match, sheet), {})["columns", key] = rule
        for name, value in answers.values.items():
            is_shared = answers.is_one_model if name in OF_THE_MODEL else name in _OF_THE_RIG
            if value:
                match = answers.match if is_shared else glob.escape(answers.path)
                wanted.setdefault((match, None), {})["test", name] = value
        for name, value in answers.options.items():
            wanted.setdefault((answers.match, None), {})[(name,)] = value
    names = {(each.match, each.sheet): each.names[0] for each in load_profiles(home.profiles).all if not each.table}
    found = []
    for (match, sheet), changes in wanted.items():
        name = names.setdefault((match, sheet), _free_name(match, sheet, names.values()))
        found.append(Edit(home.profiles / name, {("match",): match, ("sheet",): sheet, **changes}))
    return found


def _free_name(match: str, sheet: str | None, taken: Iterable[str]) -> str:
    # The hash keeps two people, who each save a new profile at once, from choosing one name for different files.
    mark = content_hash(f"{match}\n{sheet}".encode())[:6]
    stem = file_name(match.rpartition("/")[2]).replace(".", "_").strip("_")[:40] or "rig"
    names = (f"{stem}-{mark}.toml" if number == 1 else f"{stem}-{mark}-{number}.toml" for number in count(1))
    return next(name for name in names if name not in taken)


def profiles_after(home: Home, planned: Iterable[Edit]) -> list[Profile]:
    """The home's profiles, as they will be once the edits are saved."""
    changed = {edit.path.name: parse_profile(edit.path.name, editing.edited(*edit)) for edit in planned}
    return [*(each for each in load_profiles(home.profiles).all if each.names[0] not in changed), *changed.values()]
