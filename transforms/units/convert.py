"""Units as labs write them, and their conversion to a field's stored unit."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import polars as pl

from transforms.fields import Field
from transforms.units.water import GRAVITY_M_S2, atmosphere_kpa, liquid_density_kg_m3

_INCH_M = 0.0254
_FOOT_M = 0.3048
_POUND_KG = 0.45359237
_US_GALLON_M3 = 231 * _INCH_M**3
_IMPERIAL_GALLON_M3 = 4.54609e-3
_POUND_FORCE_N = _POUND_KG * GRAVITY_M_S2
_MERCURY_PA_M = 13595.1 * GRAVITY_M_S2
_WATER_PA_M = 1000 * GRAVITY_M_S2

# Spellings, as `_folded` leaves them, with their size in SI units.
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "m meter meters metre metres mtr mtrs mts metro metros м 米": 1,
        "cm см 厘米": 0.01,
        "mm millimetre millimetres millimeter millimeters мм 毫米": 0.001,
        "ft feet foot ' pies": _FOOT_M,
        "in inch inches \" '' pulg pol zoll": _INCH_M,
    },
    "area": {"m2 м2": 1, "cm2": 1e-4, "mm2": 1e-6, "in2 sqin": _INCH_M**2, "ft2 sqft": _FOOT_M**2},
    "volume": {
        "m3 cum cbm cubicmeters cubicmetres м3 立方米": 1,
        "l lt ltr ltrs lts lit litre litres liter liters litros dm3 л 升": 1e-3,
        "ml cm3 cc": 1e-6,
        "kl": 1,
        "megalitre megalitres megaliter megaliters": 1000,
        "gal gals gallon gallons usgal galus usgallons": _US_GALLON_M3,
        "impgal ukgal igal galuk galimp imperialgal imperialgallons": _IMPERIAL_GALLON_M3,
        "ft3 cuft": _FOOT_M**3,
        "bbl": 42 * _US_GALLON_M3,
    },
    "mass": {"kg kgs кг": 1, "g": 1e-3, "t tonne т": 1000, "lb lbs lbm": _POUND_KG},
    "time": {
        "s sec secs second seconds seg sek с сек 秒": 1,
        "ms": 1e-3,
        "min mins minute minutes мин 分 分钟": 60,
        "h hr hrs hour hours hora std ч час 时 小时": 3600,
        "d day сут": 86400,
    },
    "flow": {
        "lps ls": 1e-3,
        "lpm lmin l/m": 1e-3 / 60,
        "lph lh lhr 1/h": 1e-3 / 3600,  # IS 12225 prints l/h as 1/h
        "m3h m3hr cmh m3ph": 1 / 3600,
        "m3min": 1 / 60,
        "m3s cms cumec cumecs": 1,
        "m3d cmd": 1 / 86400,
        "mld": 1000 / 86400,
        "gpm usgpm gpmus": _US_GALLON_M3 / 60,
        "gph usgph": _US_GALLON_M3 / 3600,
        "mgd": 1e6 * _US_GALLON_M3 / 86400,
        "igpm impgpm ukgpm gpmuk gpmimp imperialgpm gpmimperial": _IMPERIAL_GALLON_M3 / 60,
        "igph impgph ukgph": _IMPERIAL_GALLON_M3 / 3600,
        "imgd": 1e6 * _IMPERIAL_GALLON_M3 / 86400,
        "cfs cusec": _FOOT_M**3,
        "cfm": _FOOT_M**3 / 60,
        "afd": 43560 * _FOOT_M**3 / 86400,
        "bpd": 42 * _US_GALLON_M3 / 86400,
    },
    "mass_flow": {"kgh": 1 / 3600, "tph": 1000 / 3600, "pph lbh": _POUND_KG / 3600},
    "pressure": {
        "pa n/m2 па": 1,
        "hpa mbar": 100,
        "kpa kn/m2 кпа 千帕": 1e3,
        "mpa n/mm2 мпа 兆帕": 1e6,
        "bar bars бар": 1e5,
        "atm атм": 101325,
        "psi lb/in2 lbf/in2": _POUND_FORCE_N / _INCH_M**2,
        "kgf/cm2 kg/cm2 kgfcm2 kgcm2 kp/cm2 ksc kg/sqcm kgf/sqcm кгс/см2 кг/см2": GRAVITY_M_S2 * 1e4,
        "kgf/m2": GRAVITY_M_S2,
        "mmhg torr ммртст": _MERCURY_PA_M / 1000,
        "cmhg": _MERCURY_PA_M / 100,
        'inhg "hg inchhg incheshg pulghg polhg': _MERCURY_PA_M * _INCH_M,
    },
    "water_column": {
        "mh2o mwc mwg mws mca mcda mce mwater мводст": 1,
        "cmh2o cmwc cmca": 0.01,
        "mmh2o mmwc mmwg mmws mmca ммводст": 0.001,
        "fth2o ftwc ftwg ftwater feetwater": _FOOT_M,
        "inh2o inwc inwg": _INCH_M,
    },
    "power": {
        "w watt watts вт 瓦": 1,
        "kw kilowatt kilowatts квт 千瓦": 1e3,
        "mw": 1e6,
        "hp bhp whp horsepower": 550 * _FOOT_M * _POUND_FORCE_N,
        "ps cv metrichp hpmetric лс": 75 * GRAVITY_M_S2,
    },
    "torque": {
        "nm нм": 1,
        "knm": 1e3,
        "ncm": 0.01,
        "nmm mnm": 1e-3,
        "kgfm kgm kpm mkgf кгсм": GRAVITY_M_S2,
        "kgfcm kgcm": GRAVITY_M_S2 / 100,
        "lbfft lbft ftlb ftlbf ftlbs": _POUND_FORCE_N * _FOOT_M,
        "lbfin lbin inlb inlbf inlbs": _POUND_FORCE_N * _INCH_M,
    },
    "speed": {
        "rpm rev/min revs/min r/min 1/min /min u/min upm tr/min giri/min об/мин 1/мин 转/分 转/分钟": 1,
        "rps rev/s r/s 1/s /s": 60,
        "rad/s rads": 30 / math.pi,
    },
    "frequency": {"hz hertz c/s cps гц": 1},
    "voltage": {"v volt volts vac vdc в 伏": 1, "kv": 1e3},
    "current": {"a amp amps ampere amperes а 安": 1, "ma": 1e-3},
    "velocity": {"fps": _FOOT_M, "ips": _INCH_M, "mps": 1},
    "density": {"kgm3": 1},
    "percent": {"% pct percent percentage %rh": 1},
    "ratio": {"- 1 nounit none dimensionless unitless fraction ratio pu adim": 1},
    "sound": {"db dba": 1},
    "viscosity": {"cp mpas": 1e-3, "pas": 1},
    "kinematic_viscosity": {"cst mm2/s centistokes сст": 1e-6, "m2/s": 1},
}
_QUOTIENTS = {
    ("volume", "time"): "flow",
    ("mass", "time"): "mass_flow",
    ("length", "time"): "velocity",
    ("mass", "volume"): "density",
}
_PRESSURE_REFERENCES: dict[str, Literal["gauge", "absolute", "vacuum"]] = {
    **dict.fromkeys(("gauge", "gage", "rel", "изб", "g", "u"), "gauge"),
    **dict.fromkeys(("absolute", "abs", "абс", "a"), "absolute"),
    **dict.fromkeys(("vacuum", "vac"), "vacuum"),
}
_POWER_OF_TEN = re.compile(r"(?:10\^|1[eE]|10(?=[⁻¹²³⁴-⁹]))([-−⁻]?[1-9¹²³⁴-⁹]) +(\D.*)")


@dataclass(frozen=True)
class Unit:
    dimension: str
    size: float
    offset: float = 0.0  # added after scaling
    reference: Literal["gauge", "absolute", "vacuum"] | None = None


_UNITS = {
    **{
        spelling: Unit(dimension, size)
        for dimension, sizes in _SIZES.items()
        for spellings, size in sizes.items()
        for spelling in spellings.split()
    },
    **dict.fromkeys(("°c", "c", "oc", "0c", "celsius", "°celsius", "°с", "摄氏度"), Unit("temperature", 1)),
    **dict.fromkeys(("°f", "f", "of", "fahrenheit", "°fahrenheit"), Unit("temperature", 5 / 9, -160 / 9)),
    **dict.fromkeys(("k", "°k", "kelvin"), Unit("temperature", 1, -273.15)),
}


def _folded(text: str) -> str:
    """A unit's text in the form of the keys of _SIZES: lower case, without spaces, dots and brackets."""
    for code_page in ("cp1252", "mac_roman"):  # UTF-8 that was once opened in a legacy code page
        with suppress(UnicodeError):
            text = text.encode(code_page).decode("utf-8")
    # Only the capital tells megalitres from millilitres. By the minute or second, no pump gives megalitres.
    text = re.sub(r"^M[Ll](?=(?: ?/ ?| per )(?i:d|day|h|hr|hour)$)", "megalitre", text)
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).lower().replace("−", "-").replace("ü", "u")
    # A lost character can only have been a degree sign, or a power that the rest of the unit settles.
    text = re.sub(r"^(?:[?\ufffd]+|[^\x00-\x7fа-я]{1,3}|deg(?:rees?)?[ ._]*|grad )(?=[cfk]$)", "°", text.strip())
    text = re.sub(r"(?<=/cm)[?\ufffd]+", "2", text)
    text = re.sub(r"(?<=m)[?\ufffd]+(?=/)|(?<=kg/m)[?\ufffd]+", "3", text)
    text = re.sub(r"[ _]per[ _]|[ _]por[ _]", "/", text)
    text = re.sub(r"[\^{}$()\[\]]|\*\*| of (?=\w)", "", text)
    # Negative powers become a slash: m3 h-1 is m3/h, and kg m-3 is kg/m3.
    text = re.sub(r"[\s.·⋅*]*(min|sec|hr|s|h|мин)-1$|[\s.·⋅*]*(m)-(3)$", r"/\1\2\3", text)
    return re.sub(r"[\s.·⋅•*_?\ufffd]|(?<=\w)-(?=[a-z])", "", text)


