"""Synthetic files by the hundred thousand: 20 centrifugal models, batches of 50, eleven points a test."""

import io
import math
from datetime import datetime
from functools import partial

import numpy as np
import polars as pl
import xlsxwriter
from loky import ProcessPoolExecutor

from tests.lab import PUMP_HEADER, WATER_20C, G, csv_text

MODELS = 20
BATCH_UNITS = 50
SPEED_RPM = 2900
FLOW_SHARES = np.linspace(0, 1.3, 11)
RIG = {
    "Suction diameter [mm]": 100,
    "Discharge diameter [mm]": 80,
    "Suction gauge height [m]": 0.1,
    "Discharge gauge height [m]": 0.45,
}

# A lab's own form of the same tests: a title, other names, a row of units, semicolons and decimal commas.
TITLE = "Pump performance test report"
OWN_NAMES = {
    "Test ID": "Test no",
    "Serial": "Serial number",
    "Model": "Pump model",
    "Batch": "Lot",
    "Tested at": "Date",
    "Rig": "Test stand",
    "Operator": "Tested by",
    "Water temperature [°C]": "Water temp (°C)",
    "Suction diameter [mm]": "Inlet diameter (mm)",
    "Discharge diameter [mm]": "Outlet diameter (mm)",
    "Suction gauge height [m]": "Suction gauge height (m)",
    "Discharge gauge height [m]": "Discharge gauge height (m)",
}
OWN_HEADER = [
    ["Flow rate", "Inlet pressure", "Outlet pressure", "n", "Shaft torque"],
    ["m³/h", "kPa", "kPa", "1/min", "Nm"],
]


def ratings(model):
    """Flow in m³/h, head in m and power in kW, at 75 % efficiency."""
    flow, head = 40 + 6 * model, 20 + 9 * (model % 5)
    return flow, head, WATER_20C * G * flow * head / 3.6e6 / 0.75


def write_catalogue(folder):
    alike = {"Standard": "ISO 9906", "Grade": "2B", "MEI type": "ESOB", "PEI class": "ESFM"}
    alike |= {"Rated speed [rpm]": SPEED_RPM, "Rated efficiency [%]": 75}
    header = ["Model", "Family", "Rated flow [m3/h]", "Rated head [m]", "Rated power [kW]", *alike]
    rows = [[f"M-{n:02}", f"F-{n % 4}", *ratings(n), *alike.values()] for n in range(MODELS)]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "catalogue.csv").write_text(csv_text({}, header, rows), encoding="utf-8")


