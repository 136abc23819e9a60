"""The units in which labs usually give a quantity, and the sizes in which motors come."""

from transforms.fields import Field

# The commonest first.
_USUAL = {
    "flow": ("m3/h", "l/s", "l/min", "gpm", "l/h", "m3/d", "m3/s", "m3/min", "igpm"),
    "pressure": ("kPa", "bar", "MPa", "psi", "kgf/cm2", "m", "mmHg", "Pa", "inHg", "ft", "mbar"),
    "absolute_pressure": ("kPa", "mbar", "bar", "mmHg", "psi", "Pa", "inHg"),
    "head": ("m", "ft", "bar", "kPa", "psi", "kgf/cm2"),
    "length": ("mm", "m", "cm", "in", "ft"),
    "area": ("m2", "cm2", "mm2", "in2"),
    "power": ("kW", "W", "hp", "cv"),
    "torque": ("N m", "N cm", "kgf m", "lbf ft", "lbf in", "kgf cm"),
    "speed": ("rpm", "1/s", "rad/s"),
    "temperature": ("°C", "°F", "K"),
    "temperature_difference": ("K", "°F"),
    "velocity": ("m/s", "ft/s", "mm/s"),
    "density": ("kg/m3", "kg/l", "lb/ft3"),
    "volume": ("l", "m3", "gal"),
    "mass": ("kg", "g", "lb"),
    "mass_flow": ("kg/h", "lb/h"),
    "time": ("s", "min"),
    "kinematic_viscosity": ("cSt", "cP"),
}
# Rated outputs of IEC 60072-1 in kW, and of NEMA MG 1 in hp, as motor catalogues list them.
_MOTOR_KW = (
    0.18, 0.25, 0.37, 0.55, 0.75, 1.1, 1.5, 2.2, 3, 3.7, 4, 5.5, 7.5, 9.3, 11, 15, 18.5, 22, 30, 37, 45, 55, 75,
)  # fmt: skip
_LARGE_MOTOR_KW = (90, 110, 132, 160, 200, 250, 315, 355, 400, 450, 500)
_MOTOR_HP = (
    0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 40, 50, 60, 75, 100, 125, 150, 200, 250, 300,
)  # fmt: skip
MOTOR_SIZES_KW = sorted(
    {round(float(kw), 2) for kw in (*_MOTOR_KW, *_LARGE_MOTOR_KW, *(hp * 0.7457 for hp in _MOTOR_HP))}
)


def usual_units(field: Field) -> tuple[str, ...]:
    """The field's own unit first; none for a text or a plain number."""
    return tuple(dict.fromkeys((field.unit, *_USUAL.get(field.dimension, ())))) if field.unit else ()


def is_motor_size(power_kw: float) -> bool:
    return round(power_kw, 2) in MOTOR_SIZES_KW
