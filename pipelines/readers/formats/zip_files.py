"""Zip files, and files that their name alone rules out."""

import io
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass

from pipelines.readers.formats.sqlite_log import with_whole_databases
from pipelines.readers.parsing import limits
from transforms.errors import Refusal

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
# What reading a damaged member can raise; lxml's errors are syntax errors.
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, ValueError, RuntimeError, OSError)
_DOCUMENT_MARKS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_UTF8_FLAG, _UNICODE_PATH = 0x800, b"up"  # PKWARE APPNOTE 4.4.4, and 4.6.9 (extra field 0x7075)
_SYSTEM_NAMES = {"thumbs.db", "desktop.ini"}
_REASONS = {
    extension: reason
    for reason, extensions in {
        "a picture": "png jpg jpeg gif bmp tif tiff svg webp heic ico",
        "a sound or video file": "mp3 wav mp4 avi mov mkv",
        "a temporary or unfinished file": "tmp temp part partial crdownload swp bak filepart",
        "a text document or presentation; save a report as .docx to have it read": "doc odt rtf ppt pptx odp md",
        "a program, script or shortcut": "exe dll msi bat sh py pyc ipynb lnk url",
        "a drawing": "dwg dxf step stp",
        "the index of a TDMS file": "tdms_index",
        "a settings file or profile; profiles belong in the profiles folder": "toml",
    }.items()
    for extension in extensions.split()
}


def reason_to_ignore(path: str) -> str | None:
    """Why a file is not read, judged by its name alone."""
    name = path.rpartition("/")[2].lower()
    if name.startswith(("~$", ".~lock.")):
        return "an Office lock file"
    if name.startswith(".") or name in _SYSTEM_NAMES or "__MACOSX/" in path:
        return "a hidden or system file"
    if name.endswith("~"):
        return _REASONS["tmp"]
    if name.partition(".")[2].endswith(("-wal", "-shm", "-journal")):
        return "a part of an open database; it is used with the database of the same name beside it"
    return _REASONS.get(name.rpartition(".")[2]) if "." in name else None


def open_zip(data: bytes) -> zipfile.ZipFile:
    """Open a zip or workbook whose declared contents are within the limits."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except DAMAGE as problem:
        raise Refusal("the file is damaged or cut off. Save or copy it again.") from problem
    _check_contents(len(archive.filelist), sum(entry.file_size for entry in archive.filelist))
    return archive


def _check_contents(members: int, size_bytes: int) -> None:
    if members > limits.MAX_ZIP_MEMBERS or size_bytes > limits.MAX_UNPACKED_BYTES:
        raise Refusal(
            f"the file unpacks to more than {limits.MAX_UNPACKED_BYTES // 2**20} MB or "
            f"{limits.MAX_ZIP_MEMBERS:,} files, which is the limit. Split it into smaller files."
        )


def _decoded_name(entry: zipfile.ZipInfo) -> str:
    """Many programs write a name in UTF-8 without saying so, or add it in an extra field. Python expects cp437."""
    if entry.flag_bits & _UTF8_FLAG:
        return entry.filename
    name, start = entry.orig_filename.encode("cp437"), 0
    while start < len(entry.extra):
        end = start + 4 + int.from_bytes(entry.extra[start + 2 : start + 4], "little")
        kind, content = entry.extra[start : start + 2], entry.extra[start + 4 : end]
        if kind == _UNICODE_PATH and content[1:5] == zlib.crc32(name).to_bytes(4, "little"):
            name = content[5:]
            break
        start = end
    with suppress(UnicodeDecodeError):
        return name.decode().partition("\x00")[0]
    return entry.filename


def _member_name(entry: zipfile.ZipInfo) -> str:
    parts = _decoded_name(entry).replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", ".", "..") and not part.endswith(":"))


def _member_bytes(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    name = _member_name(entry)
    if entry.flag_bits & 1:
        raise Refusal(f'"{name}" in the zip has a password. Unpack it and drop the files in.')
    if entry.file_size > limits.MAX_FILE_BYTES:
        raise Refusal(f'"{name}" in the zip is over the limit of {limits.MAX_FILE_BYTES // 2**20} MB. Split it.')
    # Only these two methods unpack in bounded steps.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Refusal(f'"{name}" in the zip is packed by an unusual method. Unpack it and drop the files in.')
    try:
        with archive.open(entry) as member:
            return member.read(entry.file_size + 1)
    except DAMAGE as problem:
        raise Refusal(f'"{name}" in the zip is damaged. Make the zip again.') from problem


@dataclass
class _Unpacked:
    """What a zip and the zips inside it have given so far."""

    members: int = 0
    size_bytes: int = 0


def unpack(path: str, data: bytes, depth: int = 1) -> list[tuple[str, bytes]] | None:
    """The files of a plain zip, those of zips inside it too, named under its path; None for other files."""
    return _unpack(path, data, depth, _Unpacked())


def _unpack(path: str, data: bytes, depth: int, total: _Unpacked) -> list[tuple[str, bytes]] | None:
    if not data.startswith(ZIP_MAGIC):
        return None
    if path.lower().endswith((".xlsx", ".xlsm", ".xlsb", ".ods", ".docx")):
        return None
    archive = open_zip(data)
    if _DOCUMENT_MARKS.intersection(archive.namelist()):
        return None
    if depth > limits.MAX_ZIP_DEPTH:
        raise Refusal(f"zips are nested more than {limits.MAX_ZIP_DEPTH} deep. Unpack them first.")
    members: dict[str, bytes] = {}
    total.members += len(archive.filelist)
    total.size_bytes += sum(entry.file_size for entry in archive.filelist)
    _check_contents(total.members, total.size_bytes)
    for number, entry in enumerate(archive.filelist, 1):
        if entry.filename.endswith(("/", "\\")) or not _member_name(entry):
            continue
        inner_path, content = f"{path}/{_member_name(entry)}", _member_bytes(archive, entry)
        nested = _unpack(inner_path, content, depth + 1, total)
        for name, inner in [(inner_path, content)] if nested is None else nested:
            members[f"{path}/{number}/{name[len(path) + 1 :]}" if name in members else name] = inner
    return list(with_whole_databases(members).items())