def _plain_unit(folded: str) -> Unit | None:
    if folded in _UNITS:
        return _UNITS[folded]
    above, _, below = folded.partition("/")
    if above in _UNITS and below in _UNITS:
        dimension = _QUOTIENTS.get((_UNITS[above].dimension, _UNITS[below].dimension))
        return Unit(dimension, _UNITS[above].size / _UNITS[below].size) if dimension else None
    return None


@lru_cache(maxsize=8192)
def parse_unit(text: str) -> Unit | None:
    """The unit that a text names, in any letter case, or None. A bare gallon is the US one.

    >>> parse_unit("bar(a)")
    Unit(dimension='pressure', size=100000.0, offset=0.0, reference='absolute')
    """
    if scaled := _POWER_OF_TEN.fullmatch(text):
        unit = parse_unit(scaled[2])
        exponent = int(unicodedata.normalize("NFKC", scaled[1]).replace("−", "-"))
        return replace(unit, size=unit.size * 10.0**exponent) if unit else None
    folded = _folded(text)
    if unit := _plain_unit(folded):
        return unit
    for suffix, reference in _PRESSURE_REFERENCES.items():
        unit = _plain_unit(folded.removesuffix(suffix).rstrip(","))
        is_gauge_length = unit is not None and unit.dimension == "length" and len(suffix) > 1
        if unit and (unit.dimension in ("pressure", "water_column") or is_gauge_length):
            return replace(unit, reference=reference)
    # Names of database columns write a slash as an underscore.
    return _plain_unit(_folded(text.replace("_", "/", 1))) if "_" in text else None


