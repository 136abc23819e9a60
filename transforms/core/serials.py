"""Which serials really name one pump."""

import polars as pl

from transforms.fields import name_key

# What people type when they have no serial, with signs and spaces taken out.
_PLACEHOLDERS = (
    "tbd tba tbc na nan nil null none no nosn noserial noserialno noserialnumber notavailable notassigned notgiven "
    "notknown unknown unk missing pending blank empty default dummy test sample proto prototype new temp todo later "
    "serial serialno sn value ref name ohne keine offen unbekannt sinserie semserie ninguno pendiente pendente нет бн "
    "无 暂无 待定 未知"
)
# A spreadsheet shows a long number as 2.60312E+11, and saves it so. Its last digits are then lost.
_ROUNDED = r"^\d([.,]\d+e\+?|e\+)\d+$"
# A serial with five digits or more is too specific to come from a count that starts again.
SHORT_SERIAL = r"^\D*(\d\D*){0,4}$"
# One pump is seldom tested this often. So many tests of one kind suggest that several pumps share the serial.
MANY_TESTS = 4


def is_rounded(serial: pl.Expr) -> pl.Expr:
    return name_key(serial).str.contains(_ROUNDED)


def pump_name(serial: pl.Expr) -> pl.Expr:
    """The serial, folded; null for a placeholder or a rounded number, which many pumps share."""
    letters = serial.str.to_lowercase().str.replace_all(r"[\W_]+", "")
    is_placeholder = letters.is_in(_PLACEHOLDERS.split()) | letters.str.contains(r"^(0*|xx+)$")
    return pl.when(~is_placeholder & ~is_rounded(serial)).then(name_key(serial))


def listed_serials(cell: pl.Expr) -> pl.Expr:
    """The serials in an order sheet's cell, as a list: one line may be for several pumps."""
    parted = pl.when(is_rounded(cell)).then(cell).otherwise(cell.str.replace_all(r"(\s*[,;\n]\s*)+", "\n"))
    return parted.str.strip_chars().str.split("\n")


def looks_made_up(serial_key: pl.Expr) -> pl.Expr:
    """A word, 99999, 12345 or a number that ends in many zeros. If many tests share it, it is a placeholder."""
    return serial_key.str.contains(r"^(\D+|9{3,}|1{4,}|123(45?6?7?8?9?)?|\d{4,}0{4,})$")


def is_counter(name: pl.Expr) -> pl.Expr:
    """A bare number of up to three digits besides its leading zeros, as from a count that starts again."""
    return name.str.contains(r"^0*\d{1,3}$")
