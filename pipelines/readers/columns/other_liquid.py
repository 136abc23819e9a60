"""Signs of another liquid than water that are in no unit of ours: on another scale, without a unit, or in a remark."""

import re
from collections.abc import Sequence
from functools import lru_cache
from statistics import median

from pipelines.readers.columns.figures import Outside, figures, outside_of, remarks
from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.grid import Heading
from pipelines.readers.parsing.names import name_and_unit, stated_unit
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.parsing.vocabulary import known_words
from transforms.fields import FIELDS, fields_with
from transforms.fields.words import words
from transforms.kinds.conditions import POWER_IN_DOUBT, VERDICT_IN_DOUBT
from transforms.remedies import NameColumns, Say, quoted
from transforms.units.convert import conversion

WATER_KG_M3 = (990, 1002)  # from 45 °C to 4 °C, and rounded
# Without a unit, only the liquids that are usually pumped count: from petrol to sulphuric acid.
_USUAL_LIQUID_KG_M3 = (700, 1850)
_STEADY = 0.03
# In these, water has about 1. An oil's grade, such as ISO VG 46, is no sign: forms give it for the bearings.
_VISCOSITY_UNITS, _THIN_CST = ("cst", "cp", "mm2/s", "mm²/s", "mpas", "mpa·s", "mpa.s"), 2
# Scales that we do not convert: what each measures, and between which values water lies on it.
_SCALES = (
    (r"ssu|sus|saybolt.*|redwood.*", "viscosity", 0, 35),
    (r"°e|°?engler", "viscosity", 0, 1.2),
    (r"ppg", "density", 8.25, 8.4),
    (r"n/m[3³]", "density", 9700, 9830),
    (r"kn/m[3³]", "density", 9.7, 9.83),
    (r"kgf/m[3³]|kp/m[3³]", "density", *WATER_KG_M3),
    (r"pcf|lbf/ft[3³]", "density", 61.8, 62.6),
    (r"°?api", "density", 9.7, 11.5),
    (r"°b[eé]|°?baum[eé]|°bx|°?brix", "density", -1, 1),
)
_NUMBERS_SOMETHING = re.compile(r"\b(?:n[or]?|num\w*|id|code|ref|rev\w*|ver\w*|issue|job|page|form)\b|\wnummer|\wnr\b")
_DENSITY_NAMES = "|".join(
    map(re.escape, ("density", "specific gravity", *FIELDS["density"].spellings, *FIELDS["specific_gravity"].spellings))
)
_FIGURE_IN_TEXT = re.compile(
    rf"(?i)(?P<name>\b(?:s\.?g\.?|ρ|rho|{_DENSITY_NAMES})(?: of)?[ :=]*)?"
    r"(?P<number>\d+(?:[.,]\d+)?) ?(?P<unit>[^\s,;)]*)"
)


def _other_density_kg_m3(value: float) -> float | None:
    density = 1000 * value if value < 10 else value
    is_water = WATER_KG_M3[0] <= density <= WATER_KG_M3[1]
    return density if _USUAL_LIQUID_KG_M3[0] <= density <= _USUAL_LIQUID_KG_M3[1] and not is_water else None


def bare_density_kg_m3(values: Sequence[float]) -> float | None:
    """What a steady column without a unit would be as a density or a specific gravity. None if it is water's or none.

    >>> [bare_density_kg_m3([value] * 3) for value in (1.2, 1200, 998, 415)]
    [1200.0, 1200, None, None]
    """
    if len(values) < 3 or max(values) - min(values) > _STEADY * max(values):
        return None
    return _other_density_kg_m3(median(values))


@lru_cache(maxsize=1024)
def _scales_of(unit: str) -> tuple[tuple[str, float, float], ...]:
    return tuple(
        (name, least, most) for pattern, name, least, most in _SCALES if re.fullmatch(pattern, unit, re.IGNORECASE)
    )


def _shown_on_a_scale(value: float, unit: str) -> str | None:
    """The property in which the liquid differs from water, if the unit is one of the scales."""
    for name, least, most in _scales_of(unit):
        if not least <= value <= most:
            return name
    return None


