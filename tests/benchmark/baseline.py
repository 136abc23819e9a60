"""The script that an engineer would write instead: read, correct, fit and judge file by file; then one load.

Usage: baseline.py INBOX DATABASE
"""

import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

G = 9.80665
# What the lab's report form holds, by row and by column.
FORM_PAIRS = {
    2: "Test ID",
    4: "Model",
    9: "Water temperature [°C]",
    10: "Suction diameter [mm]",
    11: "Discharge diameter [mm]",
    12: "Suction gauge height [m]",
    13: "Discharge gauge height [m]",
}
FORM_FIRST_READING = 17
FORM_COLUMNS = ["Flow [m3/h]", "Suction pressure [kPa]", "Discharge pressure [kPa]", "Speed [rpm]", "Torque [N m]"]


def density(celsius):
    """Tanaka and others, 2001."""
    return 999.97495 * (1 - (celsius - 3.983035) ** 2 * (celsius + 301.797) / (522528.9 * (celsius + 69.34881)))


def read(path):
    if path.suffix == ".xlsx":
        cells = pd.read_excel(path, header=None, engine="openpyxl").to_numpy()  # the default, named to quiet a warning
        table = pd.DataFrame(cells[FORM_FIRST_READING:].astype(float), columns=FORM_COLUMNS)
        return {name: cells[row, 1] for row, name in FORM_PAIRS.items()}, table
    with path.open(encoding="utf-8") as file:
        above = dict(line.rstrip("\n").split(",") for line in iter(file.readline, "\n"))
        return above, pd.read_csv(file)


def correct(above, table, rating):
    rho = density(float(above["Water temperature [°C]"]))
    flow, speed = table["Flow [m3/h]"], table["Speed [rpm]"]
    v_s, v_d = (
        flow / 3600 / (np.pi / 4 * (float(above[f"{side} diameter [mm]"]) / 1000) ** 2)
        for side in ("Suction", "Discharge")
    )
    head = (table["Discharge pressure [kPa]"] - table["Suction pressure [kPa]"]) * 1000 / (rho * G)
    head += float(above["Discharge gauge height [m]"]) - float(above["Suction gauge height [m]"])
    head += (v_d**2 - v_s**2) / (2 * G)
    power = table["Torque [N m]"] * speed * np.pi / 30_000
    r = rating["Rated speed [rpm]"] / speed
    columns = {"flow": flow * r, "head": head * r**2, "power": power * r**3 * density(20) / rho}
    return pd.DataFrame({"test_id": above["Test ID"], **columns})


def judge(points, rating):
    """Grade 2B."""
    flow, head = rating["Rated flow [m3/h]"], rating["Rated head [m]"]
    head_curve, power_curve = (np.polyfit(points["flow"], points[name], 2) for name in ("head", "power"))
    at_rated, at_less, at_more = np.polyval(head_curve, [flow, 0.92 * flow, 1.08 * flow])
    duty_flow = np.roots(head_curve - [0, head / flow, 0]).real.max()
    power = np.polyval(power_curve, duty_flow)
    efficiency = density(20) * G * duty_flow * np.polyval(head_curve, duty_flow) / 3.6e4 / power
    passes = (
        (abs(at_rated / head - 1) <= 0.05 or at_more <= head <= at_less)
        and power <= 1.08 * rating["Rated power [kW]"]
        and efficiency >= 0.95 * rating["Rated efficiency [%]"]
    )
    return "pass" if passes else "fail"


def main(inbox, database):
    ratings = pd.read_csv(inbox / "catalogue.csv", index_col="Model").to_dict("index")
    verdicts, all_points = [], []
    for path in sorted(inbox.rglob("synthetic_*")):
        above, table = read(path)
        rating = ratings[above["Model"]]
        all_points.append(correct(above, table, rating))
        verdicts.append((above["Test ID"], judge(all_points[-1], rating)))
    with duckdb.connect(database) as connection:
        connection.from_df(pd.DataFrame(verdicts, columns=["test_id", "verdict"])).create("tests")
        connection.from_df(pd.concat(all_points)).create("points")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
