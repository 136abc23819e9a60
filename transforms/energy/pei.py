"""The pump energy index of 10 CFR 431, subpart Y, of one pump at constant load. It works in gpm, ft and hp."""

import polars as pl

from transforms.comparison.motors import KW_PER_HP, MOTOR_SIZES_HP, next_size
from transforms.energy.mei import LOAD_POINTS
from transforms.energy.rules import EnergyRules

c = pl.col
M3H_PER_GPM, M_PER_FT = 0.22712470704, 0.3048
_SERVICE_FACTOR = 1.15  # of a submersible motor
_NAMEPLATE_SLACK = 0.98  # 7.5 kW is sold as 10 hp


def _with_motor_loss(power_hp: pl.Expr) -> pl.Expr:
    """P + L·y(x), with y = −0.4508x³ + 1.2399x² − 0.4301x + 0.6410 and x the motor's load, at most 1."""
    x = (power_hp / c("motor_hp")).clip(upper_bound=1)
    return power_hp + c("loss_hp") * (-0.4508 * x**3 + 1.2399 * x**2 - 0.4301 * x + 0.6410)


def with_pei(units: pl.DataFrame, rules: EnergyRules) -> pl.DataFrame:
    """Adds `index` = PER / PER_STD, and `margin_pct`: about how many efficiency points it could lose.

    The rows are as for `with_mei`, with power at the load points and at 120 %, power_basis and motor_size_kw.
    A bare pump gets the default motor; one tested with its motor is rated on its input.
    """
    flow_gpm = c("flow_100") / M3H_PER_GPM
    ns = c("speed_rpm") * flow_gpm.sqrt() / (c("head_100") / M_PER_FT / c("stages")) ** 0.75
    q, s = flow_gpm.log(), ns.log()
    constant = 555.60 + c("row").replace_strict(rules.pei_c, default=None, return_dtype=pl.Float64)
    is_bare, is_submersible = c("power_basis") == "shaft", c("row").str.starts_with("ST ")
    load_hp = c("power_120") / KW_PER_HP / pl.when(is_submersible).then(_SERVICE_FACTOR).otherwise(1.0)
    motor_hp = pl.when(is_bare).then(load_hp).otherwise(_NAMEPLATE_SLACK * c("motor_size_kw") / KW_PER_HP)
    motors = pl.DataFrame(
        [
            (name, float(size), size * (100 / efficiency_pct - 1))
            for name, row in rules.motor_efficiency_pct.items()
            for size, efficiency_pct in zip(MOTOR_SIZES_HP, row, strict=True)
        ],
        ["motor_row", "motor_hp", "loss_hp"],
        orient="row",
    )
    units = units.with_columns(
        ns=ns,
        standard_pct=-0.85 * q**2 - 0.38 * q * s - 11.48 * s**2 + 17.80 * q + 179.80 * s - constant,
        motor_hp=next_size(motor_hp.clip(upper_bound=MOTOR_SIZES_HP[-1]), MOTOR_SIZES_HP),
        motor_row=pl.when(is_submersible).then("row").otherwise(c("row").str.extract(r"(\d+)$")),
    ).join(motors, on=["motor_row", "motor_hp"], how="left", maintain_order="left")
    own, standard = pl.lit(0.0), pl.lit(0.0)
    for load, share in LOAD_POINTS.items():
        water_hp = flow_gpm * load / 100 * c(f"head_{load}") / M_PER_FT / 3956
        standard += _with_motor_loss(water_hp / (share * c("standard_pct") / 100))
        power_hp = c(f"power_{load}") / KW_PER_HP
        own += pl.when(is_bare).then(_with_motor_loss(power_hp)).otherwise(power_hp)
    index = pl.when(c("standard_pct") > 0).then(own / standard)
    return units.with_columns(index=index, margin_pct=c("efficiency_100") * (1 - index / rules.most_pei))