def _may_be_of_liquid(heading: Heading) -> bool:
    """Asked once for a form. Only its values are looked at again in each file."""
    name_words = words(heading.full_text)
    # Where a word of the heading is known, it names something else.
    is_nameless = known_words().isdisjoint(name_words) and not _NUMBERS_SOMETHING.search(" ".join(name_words))
    return bool(_scales_of(name_and_unit(heading.text)[1])) or (is_nameless and not stated_unit(heading.text))


@question
def _shown_by_values(
    resolver: ColumnResolver, heading: Heading, unit: str, index: int | None, outside: Outside
) -> str | None:
    cells = [resolver.value_above(heading)] if index is None else resolver.cells(index)
    values = [value for value in rough_values(cells) if value is not None]
    if not any(values):
        return None
    if _scales_of(unit):
        return _shown_on_a_scale(median(values), unit)
    density = _other_density_kg_m3(values[0]) if index is None else bare_density_kg_m3(values)
    if density is None or any(abs(values[0] - rpm) < 0.1 * rpm for rpm in figures(resolver, "speed", outside)[:1]):
        return None
    return "density"


@question
def _shown_by_remarks(resolver: ColumnResolver, outside: Outside) -> tuple[tuple[str, str], ...]:
    """Each property that a text gives as other than water's, with the key by which a profile can leave it out."""
    shown = {}
    for key, text in remarks(resolver, outside):
        for found in _FIGURE_IN_TEXT.finditer(text):
            value, unit = float(found["number"].replace(",", ".")), found["unit"].rstrip(".")
            how = conversion(FIELDS["density"], unit)
            is_dense = (how or found["name"]) and _other_density_kg_m3(value * how.scale if how else value)
            is_air = how and value * how.scale < 10
            name = "density" if is_dense and not is_air else _shown_on_a_scale(value, unit)
            if unit.lower() in _VISCOSITY_UNITS and value > _THIN_CST:
                name = "viscosity"
            if name and (key or found[0].strip()) not in outside.ignored:
                shown[name] = key or found[0].strip()
    return tuple(shown.items())


def density_doubt(resolver: ColumnResolver) -> str:
    """A head that is worked out from pressures depends on the density. Otherwise only the efficiency does."""
    return POWER_IN_DOUBT if resolver.usable.isdisjoint(fields_with("head_gauge")) else VERDICT_IN_DOUBT


def warn_of_other_liquid(resolver: ColumnResolver) -> None:
    is_refused = any(finding.severity == "error" for finding in resolver.findings)
    if is_refused or not (resolver.kind and resolver.kind.is_flow_sweep):
        return
    outside, usable = outside_of(resolver), resolver.usable
    doubts = {} if "viscosity" in usable else {"viscosity": VERDICT_IN_DOUBT}
    if usable.isdisjoint(("density", "specific_gravity")):
        doubts["density"] = density_doubt(resolver)
    said = " ".join(finding.message for finding in resolver.findings if finding.code == "not_applied")

    def warn(title: str, key: str, name: str | None, is_bare: bool = False) -> None:
        if name is None or name not in doubts or quoted(title) in said:
            return
        cause = f"{quoted(title)} is not applied, and could give the {name} of another liquid than water."
        give = Say(
            f"If so, add the {name.capitalize()} in {FIELDS[name].unit} to the file. {advice.ignore_if_not(key)}"
        )
        name_it = NameColumns("Name it {where}: density with its unit, specific_gravity, or ignore.")
        resolver.add_finding("warning", "not_applied", cause, name_it if is_bare else give)
        resolver.doubts.setdefault(doubts[name], title)

    for index, each in (*enumerate(resolver.columns), *((None, pair) for pair in resolver.pairs)):
        if each.is_unknown and _may_be_of_liquid(each.heading):
            unit = name_and_unit(each.heading.text)[1]
            name = _shown_by_values(resolver, each.heading, unit, index, outside)
            warn(each.heading.full_text, resolver.key(each.heading), name, not unit)
    for name, key in _shown_by_remarks(resolver, outside):
        warn(key, key, name)
