"""Messages that name the profile line which settles a doubt."""

import json
from collections.abc import Collection, Sequence

from pipelines.readers.plan import ATTRIBUTE, UNUSED, Plan
from transforms.fields import FIELDS, Field
from transforms.kinds import Need


def quoted(text: str) -> str:
    """As a TOML string."""
    return json.dumps(text, ensure_ascii=False)


def listed(texts: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def column_line(header: str, field: Field, unit: str | None = None) -> str:
    """A line of a profile's [columns]."""
    unit = unit or field.unit
    unit_part = f", unit = {quoted(unit)}" if unit else ""
    return f'{quoted(header)} = {{ field = "{field.name}"{unit_part} }}'


def unused(headers: Sequence[str]) -> str:
    return (
        f"not used: {listed([quoted(header) for header in headers])}. To use a column, name its field under "
        "[columns] in a profile."
    )


def missing(needs: Sequence[Need], present: Collection[str], plan: Plan) -> str:
    """What a test lacks, by the nearest way to supply it."""
    lacking: list[Field] = []
    causes = []
    for need in needs:
        way = max(need.ways, key=lambda names: sum(name in present or name in plan.fields for name in names))
        absent = [FIELDS[name] for name in way if name not in present]
        lacking += absent
        labels = " and ".join(field.label for field in absent)
        if need.what == "head" and way == ("head",):
            labels = "head, nor suction and discharge pressure"
        causes.append(
            f"no {labels}" if labels.startswith(need.what) else f"no {labels}, which {need.what} needs"
        )
    spare = [slot.header for slot in plan.columns if slot.use in (UNUSED, ATTRIBUTE) and slot.header]
    not_used = f" Columns not used: {listed([quoted(header) for header in spare])}." if spare else ""
    return (
        f"the test has {', and '.join(causes)}.{not_used} Add the readings, or name their column under "
        f"[columns] in a profile, like {column_line('its header', lacking[0])}."
    )
