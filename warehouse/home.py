"""The home folder: where a lab's inbox, profiles, archive and warehouse live."""

import os
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

HOME_VARIABLE = "PUMPLAB_HOME"


def _typed(word: str) -> str:
    if os.name == "nt":  # cmd knows only double quotes
        return word if re.fullmatch(r"[\w:./\\-]+", word) else f'"{word}"'
    return shlex.quote(word)


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def find(cls, given: str | Path | None = None) -> "Home":
        """The folder given, else PUMPLAB_HOME, else ./pumplab-home."""
        return cls(Path(given or os.environ.get(HOME_VARIABLE) or "pumplab-home").expanduser().resolve())

    def create(self) -> "Home":
        """Make the folders on first use. An inbox that goes missing later is an error, so it is not made again."""
        if not self.archive.exists():
            for folder in (self.inbox, self.profiles, self.warehouse, self.archive):
                folder.mkdir(parents=True, exist_ok=True)
        return self

    def command(self, *words: str) -> str:
        """A `pumplab` command for this home, as it must be typed. Without --home it might make a second home."""
        return " ".join(map(_typed, ("pumplab", *words, "--home", str(self.root))))

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def profiles(self) -> Path:
        return self.root / "profiles"

    @property
    def settings_file(self) -> Path:
        return self.root / "pumplab.toml"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def journal(self) -> Path:
        return self.archive / "journal"

    @property
    def log(self) -> Path:
        return self.root / "log"

    @property
    def certificates(self) -> Path:
        return self.root / "certificates"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse"

    @property
    def run_log(self) -> Path:
        return self.root / "runs"

    @property
    def digests(self) -> Path:
        return self.root / "digests"

    @property
    def backups(self) -> Path:
        return self.root / "backups"

    @property
    def dagster(self) -> Path:
        return self.root / "dagster"

    @property
    def own_paths(self) -> tuple[Path, ...]:
        """What pumplab keeps here, as against what the lab drops."""
        kept = (self.archive, self.warehouse, self.run_log, self.digests, self.backups, self.dagster)
        return (self.profiles, self.settings_file, self.log, self.certificates, *kept)
