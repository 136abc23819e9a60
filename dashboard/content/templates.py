"""Empty sheets to fill in. They hold no example values, which could be loaded by mistake."""

import io

import xlsxwriter

_IDENTITY = ("Test ID", "Serial", "Model", "Batch", "Tested at", "Rig")
# By title: the lines above the table, and its headings.
_TEMPLATES = {
    "Centrifugal pump test": (
        (
            *_IDENTITY,
            "Water temperature [°C]",
            "Suction diameter [mm]",
            "Discharge diameter [mm]",
            "Gauge height difference [m]",
        ),
        ("Flow [m3/h]", "Suction pressure [kPa]", "Discharge pressure [kPa]", "Speed [rpm]", "Shaft power [kW]"),
    ),
    "Jet pump test": (
        (*_IDENTITY, "Frequency [Hz]", "Ejector gauge height [m]", "Discharge gauge height [m]"),
        ("Flow [l/h]", "Ejector head [m]", "Discharge gauge [m]", "Voltage [V]", "Current [A]", "Motor input [kW]"),
    ),
    "Catalogue": (
        (),
        (
            "Model",
            "Family",
            "Grade",
            "Rated speed [rpm]",
            "Rated flow [m3/h]",
            "Rated head [m]",
            "Rated power [kW]",
            "Rated efficiency [%]",
            "Valid from",
        ),
    ),
    "Competitor's curve": (
        ("Maker", "Model", "Family", "Speed [rpm]", "Impeller diameter [mm]"),
        ("Flow [m3/h]", "Head [m]", "Efficiency [%]"),
    ),
}
TEMPLATE_TITLES = tuple(_TEMPLATES)


def template(title: str) -> bytes:
    """A workbook, since Excel opens a CSV file in one column where the list separator is a semicolon."""
    above, headings = _TEMPLATES[title]
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        sheet.set_column(0, len(headings) - 1, 27)
        sheet.write_column(0, 0, above, bold)
        heading_row = len(above) + 1 if above else 0  # an empty row parts the table from the lines above it
        sheet.write_row(heading_row, 0, headings, bold)
    return file.getvalue()
