"""The pump energy index of 10 CFR 431, subpart Y, of one pump at constant load. It works in gpm, ft and hp."""

import polars as pl

from transforms.comparison.motors import KW_PER_HP, MOTOR_SIZES_HP, next_size
from transforms.energy.mei import LOAD_POINTS
from transforms.energy.rules import EnergyRules

c = pl.col
M3H_PER_GPM, M_PER_FT = 0.22712470704, 0.3048
_SUBMERSIBLE = "ST"  # the law's class of submersible turbine pumps
_GPM_FT_PER_HP = 3956  # flow times head that makes one horsepower in water
_SERVICE_FACTOR = 1.15  # of a submersible motor
_NAMEPLATE_SLACK = 0.98  # 7.5 kW is sold as 10 hp


def part_load_loss_factor(load: pl.Expr) -> pl.Expr:
    """y = −0.4508x³ + 1.2399x² − 0.4301x + 0.6410 (10 CFR 431, subpart Y, appendix A).

    It is a motor's loss at the load x, as a share of its loss at full load. An overload counts as full load.

    >>> pl.select(part_load_loss_factor(pl.lit(pl.Series([0.0, 1.0, 1.2]))).round(4)).to_series().to_list()
    [0.641, 1.0, 1.0]
    """
    x = load.clip(upper_bound=1)
    return -0.4508 * x**3 + 1.2399 * x**2 - 0.4301 * x + 0.6410


def standard_efficiency_pct(ns: pl.Expr, flow_gpm: pl.Expr, constant: pl.Expr) -> pl.Expr:
    """The efficiency of a pump that just meets the law (10 CFR 431, subpart Y, appendix A).

    η = −0.85q² − 0.38qs − 11.48s² + 17.80q + 179.80s − (C + 555.60), with q = ln Q in gpm and s = ln Ns.
    With s = 8, q = 5 and C = 130:

    >>> import math
    >>> value = standard_efficiency_pct(pl.lit(math.exp(8)), pl.lit(math.exp(5)), pl.lit(130.0))
    >>> round(pl.select(value).item(), 2)
    70.63
    """
    q, s = flow_gpm.log(), ns.log()
    return -0.85 * q**2 - 0.38 * q * s - 11.48 * s**2 + 17.80 * q + 179.80 * s - (555.60 + constant)


def _with_motor_loss(power_hp: pl.Expr) -> pl.Expr:
    return power_hp + c("loss_hp") * part_load_loss_factor(power_hp / c("motor_hp"))


def with_pei(pumps: pl.DataFrame, rules: EnergyRules) -> pl.DataFrame:
    """Adds `index` = PER / PER_STD, and `margin_pct`: about how many efficiency points it could lose.

    The rows are as for `with_mei`, with kind, nominal_rpm, power_basis, motor_size_kw, and power at the load points
    and at 120 %.
    A bare pump gets the default motor; one tested with its motor is rated on its input.
    """
    flow_gpm = c("flow_100") / M3H_PER_GPM
    ns = c("speed_rpm") * flow_gpm.sqrt() / (c("head_100") / M_PER_FT / c("stages")) ** 0.75
    constant = c("row").replace_strict(rules.pei_c, default=None, return_dtype=pl.Float64)
    is_bare, is_submersible = c("power_basis") == "shaft", c("kind") == _SUBMERSIBLE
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
    pumps = pumps.with_columns(
        ns=ns,
        standard_pct=standard_efficiency_pct(ns, flow_gpm, constant),
        motor_hp=next_size(motor_hp.clip(upper_bound=MOTOR_SIZES_HP[-1]), MOTOR_SIZES_HP),
        motor_row=pl.when(is_submersible).then("row").otherwise(c("nominal_rpm").cast(pl.String)),
    ).join(motors, on=["motor_row", "motor_hp"], how="left", maintain_order="left")
    own, standard = pl.lit(0.0), pl.lit(0.0)
    for load, share in LOAD_POINTS.items():
        water_hp = flow_gpm * load / 100 * c(f"head_{load}") / M_PER_FT / _GPM_FT_PER_HP
        standard += _with_motor_loss(water_hp / (share * c("standard_pct") / 100))
        power_hp = c(f"power_{load}") / KW_PER_HP
        own += pl.when(is_bare).then(_with_motor_loss(power_hp)).otherwise(power_hp)
    index = pl.when(c("standard_pct") > 0).then(own / standard)
    return pumps.with_columns(index=index, margin_pct=c("efficiency_100") * (1 - index / rules.most_pei))
