"""The model that a report or an export is asked for."""

from transforms.comparison.fleet import Fleet
from transforms.comparison.period import ALL_TIME, Period
from transforms.errors import Refusal
from warehouse.queries.comparison import load_fleet, pump_models
from warehouse.storage.snapshot import Snapshot


def one_model(snapshot: Snapshot, name: str, period: Period = ALL_TIME) -> Fleet:
    fleet = load_fleet(snapshot, [name], period)
    if fleet.models.is_empty():
        known = pump_models(snapshot)["model"]
        listed = ", ".join(known.head(20)) + (", …" if known.len() > 20 else "")
        raise Refusal(f'There is no centrifugal or jet pump "{name}". The models are: {listed or "none yet"}.')
    return fleet
