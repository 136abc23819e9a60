"""Readings that the lab leaves out of a test. A sheet of them also has all the headings of a void sheet, so this
module's name must sort before that of the voids."""

from transforms.sheets import SheetKind

LEFT_OUT = SheetKind(
    name="left_out",
    description="Readings that do not count, by test and row of its file, with the reason",
    fields=("test_id", "serial", "reading_row", "point_no", "void_reason"),
    key=("test_id", "serial", "reading_row", "point_no"),
    recognised_by=(("test_id", "reading_row", "void_reason"), ("test_id", "point_no", "void_reason")),
    rejudges="test",
)
