"""The files on the page, uploaded or from the archive, and all that the user has said about them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from dashboard.content.pump_test.source_text import original
from dashboard.screens import Visit
from dashboard.screens.add.answers import Answers, edits, profiles_after
from dashboard.screens.add.consequences import show_consequences
from dashboard.screens.add.rating import Rating, check_rating, rating_sheet, save_rating
from dashboard.widgets.saving import editor, log_deed, save_file, unique_name
from pipelines.readers.formats.sqlite_log import with_whole_databases
from pipelines.readers.formats.zip_files import reason_to_ignore, unpack
from pipelines.readers.parsing.limits import MAX_FILE_BYTES
from pipelines.readers.profiles import Profiles
from transforms.errors import Refusal
from warehouse.editing import numbered
from warehouse.queries.adding import stored_file
from warehouse.storage.log import CHANGE_PROFILE, UPLOAD

_ARRIVAL = "arrival"
_LONGEST_NAME_BYTES = 200  # file systems take 255


@dataclass
class Arrival:
    place: str  # in the inbox: a new folder for uploads, or a file that is there already
    is_upload: bool
    source: list[str] = field(default_factory=list)  # the ids of the uploads, or the hash of the file
    files: dict[str, bytes] = field(default_factory=dict)  # uploads, by name
    contents: dict[str, bytes] = field(default_factory=dict)  # what the readers will get, by path
    answers: dict[str, Answers] = field(default_factory=dict)  # by path
    ratings: dict[str, Rating] = field(default_factory=dict)  # by model
    is_logged: bool = False

    def name_of(self, path: str) -> str:
        return path.removeprefix(f"{self.place}/")

    def show_consequences(self, visit: Visit) -> None:
        """Of pressing Load, with the answers and ratings as they stand."""
        coming = profiles_after(visit.home, edits(visit.home, self.answers.values()))
        ratings = [rating for rating in self.ratings.values() if rating]
        files = {f"ratings/typed {number}.xlsx": rating_sheet(rating) for number, rating in enumerate(ratings)}
        if self.is_upload:
            files |= self.contents
        profiles = Profiles(coming, visit.settings.schedule.zone_name)
        show_consequences(visit, files, profiles, (self.source, coming, ratings))

    def save(self, visit: Visit, by: str) -> list[Path]:
        """Returns the new files. Profiles come first, so that a run which starts meanwhile reads the files by them."""
        editor(visit)
        ratings = [rating for rating in self.ratings.values() if rating]
        for rating in ratings:
            check_rating(visit, rating)
        for edit in edits(visit.home, self.answers.values()):
            edit.save(visit.home)
            log_deed(visit, by, CHANGE_PROFILE, edit.path.name, f"For {self.place}")
        sheets = [save_rating(visit, rating, by) for rating in ratings]
        files = [save_file(visit, visit.home.inbox / self.place, *file) for file in self.files.items()]
        if files and not self.is_logged:  # a double click saves the same files twice
            self.is_logged = True
            log_deed(visit, by, UPLOAD, ", ".join(self.files), f"Saved in {self.place}")
        return sheets + files

    def forget(self) -> None:
        st.session_state.pop(_ARRIVAL, None)


def safe_name(given: str) -> str:
    """The name without any folder, made valid on every file system. Nothing else changes: profiles match on it."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", given)[-1]).strip(". ") or "file"
    name = name.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore").lstrip(". ")
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name


def uploaded(visit: Visit, uploads: Sequence[UploadedFile]) -> Arrival:
    """Each upload gets a folder of its own, so that it is never taken for a new version of another file."""
    arrival: Arrival | None = st.session_state.get(_ARRIVAL)
    source = [upload.file_id for upload in uploads]
    # One more file keeps the answers so far. Another file under the same name must not inherit them.
    if arrival is None or not arrival.is_upload or not set(arrival.source) <= set(source):
        arrival = st.session_state[_ARRIVAL] = Arrival(f"uploads/{unique_name()}", is_upload=True)
    if arrival.source != source:
        arrival.files = by_name(uploads)
        arrival.contents = unpacked(arrival.place, arrival.files)
        arrival.source = source
    return arrival


def by_name(uploads: Sequence[UploadedFile]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    taken = set()  # Windows and macOS do not tell letter case apart
    for upload in uploads:
        name = safe_name(upload.name)
        if upload.size > MAX_FILE_BYTES:
            raise Refusal(f"{name} is over the limit of {MAX_FILE_BYTES // 2**20} MB. Split it into smaller files.")
        name = next(each for each in numbered(Path(name)) if each.name.casefold() not in taken).name
        taken.add(name.casefold())
        files[name] = upload.getvalue()
    return files


def unpacked(place: str, files: dict[str, bytes]) -> dict[str, bytes]:
    contents: dict[str, bytes] = {}
    for name, data in with_whole_databases(files).items():
        try:
            contents.update(unpack(f"{place}/{name}", data) or [(f"{place}/{name}", data)])
        except Refusal as refusal:
            raise Refusal(f"{name} cannot be loaded: {refusal}") from None
    return {path: data for path, data in contents.items() if not reason_to_ignore(path)} or contents


def stored(visit: Visit, path: str) -> Arrival:
    """Only what the warehouse lists is opened, and from the archive: the address never names a file on the disk."""
    file = visit.ask(stored_file, path)
    if file is None:
        raise Refusal(f'No file "{path}" has been loaded.')
    if file["preset_status"]:
        raise Refusal(f"{path} cannot be opened here: {file['preset_reason']}")
    arrival: Arrival | None = st.session_state.get(_ARRIVAL)
    if arrival is None or (arrival.place, arrival.source) != (path, [file["sha256"]]):
        arrival = Arrival(path, False, [file["sha256"]], contents={path: original(visit.home, file)})
        st.session_state[_ARRIVAL] = arrival
    return arrival