@dataclass(frozen=True)
class Conversion:
    """stored = (value·scale·ρ^density_power + offset) + atmospheres·p_atm, with ρ that of the liquid."""

    scale: float = 1.0
    offset: float = 0.0
    density_power: int = 0
    atmospheres: int = 0

    @property
    def needs_liquid(self) -> bool:
        return bool(self.density_power or self.atmospheres)

    def apply(self, value: pl.Expr) -> pl.Expr:
        if self.scale != 1:
            value = value * self.scale
        if self.density_power:
            value = value * liquid_density_kg_m3() ** self.density_power
        if self.atmospheres:
            value = value + self.atmospheres * atmosphere_kpa()
        return value + self.offset if self.offset else value


def _to_pressure(field: Field, unit: Unit, stored: Unit) -> Conversion | None:
    pascals = {"pressure": 1.0, "water_column": _WATER_PA_M, "length": GRAVITY_M_S2}.get(unit.dimension)
    if pascals is None:
        return None
    plain = Conversion(unit.size * pascals / stored.size, density_power=int(unit.dimension == "length"))
    if field.dimension == "absolute_pressure":
        return plain if unit.reference in (None, "absolute") and not plain.needs_liquid else None
    if "differential" in field.name:
        return plain
    sign = -1 if "vacuum" in field.name else 1
    if unit.reference == "absolute":
        return replace(plain, scale=sign * plain.scale, atmospheres=-sign)
    return replace(plain, scale=-sign * plain.scale) if unit.reference == "vacuum" else plain


