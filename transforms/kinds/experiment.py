"""A designed experiment: effects with standard errors, and the response surface."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.core.judgement import FIGURES, SERIES, Evidence, Judgement, combined, findings_of
from transforms.fitting.polynomials import Floats
from transforms.fitting.response_surface import Surface, Term, fit_surface
from transforms.frames import stack
from transforms.kinds import Kind, Plot

c = pl.col
SURFACE = Plot("Response surface", "First factor, coded", "", "Second factor, coded", "")
EFFECTS = Plot("Coefficients with one standard error", "Term", "", "Coefficient", "")
AGREEMENT = Plot("Measured against fitted response", "Fitted", "", "Measured", "")
# Words of a heading that only counts the runs, such as "No. of experiments" or "Std order".
_COUNTER_WORDS = re.compile(
    r"(?:(?:runs?|trials?|tests?|points?|exp|expt|experiments?|obs|std|standard|order|sl|sr|serial|id|index|nr|no|"
    r"number|of|the|versuch|ensayo|ensaio|опыта?|номер|序号|试验号)\b ?)*"
)
_GRID_STEPS = 31


class _Unusable(Exception):
    """Why an experiment cannot be analysed."""


@dataclass(frozen=True)
class Design:
    factors: list[str]
    response: str
    units: dict[str, str]
    levels: Floats  # a row for each run
    values: Floats

    @property
    def centre(self) -> Floats:
        return (self.levels.max(axis=0) + self.levels.min(axis=0)) / 2

    @property
    def half_range(self) -> Floats:
        return np.ptp(self.levels, axis=0) / 2

    @property
    def coded(self) -> Floats:
        return (self.levels - self.centre) / self.half_range

    def name_of(self, term: Term) -> str:
        names = [self.factors[factor] for factor in term]
        if not term:
            return "Intercept"
        is_square = len(set(term)) < len(term)
        return f"{names[0]}²" if is_square else " × ".join(names)

    def level_of(self, factor: int, coded: float) -> str:
        level = self.centre[factor] + coded * self.half_range[factor]
        return f"{level:.4g} {self.units[self.factors[factor]]}".strip()


def _folded(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"\[.*?\]", "", name).lower()))


def _columns_named(text: str, columns: list[str]) -> list[str]:
    known = {_folded(name): name for name in columns}
    wanted = [name.strip() for name in text.split(";") if name.strip()]
    if unknown := [name for name in wanted if _folded(name) not in known]:
        raise _Unusable(f'"{unknown[0]}" is none of the numeric columns ({", ".join(columns)}). Correct the name.')
    return list(dict.fromkeys(known[_folded(name)] for name in wanted))


def _design(cells: pl.DataFrame, attributes: dict[str, str]) -> tuple[Design, list[int]]:
    """The complete runs, and the rows of the others."""
    units = dict(cells.select("name", c("unit").fill_null("")).iter_rows())
    responses = _columns_named(attributes.get("response", ""), list(units))
    if len(responses) != 1:
        raise _Unusable("Name one response above the table, in a line such as: Response,Margin gain.")
    if cells.select("source_row", "name").is_duplicated().any():
        raise _Unusable("Two columns have the same name. Rename one.")
    named = _columns_named(attributes.get("factors", ""), list(units))
    candidates = named or [name for name in units if not _COUNTER_WORDS.fullmatch(_folded(name))]
    # Prefixed, because polars would read a lab's own column name such as "*" as a pattern.
    keys = {name: f"c{number}" for number, name in enumerate(units)}
    table = cells.with_columns(c("name").replace_strict(keys)).pivot("name", index="source_row", values="value")
    factors = [n for n in candidates if n != responses[0] and table[keys[n]].drop_nulls().n_unique() > 1]
    runs = table.drop_nulls([keys[name] for name in (*factors, *responses)])
    if not factors or any(runs[keys[name]].n_unique() < 2 for name in factors):
        raise _Unusable("The complete runs do not vary every factor. Fill in the empty cells, or add runs.")
    levels = runs.select(keys[name] for name in factors).to_numpy()
    design = Design(factors, responses[0], units, levels, runs[keys[responses[0]]].to_numpy())
    return design, sorted(set(table["source_row"]) - set(runs["source_row"]))


def _figures(design: Design, surface: Surface) -> pl.DataFrame:
    unit = design.units[design.response]
    model = "quadratic surface" if surface.is_quadratic else "main effects"

    def meaning(term: Term) -> str | None:
        if len(term) == 1:
            return f"Per coded unit: −1 is {design.level_of(term[0], -1)}, +1 is {design.level_of(term[0], 1)}"
        return None if term else f"{design.response} at the centre; {model} from {len(design.values)} runs"

    rows: list[tuple[str, float | None, float | None, str, str | None]] = [
        (design.name_of(term), value, error, unit, meaning(term))
        for term, value, error in zip(surface.terms, surface.coefficients, surface.std_errors, strict=True)
    ]
    freedom = f"Degrees of freedom: {surface.freedom}"
    rows.append(("Residual standard deviation", surface.residual_sd, None, unit, freedom))
    if canonical := surface.canonical():
        is_inside = bool((np.abs(canonical.point) <= 1 + 1e-9).all())
        note = f"A {canonical.shape}" + ("" if is_inside else ", outside the levels tried: run there to confirm it")
        rows.append((f"{design.response} at the stationary point", canonical.value, None, unit, note))
        for factor, (name, coded) in enumerate(zip(design.factors, canonical.point, strict=True)):
            rows.append((f"Stationary {name}, coded", coded, None, "", design.level_of(factor, coded)))
        for number, root in enumerate(canonical.coefficients, start=1):
            rows.append((f"Canonical coefficient {number}", root, None, unit, None))
    elif surface.is_quadratic:
        rows.append(("Stationary point", None, None, "", "None: the surface is straight in one direction"))
    schema = {name: FIGURES[name] for name in ("name", "value", "std_error", "unit", "note")}
    return pl.DataFrame(rows, schema, orient="row").fill_nan(None)


def _marks(plot: Plot, series: str, mark: str, **columns: object) -> pl.DataFrame:
    return pl.DataFrame(columns).with_columns(plot=pl.lit(plot.title), series=pl.lit(series), mark=pl.lit(mark))


def _contours(design: Design, surface: Surface) -> list[pl.DataFrame]:
    """Over the two factors that move the response most, with the others at their centre."""
    if len(design.factors) < 2:
        return []
    terms = list(zip(surface.terms, np.abs(surface.coefficients), strict=True))
    influence = [sum(size for term, size in terms if factor in term) for factor in range(len(design.factors))]
    pair = sorted(np.argsort(influence)[-2:].tolist())
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1, 1, _GRID_STEPS)] * 2))
    grid = np.zeros((x.size, len(design.factors)))
    grid[:, pair] = np.column_stack([x, y])
    across, up = (design.factors[factor] for factor in pair)
    runs = design.coded[:, pair]
    marks = [
        _marks(SURFACE, f"{design.response}; across: {across}; up: {up}", "surface", x=x, y=y, z=surface.at(grid)),
        _marks(SURFACE, "Runs", "points", x=runs[:, 0], y=runs[:, 1]),
    ]
    canonical = surface.canonical()
    if canonical and (np.abs(canonical.point) <= 1).all():
        point = canonical.point[pair]
        marks.append(_marks(SURFACE, canonical.shape.capitalize(), "points", x=point[:1], y=point[1:]))
    return marks


def _series(design: Design, surface: Surface) -> list[pl.DataFrame]:
    names = [design.name_of(term) for term in surface.terms[1:]]
    values, errors = surface.coefficients[1:], surface.std_errors[1:]
    fitted = surface.at(design.coded)
    span = np.array([fitted.min(), fitted.max()])
    marks = [
        *_contours(design, surface),
        _marks(AGREEMENT, design.response, "points", x=fitted, y=design.values),
        _marks(AGREEMENT, "Perfect fit", "limit", x=span, y=span),
    ]
    for place, (name, value, error) in enumerate(zip(names, values, errors, strict=True), start=1):
        marks.append(_marks(EFFECTS, f"{place} {name}", "points", x=[place], y=[value]))
        if surface.freedom:
            marks.append(_marks(EFFECTS, f"{place} {name}", "line", x=[place] * 2, y=[value - error, value + error]))
    return marks


def _analyse(key: int, cells: pl.DataFrame, attributes: dict[str, str]) -> Judgement:
    test = pl.DataFrame({"test_key": [key]})
    try:
        design, incomplete = _design(cells, attributes)
        surface = fit_surface(design.coded, design.values)
        if surface is None:
            raise _Unusable(
                f"{len(design.values)} runs cannot tell apart the effects of {', '.join(design.factors)}. "
                "Add runs, "
                "or name the factors above the table, in a line such as: Factors,Speed; Slit width."
            )
    except _Unusable as reason:
        return Judgement(
            findings=findings_of(test, "warning", "not_analysed", f"The experiment is not analysed. {reason}")
        )
    left_out = test.join(pl.DataFrame({"source_row": incomplete}, {"source_row": pl.Int64}), how="cross")
    return Judgement(
        figures=_figures(design, surface).with_columns(test_key=key),
        series=stack(_series(design, surface), SERIES).with_columns(test_key=key),
        findings=findings_of(
            left_out, "warning", "incomplete_run", "This run has an empty cell, so the fit leaves it out."
        ),
    )


def judge(evidence: Evidence) -> Judgement:
    """One fit for each experiment: unlike pump tests, no two share their columns."""
    cells = evidence.free_readings.drop_nulls("value").partition_by("test_key", as_dict=True)
    parts = [Judgement(points=evidence.readings)]
    for key in evidence.tests["test_key"]:
        attributes = evidence.attributes.filter(c("test_key") == key).select("name", "value")
        parts.append(_analyse(key, cells.get((key,), evidence.free_readings.clear()), dict(attributes.iter_rows())))
    return combined(parts)


EXPERIMENT = Kind(
    name="experiment",
    label="Designed experiment",
    needs=(),
    measure=lambda readings: readings,
    judge=judge,
    spellings=("designed experiment", "factorial", "DOE"),
    plots=(SURFACE, EFFECTS, AGREEMENT),
    has_free_columns=True,
)
