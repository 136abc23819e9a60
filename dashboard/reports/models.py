"""The model that a report or an export is asked for."""

from transforms.comparison.builds import OWN_BUILD, TRUSTED_SPEED, Build
from transforms.comparison.fleet import Fleet
from transforms.comparison.period import PRESENT, Period
from transforms.errors import Refusal
from warehouse.queries.comparison import load_fleet, pump_models
from warehouse.storage.snapshot import Snapshot

_LACKING = {
    "stages": "has no stage count over one on record",
    "impeller_mm": "has no impeller diameter on record",
    "speed_rpm": "has no speed on record",
}


def one_model(snapshot: Snapshot, name: str, period: Period = PRESENT, build: Build = OWN_BUILD) -> Fleet:
    fleet = load_fleet(snapshot, [name], period, build=build)
    if fleet.models.is_empty():
        known = pump_models(snapshot)["model"]
        listed = ", ".join(known.head(20)) + (", …" if known.len() > 20 else "")
        raise Refusal(
            f'There is no centrifugal or jet pump "{name}". The models are: {listed or "none yet"}. '
            "For an eductor's datasheet, give its model without the size."
        )
    model = fleet.models.row(0, named=True)
    for trait, picked in build._asdict().items():
        is_one_stage = trait == "stages" and picked == 1  # any model can be shown with one stage
        if picked is not None and model[trait] is None and not is_one_stage:
            raise Refusal(f'"{model["model"]}" {_LACKING[trait]}, so it cannot be shown with another.')
    speeds = fleet.builds["speed_rpm"].drop_nulls()
    if build.speed_rpm and speeds.len() and not (build.speed_rpm / speeds).is_between(*TRUSTED_SPEED).any():
        made = ", ".join(f"{speed:.0f}" for speed in speeds.unique().sort())
        raise Refusal(f'"{model["model"]}" is made for {made} rpm. Give a speed within 50 to 120 % of that.')
    return fleet
