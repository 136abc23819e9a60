"""`pumplab inspect`: how a file would be read, and what it would give."""

import atexit
import gc
import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pumplab.commands import Command
from transforms.errors import Refusal
from warehouse.home import Home

if TYPE_CHECKING:
    from pipelines.inspection.examine import Examination
    from pipelines.preview import Preview

_MOST_ZIP_MEMBERS = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a test file, catalogue sheet or zip")
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default: text")
    parser.add_argument(
        "--write-profile", action="store_true", help="draft a commented profile for it in the profiles folder"
    )


def _contents(file: Path) -> list[tuple[str, bytes]]:
    from pipelines.readers.formats.sqlite_log import SIDE_FILES, whole_database
    from pipelines.readers.formats.zip_files import unpack
    from pipelines.readers.parsing.limits import MAX_FILE_BYTES

    if not file.is_file():
        raise Refusal(f"{file} is {'a folder' if file.is_dir() else 'not there'}. Name one file.")
    if file.stat().st_size > MAX_FILE_BYTES:
        raise Refusal(f"{file} is over the limit of {MAX_FILE_BYTES // 2**20} MB. Split it into smaller files.")
    path, data = file.resolve().as_posix(), file.read_bytes()
    side_files = {end: Path(path + end).read_bytes() for end in SIDE_FILES if Path(path + end).is_file()}
    try:
        data = whole_database(data, side_files)
        return unpack(path, data) or [(path, data)]
    except Refusal as problem:
        raise Refusal(f"{file}: {problem}") from problem


def _inspections(
    home: Home, contents: list[tuple[str, bytes]]
) -> Iterator[tuple[str, "tuple[Examination, Preview] | str"]]:
    """For each of the first files, its name with how it is read and judged, or with the reason to ignore it."""
    from pipelines.inspection.examine import examine
    from pipelines.parallel.threads import meanwhile
    from pipelines.preview import home_sheets, preview
    from pipelines.readers.formats.zip_files import reason_to_ignore
    from pipelines.readers.profiles import load_profiles
    from warehouse.settings import load_settings

    settings = load_settings(home)
    profiles = load_profiles(home.profiles, settings.schedule.zone_name)
    with meanwhile(lambda: home_sheets(home)) as sheets:  # in a thread: it takes as long as reading a file
        for path, data in contents[:_MOST_ZIP_MEMBERS]:
            name = path.rpartition("/")[2]
            if reason := reason_to_ignore(path):
                yield name, reason
            else:
                examination = examine(data, path, profiles=profiles, date_order=settings.date_order)
                yield name, (examination, preview(home, examination.readout, sheets))


def _as_data(name: str, result: "tuple[Examination, Preview] | str") -> dict[str, Any]:
    import polars as pl

    if isinstance(result, str):
        return {"name": name, "status": "ignored", "reason": result}
    examination, preview = result

    def records(rows: pl.DataFrame) -> Any:
        return json.loads(rows.drop("file_id", "test_key", strict=False).write_json())  # dates as text, NaN as null

    criteria = preview.tests.select("test_key", "test_id").join(preview.criteria, on="test_key", maintain_order="right")
    frames = {"tests": preview.tests, "criteria": criteria, "findings": preview.findings}
    sheets = {sheet: records(rows) for sheet, rows in examination.readout.sheets.items()}
    return examination.as_dict() | {key: records(rows) for key, rows in frames.items()} | {"reference_sheets": sheets}


def _gathered(file: Path, contents: list[tuple[str, bytes]], files: list[dict[str, Any]]) -> dict[str, Any]:
    is_zip = contents[0][0] != file.resolve().as_posix()
    return {"name": file.name, "file_count": len(contents), "files": files} if is_zip else files[0]


def inspect_file(home: Home, file: Path) -> dict[str, Any]:
    """What `--format json` prints. A zip gives its first members under `files`."""
    contents = _contents(file)
    return _gathered(file, contents, [_as_data(*each) for each in _inspections(home, contents)])


def _write_draft(home: Home, file: Path, examination: "Examination") -> Path:
    """Under the first name that is free."""
    from pipelines.inspection.draft_profile import draft_profile
    from pipelines.readers.records.identity import file_stem

    home.profiles.mkdir(parents=True, exist_ok=True)
    stem = file_stem(examination.name)
    names = (f"{stem}.toml" if number == 1 else f"{stem}-{number}.toml" for number in count(1))
    path = next(home.profiles / name for name in names if not (home.profiles / name).exists())
    with path.open("x", encoding="utf-8") as draft:
        draft.write(draft_profile(examination, home.command("inspect", str(file))))
    return path


def run(arguments: Namespace, home: Home) -> int:
    # Imports create many objects and no garbage. Garbage collection, now and at exit, would take a fifth of the time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    file = arguments.file
    contents = _contents(file)
    results = list(_inspections(home, contents))
    read = [result[0] for _, result in results if not isinstance(result, str)]
    draft = _write_draft(home, file, read[0]) if arguments.write_profile and read else None
    if arguments.format == "json":
        data = _gathered(file, contents, [_as_data(*each) for each in results])
        if draft:
            data["drafted"] = str(draft)
        print(json.dumps(data, ensure_ascii=False, indent=1, allow_nan=False))
        return 0
    from pipelines.inspection.explanation import explain

    for name, result in results:
        if isinstance(result, str):
            print(f"{name} would be ignored: {result}.")
        else:
            explain(*result)
    if len(contents) > _MOST_ZIP_MEMBERS:
        print(f"The zip has {len(contents) - _MOST_ZIP_MEMBERS} more files.")
    if draft:
        print(f"Drafted {draft}")
    return 0


COMMAND = Command("inspect", "Show how a file would be read and what it would give; store nothing.", add_arguments, run)
