"""Files with the mistakes that labs make, each of which is to be set aside."""

from collections.abc import Callable

from pipelines.demo.files import Record

_NEWTONS_PER_KGF = 9.80665


def _mistyped(record: Record) -> Record:
    readings = [list(reading) for reading in record.readings]
    readings[4][0] = "12,5,0"
    return record._replace(readings=readings)


def _without_unit(record: Record) -> Record:
    return record._replace(columns=["Flow", *record.columns[1:]])


def _torque_in_kgf_m(record: Record) -> Record:
    rows = [[*rest, round(float(str(torque)) / _NEWTONS_PER_KGF, 3)] for *rest, torque in record.readings]
    return record._replace(readings=rows)


def _without_discharge_gauge(record: Record) -> Record:
    at = record.columns.index("Discharge pressure [kPa]")
    columns = [*record.columns[:at], *record.columns[at + 1 :]]
    readings = [[*row[:at], *row[at + 1 :]] for row in record.readings]
    return Record(record.head, columns, readings)


# By file name; each spoils the record of a centrifugal test.
MISTAKES: dict[str, Callable[[Record], Record]] = {
    "synthetic_mistyped_cell.csv": _mistyped,
    "synthetic_missing_unit.csv": _without_unit,
    "synthetic_wrong_torque_unit.csv": _torque_in_kgf_m,
    "synthetic_missing_gauge.csv": _without_discharge_gauge,
}
