"""Signs that the flow and head in use were not measured at the speed in use."""

from collections.abc import Sequence
from statistics import median

from pipelines.readers.columns.corrected import EXPONENTS, corrected_name
from pipelines.readers.columns.figures import Outside, figure_of_each_row, figures, outside_of
from pipelines.readers.columns.mapping import PROFILED, Candidate
from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.corrected_marks import is_marked, is_not_as_read
from pipelines.readers.parsing.names import PARTIAL, matches, name_and_unit, stated_unit
from pipelines.readers.parsing.numbers import rough_values
from transforms.fields import FIELDS
from transforms.kinds.conditions import VERDICT_IN_DOUBT
from transforms.remedies import Say, SetColumns, quoted
from transforms.units.convert import conversion, parse_unit
from transforms.units.water import RATED_DENSITY_KG_M3

_EQUAL = 0.005  # two tachometers agree as well as this, and it changes the head by 1 %
_NEAR = 0.25  # covers 50 Hz against 60 Hz. Further off, it is another shaft's speed.
_SYNCHRONOUS_RPM = frozenset(60 * hertz / pole_pairs for hertz in (50, 60) for pole_pairs in range(1, 7))
_LEAST_ROWS = 3
_AS_USED, _AS_SPARE = "used", "spare"


def _as_field(resolver: ColumnResolver, each: Candidate, index: int | None, name: str) -> list[float | None]:
    """The values of a column or pair, as if they were of this field."""
    how = conversion(FIELDS[name], stated_unit(each.heading.text))
    scale = how.scale * RATED_DENSITY_KG_M3**how.density_power if how else 1
    cells = [resolver.value_above(each.heading)] * len(resolver.cells(0)) if index is None else resolver.cells(index)
    return [value and value * scale for value in rough_values(cells)]


def _may_be_a_speed(each: Candidate) -> bool:
    """A column in a unit that is not understood, such as obr/min, is left to its values."""
    is_spare = each.is_unknown or (each.field is FIELDS["speed"] and bool(each.why_not))
    if not is_spare or is_not_as_read(each.heading.full_text):
        return False
    written = name_and_unit(each.heading.text)[1]
    is_strange = bool(each.heading.position) and "/" in written and parse_unit(written) is None
    return is_strange or conversion(FIELDS["speed"], stated_unit(each.heading.text)) is not None


@question
def _is_another_speed(resolver: ColumnResolver, each: Candidate, index: int | None, outside: Outside) -> bool:
    both = zip(figure_of_each_row(resolver, "speed", outside), _as_field(resolver, each, index, "speed"), strict=True)
    rows = [(used, other) for used, other in both if used and other]
    if not rows:
        return False
    speeds, others = map(set, zip(*rows, strict=True))
    if others <= _SYNCHRONOUS_RPM.union(figures(resolver, "rated_speed", outside)):
        return False
    if len(others) == 1 < len(speeds):  # the speed that wanders was measured, and the steady one was set
        return False
    return _EQUAL < median(abs(other / used - 1) for used, other in rows) < _NEAR


def warn_of_second_speed(resolver: ColumnResolver) -> None:
    """The speed in use may be only the nominal one. A speed that a profile names is sure."""
    is_sure = any(each.name == "speed" and each.rank == PROFILED for each in (*resolver.columns, *resolver.pairs))
    if "speed" not in resolver.usable or is_sure or not (resolver.kind and resolver.kind.is_flow_sweep):
        return
    spare: list[tuple[int | None, Candidate]] = list(enumerate(resolver.columns))
    # Above a column of speeds, a plain "Speed" is the nameplate's.
    spare += [(None, pair) for pair in resolver.pairs if not (resolver.having("speed") and matches(pair.heading.text))]
    for index, each in spare:
        if _may_be_a_speed(each) and _is_another_speed(resolver, each, index, outside_of(resolver)):
            key = resolver.key(each.heading)
            cause = (
                f"{quoted(each.heading.full_text)} is not applied, and differs from the speed that is used. If it is "
                "the speed at which the pump ran,"
            )
            if_so = SetColumns((advice.column_line(key, FIELDS["speed"], stated_unit(each.heading.text)),))
            resolver.add_finding("warning", "not_applied", cause, if_so, Say(advice.ignore_if_not(key)))
            resolver.add_doubt(each.heading, VERDICT_IN_DOUBT)


