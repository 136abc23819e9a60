"""The ways in which a test can record flow and head."""

from transforms.kinds import Need

FLOW = Need(
    "flow",
    (
        ("flow",),
        ("collected_volume", "collection_time"),
        ("collected_mass", "collection_time"),
        ("notch_head",),
        ("weir_head", "weir_length", "end_contractions"),
        ("meter_differential", "meter_inlet_diameter", "meter_throat_diameter", "discharge_coefficient"),
        ("meter_reading", "meter_constant"),
    ),
)

_SUCTION_SIDE = ("suction_pressure", "suction_vacuum", "suction_lift")
_DISCHARGE_SIDE = ("discharge_pressure", "discharge_gauge")

HEAD = Need(
    "head",
    (
        ("head",),
        ("differential_pressure",),
        *((suction, gauge) for gauge in _DISCHARGE_SIDE for suction in _SUCTION_SIDE),
        ("static_lift", "static_discharge_head"),
        # A submersible has no suction gauge.
        *((gauge, level) for gauge in _DISCHARGE_SIDE for level in ("water_level", "discharge_gauge_height")),
    ),
)

NPSH = Need("NPSH", (("npsh",), *((suction,) for suction in _SUCTION_SIDE)))

JET_DEPTH = Need("depth to low water level", (("ejector_head",), ("dlwl",)))
JET_HEAD = Need("total head", (("discharge_gauge",), ("discharge_pressure",), ("head",)))
