"""Synthetic native files by the hundred thousand: 20 centrifugal models, batches of 50, eleven points a test."""

import math
from datetime import datetime

import numpy as np
import polars as pl
import xlsxwriter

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


def ratings(model):
    """Flow in m³/h, head in m and power in kW, at 75 % efficiency."""
    flow, head = 40 + 6 * model, 20 + 9 * (model % 5)
    return flow, head, WATER_20C * G * flow * head / 3.6e6 / 0.75


def write_catalogue(folder):
    header = [
        "Model",
        "Family",
        "Standard",
        "Grade",
        "Rated speed [rpm]",
        "Rated flow [m3/h]",
        "Rated head [m]",
    ]
    header += ["Rated power [kW]", "Rated efficiency [%]"]
    rows = [[f"M-{n:02}", f"F-{n % 4}", "ISO 9906", "2B", SPEED_RPM, *ratings(n), 75] for n in range(MODELS)]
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


def _texts(first, count):
    above, readings = _tests(first, count)
    preambles = above.select(
        pl.concat_str((f"{name}," + pl.col(name).cast(str) for name in above.columns), separator="\n")
    )
    lines = readings.select(pl.concat_str(pl.all(), separator=",")).to_series()
    tables = lines.reshape((count, -1)).arr.join("\n")
    return (preambles.to_series() + f"\n\n{','.join(PUMP_HEADER)}\n" + tables + "\n").to_list()


def write_single_files(folder, first, count):
    for number, text in enumerate(_texts(first, count), start=first):
        path = folder / f"{number // 1000:04}" / f"synthetic_{number}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def write_workbooks(folder, count):
    above, readings = _tests(0, count)
    for number, values in enumerate(above.iter_rows(named=True)):
        table = readings.slice(number * len(FLOW_SHARES), len(FLOW_SHARES)).rows()
        with xlsxwriter.Workbook(folder / f"synthetic_{number}.xlsx", {"in_memory": True}) as workbook:
            sheet = workbook.add_worksheet()
            for row, cells in enumerate([*values.items(), (), PUMP_HEADER, *table]):
                sheet.write_row(row, 0, cells)


def write_exports(folder, count, per_file=5000):
    for first in range(0, count, per_file):
        above, readings = _tests(first, per_file)
        repeated = above.drop("Test type", *RIG)[np.repeat(np.arange(per_file), len(FLOW_SHARES))]
        preamble = "".join(f"{name},{value}\n" for name, value in {"Test type": "centrifugal", **RIG}.items())
        text = preamble + "\n" + repeated.hstack(readings).write_csv()
        (folder / f"synthetic_export_{first:07}.csv").write_text(text, encoding="utf-8")