def conversion(field: Field, unit_text: str) -> Conversion | None:
    """How a number in this unit becomes the field's stored number; None if the unit does not suit it.

    >>> from transforms.fields import FIELDS
    >>> round(conversion(FIELDS["flow"], "l/s").scale, 6)
    3.6
    >>> conversion(FIELDS["flow"], "kW") is None
    True
    """
    if unit_text == field.unit:
        return Conversion()
    unit, stored = parse_unit(unit_text), parse_unit(field.unit or "-")
    if unit is None or stored is None:
        return None
    if field.dimension in ("pressure", "absolute_pressure"):
        return _to_pressure(field, unit, stored)
    if unit.reference == "absolute" and "npsh" not in field.name:
        return None
    scale = unit.size / stored.size
    if unit.reference == "vacuum" and "lift" not in field.name:
        scale = -scale
    if field.dimension == "temperature_difference" and unit.dimension == "temperature":
        return Conversion(scale)  # a rise of 9 °F is 5 K, wherever the scales have their zeros
    if unit.dimension == stored.dimension:
        return Conversion(scale, (unit.offset - stored.offset) / stored.size)
    return {
        ("head", "water_column"): Conversion(scale),
        ("length", "water_column"): Conversion(scale),
        ("head", "pressure"): Conversion(scale / GRAVITY_M_S2, density_power=-1),
        ("flow", "mass_flow"): Conversion(scale, density_power=-1),
        ("kinematic_viscosity", "viscosity"): Conversion(scale, density_power=-1),
        ("ratio", "percent"): Conversion(0.01),
    }.get((field.dimension, unit.dimension))


def caveat(field: Field, unit_text: str) -> str:
    """What was taken for granted in reading a unit, for users to check; "" if nothing."""
    folded = _folded(unit_text)
    how = conversion(field, unit_text) if field.is_number else None
    if re.fullmatch(r"gp[mh]|gal\w*(?:/\w+)?", folded) and not re.search("us|uk|imp", folded):
        return 'US gallons (imperial: "igpm", "imp gal")'
    if folded in ("hp", "bhp", "whp"):
        return 'of 745.7 W (metric: "cv")'
    if how and how.atmospheres:
        return "absolute, less the atmosphere"
    return "by the liquid's density" if how and how.density_power else ""
