"""Each law's scope: which pumps it covers, at what speed and with how many stages."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from transforms.comparison.motors import KW_PER_HP
from transforms.energy.mei import with_mei
from transforms.energy.pei import M3H_PER_GPM, M_PER_FT, with_pei
from transforms.energy.rules import EnergyRules, table_row

c = pl.col
# The catalogue describes a pump in free text. "Non-self-priming" and "not for fire" claim no exemption.
_EXEMPT = r"(?i)self.?priming|fire|nfpa"
_DENIED = rf"(?i)\b(?:non|not|no)[\s_\p{{Pd}}]*(?:(?:an?|for) )?(?:{_EXEMPT})"


class Law(NamedTuple):
    name: str  # of its index, as in the columns of `energy`
    kind_column: str  # of the ratings
    kind_label: str
    rows: Callable[[EnergyRules], Mapping[str, object]]  # its table of C, by kind and nominal speed
    speeds_rpm: Mapping[int, tuple[float, float]]  # each nominal speed, and the speeds that count as it
    stages: Mapping[str, int]  # that each multistage kind is tested with
    with_index: Callable[[pl.DataFrame, EnergyRules], pl.DataFrame]
    sign: int  # +1 where a higher index is better
    # Each condition puts the model out of scope, for the reason beside it. It sees the median pump at nominal speed.
    limits: Sequence[tuple[pl.Expr, str]]


_IS_END_SUCTION = c("is_end_suction")
_IS_INPUT = c("power_basis") == "input"
# A multistage pump that is mistaken for one stage gets far too low a specific speed. The law would then ask too little.
_NO_STAGES = "This is a multistage type, and neither the tests nor the catalogue give its number of stages."
_MOST_US_HEAD_M = 459 * M_PER_FT  # with the stages that are tested (10 CFR 431.464)
_US_STAGES = {"RSV": 3, "ST": 9}
_EU_STAGES = {"MS-V": 3, "MSS": 9}
_HEAD_WITH_US_STAGES = c("head_100") / c("stages") * c("kind").replace_strict(_US_STAGES, default=None)

MEI = Law(
    name="mei",
    kind_column="mei_type",
    kind_label="MEI type",
    rows=lambda rules: rules.mei_c,
    speeds_rpm={1450: (1300, 1850), 2900: (2600, 3700)},  # four or two poles, at 50 or 60 Hz
    stages=_EU_STAGES,
    with_index=with_mei,
    sign=1,
    limits=(
        (_IS_INPUT, "It was tested wire-to-water, and the MEI needs shaft power."),
        (c("kind").is_in(list(_EU_STAGES)) & (c("stages") == 1), _NO_STAGES),
        (_IS_END_SUCTION & (c("stages") > 1), "This type has one stage, and the model has more."),
        (_IS_END_SUCTION & (c("flow_100") < 6), "Its best-efficiency flow is under 6 m³/h."),
        (_IS_END_SUCTION & ~c("ns").is_between(6, 80), "Its specific speed is outside 6 to 80."),
        (_IS_END_SUCTION & (c("power_100") > 150), "Its shaft power is over 150 kW."),
        (_IS_END_SUCTION & (c("speed_rpm") < 2000) & (c("head_100") > 90), "Its head is over 90 m at 1450 rpm."),
        (_IS_END_SUCTION & (c("head_100") > 140), "Its head is over 140 m at 2900 rpm."),
        (_IS_END_SUCTION & (c("max_discharge_pressure_kpa") > 1600), "It is built for over 16 bar."),
        ((c("kind") == "MS-V") & (c("max_discharge_pressure_kpa") > 2500), "It is built for over 25 bar."),
        ((c("kind") == "MS-V") & (c("flow_100") > 100), "Its best-efficiency flow is over 100 m³/h."),
    ),
)

PEI = Law(
    name="pei",
    kind_column="pei_class",
    kind_label="PEI class",
    rows=lambda rules: rules.pei_c,
    speeds_rpm={1800: (1300, 2160), 3600: (2600, 4320)},  # the rule's ranges, widened to two or four poles at 50 Hz
    stages=_US_STAGES,
    with_index=with_pei,
    sign=-1,
    limits=(
        (
            _IS_INPUT & c("motor_size_kw").is_null(),
            "It was tested with its motor, and the catalogue gives no motor size.",
        ),
        (c("kind").is_in(list(_US_STAGES)) & (c("stages") == 1), _NO_STAGES),
        (
            (_IS_END_SUCTION | (c("kind") == "IL")) & (c("stages") > 1),
            "This class has one stage, and the model has more.",
        ),
        (c("flow_100") < 25 * M3H_PER_GPM, "Its best-efficiency flow is under 25 gpm."),
        (
            (c("head_100") > _MOST_US_HEAD_M) & (_HEAD_WITH_US_STAGES <= _MOST_US_HEAD_M),
            "Its head is over 459 ft with the stages on record. If you also sell it with fewer, the law may cover it: "
            "add that build to the catalogue.",
        ),
        (c("head_100") > _MOST_US_HEAD_M, "Its head at best efficiency is over 459 ft."),
        (~(c("power_100") / KW_PER_HP).is_between(1, 200), "Its power at best efficiency is outside 1 to 200 hp."),
        (_IS_END_SUCTION & (c("ns") > 5000), "Its specific speed is over 5000."),
        (c("index").is_null(), "The law's formula gives no efficiency for its flow and head."),
    ),
)

LAWS = (MEI, PEI)


def _letters_and_digits(name: pl.Expr) -> pl.Expr:
    return name.str.to_lowercase().str.replace_all(r"[\W_]", "")


def in_scope(models: pl.DataFrame, law: Law, rules: EnergyRules) -> pl.DataFrame:
    """Adds the model's place in the law's table: `kind`, `nominal_rpm`, `row` and `is_end_suction`.

    Also adds a `note` where the catalogue already puts the model out of scope.
    """
    rows = list(law.rows(rules))
    table = [table_row(name) for name in rows]
    kinds = pl.Series([row.kind for row in table]).unique(maintain_order=True)
    end_suction_kinds = [row.kind for row in table if row.is_end_suction]
    given, speed = c(law.kind_column), c("speed_rpm")
    described = pl.concat_str("pump_type", "standard", given, separator="\n", ignore_nulls=True)
    is_exempt = described.str.replace_all(_DENIED, "").str.contains(_EXEMPT)
    listed = ", ".join(kinds)
    return (
        models.with_columns(
            kind=_letters_and_digits(given).replace_strict(
                pl.select(_letters_and_digits(pl.lit(kinds))).to_series(), kinds, default=None
            ),
            nominal_rpm=pl.coalesce(
                pl.when(speed.is_between(*span)).then(nominal) for nominal, span in law.speeds_rpm.items()
            ),
        )
        .with_columns(row=pl.format("{} {}", "kind", "nominal_rpm"), is_end_suction=c("kind").is_in(end_suction_kinds))
        .with_columns(
            note=pl.when("is_jet")
            .then(pl.lit("The law does not cover jet pumps."))
            .when(is_exempt)
            .then(pl.lit("Self-priming and fire pumps are exempt."))
            .when(given.is_null())
            .then(pl.lit(f"The catalogue gives no {law.kind_label}."))
            .when(c("kind").is_null())
            .then(pl.format(f'The law has no {law.kind_label} "{{}}". It covers {listed}.', given))
            .when(speed.is_null())
            .then(pl.lit("Its speed is not known."))
            .when(~c("row").is_in(rows).fill_null(False))
            .then(pl.format("The law does not cover {} pumps at {} rpm.", "kind", speed.round().cast(pl.Int64)))
        )
    )
