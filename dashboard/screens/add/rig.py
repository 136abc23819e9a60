"""A rig's answers: whose were used for this file, and which files the new ones will hold for."""

import glob
from functools import partial

import polars as pl
import streamlit as st

from dashboard.content.remedies import listed_findings
from dashboard.screens import Visit
from dashboard.screens.add.answers import ANY_NAME, OF_THE_MODEL, Answers, edits, files_of_form, matched, profiles_after
from dashboard.screens.add.arrivals import Arrival
from dashboard.screens.add.questions import bound, field_title
from dashboard.widgets.elements import caption, heading, notice
from pipelines.inspection.examine import Examination
from pipelines.readers.profiles import Profile, Profiles, load_profiles
from transforms.fields import FIELDS
from transforms.statistics.diagnosis.wording import counted
from warehouse.queries.adding import file_paths

IS_ON_PROFILES = pl.col("code").is_in(("form_changed", "profiles_disagree"))
_MOST_NAMES = 8


def _described(profile: Profile) -> str:
    values = {default.field: f"{default.value} {default.unit}".strip() for default in profile.test}
    whose = f"rig {values.pop('rig')}" if "rig" in values else "a rig without a name"
    known_by = "header" if profile.headings else "name"
    said = [counted(len(profile.columns), "column")] if profile.columns else []
    said += [f"{field_title(name) if name in FIELDS else name}: {value}" for name, value in values.items()]
    return f"Those of {whose}, known by the file's {known_by} (profile {profile.names[0]}). {' · '.join(said)}".strip()


def show_answers_used(visit: Visit, seen: Examination, findings: pl.DataFrame) -> None:
    """Two rigs may write the same header, so the user must see whose answers these are."""
    used = [each for each in load_profiles(visit.home.profiles).all if each.names[0] in seen.profiles]
    if used:
        notice("\n".join(map(_described, used)), title="Saved answers were used")
    doubts = findings.filter(IS_ON_PROFILES, pl.col("severity") != "error")
    if doubts.height:
        notice(listed_findings(doubts), "warning" if "warning" in doubts["severity"] else "info")


def _ask_scope(answers: Answers) -> None:
    def take_pattern(pattern: str) -> None:
        answers.match = pattern.strip() or answers.match

    def take_any_name(is_ticked: bool) -> None:
        answers.match = ANY_NAME if is_ticked else glob.escape(answers.path.rpartition("/")[2])

    if answers.forms:
        binding = bound(answers, "any name", answers.match == ANY_NAME, take_any_name)
        st.checkbox("Use them for every file with this header, whatever its name", **binding)
    if answers.match != ANY_NAME or not answers.forms:
        files = "files with this header, if" if answers.forms else "files"
        st.text_input(
            f"Use them for {files} named like this (a star stands for any text)",
            width=560,
            **bound(answers, "match", answers.match, take_pattern),
        )
    if not matched(answers.match, [answers.path]):
        notice("This file's own name does not fit, so your answers are not used for it.", "warning")


def _show_other_files(visit: Visit, arrival: Arrival, answers: Answers) -> None:
    known = files_of_form(visit.ask(file_paths), answers.forms)
    # The headers of the other uploads are not known until they are read.
    paths = known["path"].to_list() if answers.forms else [*arrival.contents, *known["path"]]
    others = [path for path in matched(answers.match, dict.fromkeys(paths)) if path != answers.path]
    if not others:
        caption("No stored file fits yet. Each new file that fits will be read in the same way.")
        return
    names = ", ".join(map(arrival.name_of, others[:_MOST_NAMES])) + (" …" if len(others) > _MOST_NAMES else "")
    is_in_use = known.filter("is_loaded")["path"].is_in(others).any()
    words = f"This also fits {counted(len(others), 'other file')}: {names}"
    if is_in_use:
        words += "\nThose that are loaded already will be read again, and their verdicts may change."
    notice(words, "warning" if is_in_use else "info")


def show_scope(visit: Visit, arrival: Arrival, answers: Answers) -> None:
    planned = edits(visit.home, [answers])
    if not planned:
        return
    heading("Keep these answers for this rig")
    _ask_scope(answers)
    _show_other_files(visit, arrival, answers)
    last = Profiles(profiles_after(visit.home, planned)).by_name(answers.path)[-1:]
    if last and last[0].columns and last[0].names[0] not in (edit.path.name for edit in planned):
        notice(f'The profile for "{last[0].match}" fits this file more closely. Where it differs, it wins.', "warning")
    if any(answers.values.get(name) for name in OF_THE_MODEL):
        binding = bound(answers, "one model", answers.is_one_model, partial(setattr, answers, "is_one_model"))
        st.checkbox("All those files have this model and speed too", **binding)