def _tests(first, count):
    """Each test's values above the table, and its readings; one test in about twenty fails."""
    rng = np.random.default_rng(first)
    number = np.arange(first, first + count)
    model = number % MODELS
    n = pl.lit(pl.Series(number))
    above = pl.select(
        pl.lit("centrifugal").alias("Test type"),
        pl.format("T-{}", n).alias("Test ID"),
        pl.format("S{}", n).alias("Serial"),
        pl.format("M-{}", (n % MODELS).cast(str).str.zfill(2)).alias("Model"),
        pl.format("B{}", n // (MODELS * BATCH_UNITS)).alias("Batch"),
        (pl.lit(datetime(2022, 1, 1)) + pl.duration(minutes=2 * n)).dt.strftime("%Y-%m-%d %H:%M").alias("Tested at"),
        pl.format("R{}", n // 7 % 3 + 1).alias("Rig"),
        pl.format("OP-{}", n // 11 % 6).alias("Operator"),
        pl.Series("Water temperature [°C]", rng.uniform(15, 28, count).round(1)),
        *(pl.lit(value).alias(name) for name, value in RIG.items()),
    )
    rated_flow, rated_head, rated_kw = (values[:, None] for values in ratings(model))
    shape = (count, len(FLOW_SHARES))
    speed = (SPEED_RPM + rng.normal(10, 10, (count, 1)) - 40 * FLOW_SHARES).round()
    r = speed / SPEED_RPM
    strength = rng.normal(1, 0.022, (count, 1))
    flow = rated_flow * FLOW_SHARES * r
    head = rated_head * (1.25 - 0.25 * FLOW_SHARES**2) * strength * r**2 * rng.normal(1, 0.0015, shape)
    power = rated_kw * (0.5 + 0.5 * FLOW_SHARES) * strength * rng.normal(1, 0.015, (count, 1)) * r**3
    kinetic = [(flow / 3600 / (math.pi / 4 * bore**2)) ** 2 / (2 * G) for bore in (0.1, 0.08)]
    suction = np.broadcast_to(-8 - 14 * FLOW_SHARES**2, shape)
    discharge = suction + (head - 0.35 - kinetic[1] + kinetic[0]) * WATER_20C * G / 1000
    torque = power * 30_000 / math.pi / speed * rng.normal(1, 0.0015, shape)
    columns = (flow.round(2), suction.round(2), discharge.round(2), speed.astype(int), torque.round(2))
    return above, pl.DataFrame({name: values.ravel() for name, values in zip(PUMP_HEADER, columns, strict=True)})


def _in_own_names(above):
    day_first = pl.col("Tested at").str.to_datetime().dt.strftime("%d.%m.%Y %H:%M")
    return above.with_columns(day_first).select(pl.col(name).alias(own) for name, own in OWN_NAMES.items())


def texts(first, count, *, is_native=True):
    above, readings = _tests(first, count)
    separator, top, header = (",", "", [PUMP_HEADER]) if is_native else (";", f"{TITLE}\n\n", OWN_HEADER)
    if not is_native:
        with_commas = pl.col(pl.Float64).cast(str).str.replace(".", ",", literal=True)
        above, readings = _in_own_names(above).with_columns(with_commas), readings.with_columns(with_commas)
    pairs = (name + separator + pl.col(name).cast(str) for name in above.columns)
    preambles = above.select(pl.concat_str(pairs, separator="\n")).to_series()
    lines = readings.select(pl.concat_str(pl.all(), separator=separator)).to_series()
    tables = lines.reshape((count, -1)).arr.join("\n")
    return (top + preambles + "\n\n" + "".join(separator.join(row) + "\n" for row in header) + tables + "\n").to_list()


def report_forms(first, count):
    """xlsx files with a merged title, the lab's own names and a row of units."""
    above, readings = _tests(first, count)
    above = _in_own_names(above).with_columns(pl.col("Date").str.to_datetime("%d.%m.%Y %H:%M"))
    options = {"in_memory": True, "default_date_format": "dd.mm.yyyy hh:mm"}
    for number, values in enumerate(above.iter_rows(named=True)):
        table, file = readings.slice(number * len(FLOW_SHARES), len(FLOW_SHARES)).rows(), io.BytesIO()
        with xlsxwriter.Workbook(file, options) as workbook:
            sheet = workbook.add_worksheet("Report")
            sheet.merge_range("A1:E1", TITLE, workbook.add_format({"bold": True}))
            for row, cells in enumerate([*values.items(), (), *OWN_HEADER, *table], start=2):
                sheet.write_row(row, 0, cells)
        yield file.getvalue()


def _write(folder, first, contents, extension):
    for number, content in enumerate(contents, start=first):
        path = folder / f"{number // 1000:04}" / f"synthetic_{number}.{extension}"
        if number == first or number % 1000 == 0:
            path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def write_single_files(folder, first, count, *, is_native=True):
    _write(folder, first, map(str.encode, texts(first, count, is_native=is_native)), "csv")


def _write_workbooks(folder, first, count):
    _write(folder, first, report_forms(first, min(count - first, 500)), "xlsx")


def write_workbooks(folder, count):
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(_write_workbooks, folder, count=count), range(0, count, 500)))


def write_exports(folder, count, per_file=5000):
    for first in range(0, count, per_file):
        above, readings = _tests(first, min(per_file, count - first))
        repeated = above.drop("Test type", *RIG)[np.repeat(np.arange(above.height), len(FLOW_SHARES))]
        preamble = "".join(f"{name},{value}\n" for name, value in {"Test type": "centrifugal", **RIG}.items())
        text = preamble + "\n" + repeated.hstack(readings).write_csv()
        (folder / f"synthetic_export_{first:07}.csv").write_text(text, encoding="utf-8")
