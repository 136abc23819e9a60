"""A multistage family built to order: each order has its own build and guarantee, and there are no batches."""

from datetime import date

import numpy as np

from pipelines.demo.files import Record, Row, many_test_rows, table_rows
from pipelines.demo.plan import DEAD_STAGE, FULL_IMPELLER_MM, TO_ORDER, Centrifugal
from pipelines.demo.production import Run
from pipelines.demo.pumps import centrifugal_record, rated_power_kw

_ORDERS = 30  # of each model
_SHARES = np.array([0, 0.4, 0.75, 1.0, 1.25])
_CUSTOMERS = ("Synthetic Water Board", "Synthetic Boiler Works", "Synthetic Mines")
_NOT_RECORDED = ("Batch", "Supplier", "Supplier lot", "Mould")


def to_order_files(rng: np.random.Generator, last_day: date, size: float) -> dict[str, list[Row]]:
    """The order sheet, and a test file for each order."""
    files: dict[str, list[Row]] = {}
    orders = []
    for model in TO_ORDER:
        count = max(2, round(_ORDERS * size))
        for number, days_ago in enumerate(np.linspace(model.days, 3, count).round().astype(int).tolist(), 1):
            order_no = f"SO-{model.name[-2:]}{number:03d}"
            impeller_mm = FULL_IMPELLER_MM[model.name] - 5 * int(rng.integers(4))
            stages = DEAD_STAGE.stages if order_no == DEAD_STAGE.order_no else int(rng.integers(3, 11))
            build = _built(model, stages, impeller_mm, int(rng.choice([model.speed_rpm, 1450], p=[0.8, 0.2])))
            ordered = {"Order no": order_no, "Stages": stages, "Impeller diameter [mm]": impeller_mm}
            records = [
                _tested(build, ordered, f"{model.name.replace('-', '')}-{number:03d}{pump}", days_ago, rng, last_day)
                for pump in range(1, int(rng.integers(2, 5)) + 1)
            ]
            path = f"{model.rigs[0]}/{model.name}/synthetic_{order_no}.csv"
            files[path] = many_test_rows(records, ("Test type", "Model", "Rig", *ordered))
            orders.append(_order(build, order_no, _CUSTOMERS[number % len(_CUSTOMERS)]))
    return {"sheets/synthetic_orders.csv": table_rows(orders), **files}


def _built(model: Centrifugal, stages: int, impeller_mm: int, speed_rpm: int) -> Centrifugal:
    """The model as this order has it. Flow goes with speed × impeller diameter, and head with the square of that."""
    ratio = speed_rpm / model.speed_rpm * impeller_mm / FULL_IMPELLER_MM[model.name]
    head_m = model.head_m / model.stages * stages * ratio**2
    return model._replace(stages=stages, speed_rpm=speed_rpm, flow_m3h=model.flow_m3h * ratio, head_m=head_m)


def _tested(
    build: Centrifugal, ordered: dict[str, object], serial: str, days_ago: int, rng: np.random.Generator, last_day: date
) -> Record:
    head_pct = -100 / build.stages if serial == DEAD_STAGE.serial else rng.normal(*build.head_pct)
    run = Run(
        test_id=f"T-{serial}",
        serial=serial,
        days_ago=days_ago,
        minute=8 * 60 + 90 * int(serial[-1]),
        rig=build.rigs[0],
        operator=f"OP-{rng.integers(1, 6)}",
        head_pct=head_pct,
        efficiency_pct=rng.normal(0, 1.2),
    )
    record = centrifugal_record(build, run, rng, last_day, _SHARES)
    recorded = {name: value for name, value in record.head.items() if name not in _NOT_RECORDED}
    return record._replace(head=recorded | ordered)


def _order(build: Centrifugal, order_no: str, customer: str) -> dict[str, object]:
    return {
        "Order no": order_no,
        "Customer": customer,
        "Model": build.name,
        "Rated speed [rpm]": build.speed_rpm,
        "Guaranteed flow [m3/h]": round(build.flow_m3h, 1),
        "Guaranteed head [m]": round(build.head_m, 1),
        "Guaranteed power [kW]": round(rated_power_kw(build), 2),
        "Grade": build.grade,
    }
