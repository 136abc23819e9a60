"""`pumplab inspect`: how a file would be read, and what it would give."""

from argparse import ArgumentParser, Namespace
from itertools import count
from pathlib import Path

from pumplab.commands import Command
from transforms.errors import Refusal
from warehouse.home import Home

_MOST_ZIP_MEMBERS = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a test file, catalogue sheet or zip")
    parser.add_argument(
        "--write-profile", action="store_true", help="draft a commented profile for it in the profiles folder"
    )


def _contents(file: Path) -> list[tuple[str, bytes]]:
    from pipelines.readers.formats.zip_files import unpack
    from pipelines.readers.parsing.limits import MAX_FILE_BYTES

    if not file.is_file():
        raise Refusal(f"{file} is {'a folder' if file.is_dir() else 'not there'}. Name one file.")
    if file.stat().st_size > MAX_FILE_BYTES:
        raise Refusal(f"{file} is over the limit of {MAX_FILE_BYTES // 2**20} MB. Split it into smaller files.")
    path, data = file.resolve().as_posix(), file.read_bytes()
    try:
        return unpack(path, data) or [(path, data)]
    except Refusal as problem:
        raise Refusal(f"{file}: {problem}") from problem


def _write_new(folder: Path, stem: str, text: str) -> Path:
    """Under the first name that is free."""
    folder.mkdir(parents=True, exist_ok=True)
    names = (f"{stem}.toml" if number == 1 else f"{stem}-{number}.toml" for number in count(1))
    path = next(folder / name for name in names if not (folder / name).exists())
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    return path


def run(arguments: Namespace, home: Home) -> int:
    from pipelines.run.workers import collect_garbage_seldom

    collect_garbage_seldom()

    from pipelines.preview import preview
    from pipelines.readers import read_sources
    from pipelines.readers.formats.zip_files import reason_to_ignore
    from pipelines.readers.general import read_file
    from pipelines.readers.inspection.draft_profile import draft_profile
    from pipelines.readers.inspection.explanation import explain
    from pipelines.readers.profiles import load_profiles
    from pipelines.readers.readout import Source
    from pipelines.readers.records.identity import file_stem
    from warehouse.settings import load_settings

    contents = _contents(arguments.file)
    profiles, date_order = load_profiles(home.profiles), load_settings(home).date_order
    wants_draft = arguments.write_profile
    for path, data in contents[:_MOST_ZIP_MEMBERS]:
        name = path.rpartition("/")[2]
        if reason := reason_to_ignore(path):
            print(f"{name} would be ignored: {reason}.")
            continue
        source = Source(0, path, data)
        reading, readout = (
            read_file(source, profiles, date_order),
            read_sources([source], profiles, date_order),
        )
        names = [name for profile in profiles.matching(path) for name in profile.names]
        explain(name, names, reading, readout, preview(home, readout))
        if wants_draft:
            print(f"Drafted {_write_new(home.profiles, file_stem(path), draft_profile(name, reading))}")
            wants_draft = False
    if len(contents) > _MOST_ZIP_MEMBERS:
        print(f"The zip has {len(contents) - _MOST_ZIP_MEMBERS} more files.")
    return 0


COMMAND = Command("inspect", "Show how a file would be read and what it would give; store nothing.", add_arguments, run)
