"""Sheets that a lab keeps about its rigs, its production and its own mistakes."""

from transforms.sheets import SheetKind
from transforms.sheets.instruments import review_instruments

INSTRUMENTS = SheetKind(
    name="instruments",
    description="A rig's instruments with their accuracy, one row for each calibration",
    fields=(
        *("rig", "instrument", "measures", "accuracy", "full_scale"),
        *("calibrated_on", "calibration_due", "found_error"),
    ),
    key=("rig", "instrument", "measures", "calibrated_on"),
    recognised_by=(("rig", "instrument"), ("rig", "measures")),
    rejudges="rig",
    review=review_instruments,
)

EVENTS = SheetKind(
    name="events",
    description="Dated notes drawn on the trends; without a model they apply to all",
    fields=("event_date", "model", "note"),
    key=("event_date", "model", "note"),
    recognised_by=(("event_date", "note"),),
)

VOIDS = SheetKind(
    name="voids",
    description="Tests that do not count, with the reason; a serial narrows it to one pump",
    fields=("test_id", "serial", "void_reason"),
    key=("test_id", "serial"),
    recognised_by=(("test_id", "void_reason"),),
)

ALIASES = SheetKind(
    name="aliases",
    description="Other spellings of a model's name",
    fields=("alias", "model"),
    key=("alias",),
    recognised_by=(("alias", "model"),),
    rejudges="model",
)
