"""Everything that a tester has typed, and the native file that it makes."""

import base64
import csv
import hashlib
import io
import re
import zlib
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field, field_validator

from pipelines.readers.parsing.numbers import could_be_either
from transforms.errors import Refusal
from transforms.fields import FIELDS

FOLDER = "typed"  # in the inbox
_MOST_BYTES = 1_000_000
Numbers = Sequence[float | None]


class Draft(BaseModel):
    """Cells are text, as typed, and are kept by the name of their field."""

    started: str = Field(pattern=r"^\d{8}-\d{6}-[0-9a-f]+$")  # tells this draft from all others
    rig: str = ""
    model: str = ""
    order_no: str = ""
    serial: str = ""
    batch: str = ""
    tester: str = ""
    test_type: Literal["centrifugal", "jet"] = "centrifugal"
    columns: dict[str, str] = {}  # the unit of each field that is read at every point
    rows: list[dict[str, str]] = []
    constants: dict[str, str] = {}  # the fields that hold for the whole test, in their stored units
    origin: str = ""  # where the columns and constants came from, in words
    guarantee: dict[str, str] = {}  # by heading; for a pump that the catalogue no longer covers after a trim

    @field_validator("columns", "constants")
    @classmethod
    def _has_known_fields(cls, given: dict[str, str]) -> dict[str, str]:
        if not set(given) <= set(FIELDS):
            raise ValueError("unknown field")
        return given

    @property
    def cells(self) -> list[list[str]]:
        return [[row.get(name, "") for name in self.columns] for row in self.rows]

    @property
    def test_id(self) -> str:
        """The same for the same draft, so that it cannot be saved twice. A changed copy of it is another test."""
        digest = hashlib.sha256(self.model_dump_json(exclude={"tester"}).encode()).hexdigest()
        return f"T-{self.started[2:8]}-{digest[:10]}"

    @property
    def path(self) -> str:
        return f"{FOLDER}/{self.test_id}.csv"


def to_address(draft: Draft) -> str:
    return base64.urlsafe_b64encode(zlib.compress(draft.model_dump_json().encode())).decode()


def from_address(text: str) -> Draft | None:
    """None if the address was cut short or changed."""
    try:
        return Draft.model_validate_json(zlib.decompressobj().decompress(base64.urlsafe_b64decode(text), _MOST_BYTES))
    except (ValueError, zlib.error):
        return None


def written(number: float | None) -> str:
    """So that no reader can take its decimal point for a mark of thousands.

    >>> written(2900.0), written(1.234), written(None)
    ('2900', '1.2340', '')
    """
    text = "" if number is None else f"{number:.12g}"
    return text + "0" if could_be_either(text) else text


def heading_of(name: str, unit: str) -> str:
    return f"{FIELDS[name].title} [{unit}]" if unit else FIELDS[name].title


def native_file(draft: Draft, constants: Mapping[str, float | None], rows: Sequence[Numbers], now: datetime) -> bytes:
    """The readings are its last lines. `now` is in the lab's time."""
    names = {
        "Serial": draft.serial,
        "Model": draft.model,
        "Order no": draft.order_no,
        "Batch": draft.batch,
        "Rig": draft.rig,
        "Operator": draft.tester,
    }
    for label, name in names.items():
        if re.match(r"[=+\-@]", name):
            raise Refusal(f'{label} "{name}" must not begin with {name[0]}: a spreadsheet would run it as a formula.')
    above = {
        "Test type": draft.test_type,
        "Test ID": draft.test_id,
        "Tested at": f"{now:%Y-%m-%d %H:%M:%S}",
        **names,
        **draft.guarantee,
        **{heading_of(name, FIELDS[name].unit): written(number) for name, number in constants.items()},
    }
    # A column in which nothing was read is left out.
    used = [place for place in range(len(draft.columns)) if any(row[place] is not None for row in rows)]
    headings = [heading_of(name, unit) for name, unit in draft.columns.items()]
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerows((label, text) for label, text in above.items() if text)
    writer.writerow([])
    writer.writerow(headings[place] for place in used)
    writer.writerows([written(row[place]) for place in used] for row in rows)
    return file.getvalue().encode("utf-8-sig")  # without the byte-order mark, Excel misreads UTF-8


def next_serial(serial: str) -> str:
    """A suggestion, if the serial ends in a number.

    >>> next_serial("CP-0099"), next_serial("spare")
    ('CP-0100', '')
    """
    parts = re.fullmatch(r"(.*?)([0-9]{1,18})", serial)
    return f"{parts[1]}{int(parts[2]) + 1:0{len(parts[2])}}" if parts else ""