def _speed_ratios(resolver: ColumnResolver, name: str, spare: int) -> dict[int, float]:
    """For each row, the ratio of speeds that would turn the spare column into the one in use.

    Small values are left out, since their rounding hides the ratio.
    """
    used = resolver.values(resolver.having(name)[0])
    least = max((value for value in used if value), default=0) / 5
    rows = enumerate(zip(used, _as_field(resolver, resolver.columns[spare], spare, name), strict=True))
    return {row: (a / b) ** (1 / EXPONENTS[name]) for row, (a, b) in rows if a and b and a > least > 0 and b > 0}


@question
def _follow_affinity_laws(resolver: ColumnResolver, spare_head: int, name: str, spare: int) -> bool:
    by_head, own = _speed_ratios(resolver, "head", spare_head), _speed_ratios(resolver, name, spare)
    rows = by_head.keys() & own.keys()
    if len(rows) < _LEAST_ROWS or median(abs(by_head[row] - 1) for row in rows) <= _EQUAL:
        return False
    return median(abs(own[row] / by_head[row] - 1) for row in rows) < _EQUAL


def _spread(values: Sequence[float]) -> float:
    return max(values) / min(values) - 1


@question
def _corrected_side(resolver: ColumnResolver, spare_head: int, outside: Outside) -> str | None:
    """The ratio does not tell. Corrected results are at the rated speed, or at one speed while the test's sags."""
    speeds, rated = figure_of_each_row(resolver, "speed", outside), figures(resolver, "rated_speed", outside)
    ratios = _speed_ratios(resolver, "head", spare_head)
    rows = [(speed, ratio) for row, ratio in ratios.items() if (speed := speeds[row]) and speed > 0]
    if len(rows) < _LEAST_ROWS:
        return None
    sag = _spread([speed for speed, _ in rows])
    for side, exponent in ((_AS_USED, 1), (_AS_SPARE, -1)):
        implied = [speed * ratio**exponent for speed, ratio in rows]
        is_rated = bool(rated) and abs(median(implied) / median(rated) - 1) < _EQUAL
        if is_rated or (sag > _EQUAL and _spread(implied) < sag / 3):
            return side
    return None


def _twins(resolver: ColumnResolver) -> dict[str, int]:
    """The columns that are the flow, head and perhaps the power at another speed. Empty if there are none."""

    def spare(name: str) -> list[int]:
        return [
            index
            for index, each in enumerate(resolver.columns)
            if (each.is_unknown or (each.field and each.why_not) or each.name in ("motor_input", "power"))
            and each.rank != PROFILED
            and not is_marked(each.heading.full_text)
            and conversion(FIELDS[name], stated_unit(each.heading.text))
        ]

    for head in spare("head"):
        twins = {"head": head}
        for name in ("flow", "shaft_power"):
            for index in spare(name) if resolver.having(name) else ():
                if _follow_affinity_laws(resolver, head, name, index):
                    twins[name] = index
        if "flow" in twins:
            return twins
    return {}


def settle_results_at_two_speeds(resolver: ColumnResolver) -> None:
    """Where flow and head stand twice, in the ratios r and r², one pair is corrected already."""
    used = {name: index for name in EXPONENTS for index in resolver.having(name)}
    if not used.keys() >= {"flow", "head"} or "speed" not in resolver.usable:
        return
    if resolver.columns[used["flow"]].rank == PROFILED or not (twins := _twins(resolver)):
        return
    side = _corrected_side(resolver, twins["head"], outside_of(resolver))
    if side == _AS_SPARE:
        return
    units = {name: stated_unit(resolver.columns[index].heading.text) for name, index in twins.items()}
    proof = (
        f"{resolver.title(used['flow'])} and {resolver.title(used['head'])} are {resolver.title(twins['flow'])} and "
        f"{resolver.title(twins['head'])} at another speed, by the affinity laws."
    )
    if side == _AS_USED:
        for name, index in used.items():
            resolver.retake(index, corrected_name(name))
        for name, index in twins.items():
            resolver.retake(index, name, unit=units[name], rank=PARTIAL, why_not="")
        resolver.add_finding("info", "assumed_corrected", f"{proof} The speeds show that the latter were measured.")
        return
    lines = [resolver.line(index, name, units[name]) for name, index in twins.items()]
    lines += [resolver.line(index, corrected_name(name)) for name, index in used.items()]
    if_not = Say("Or give the Rated speed in the file, which shows which were measured.")
    resolver.add_finding(
        "warning", "not_applied", f"{proof} If the latter were measured,", SetColumns(tuple(lines)), if_not
    )
    resolver.add_doubt(resolver.columns[twins["flow"]].heading, VERDICT_IN_DOUBT)
