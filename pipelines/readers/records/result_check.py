"""Tests what was read, whatever the language or layout: do the points look like a pump's?"""

import difflib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from pipelines.readers.columns.mapped_table import Place
from pipelines.readers.columns.missing import wanted
from pipelines.readers.columns.plan import FIELD, TESTS, Plan
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.names import stated_unit
from pipelines.readers.profiles import IGNORE
from pipelines.readers.readout import findings_of
from pipelines.readers.values.conversion import keyed_mappings
from pipelines.readers.values.proposals import Line, Proposal, proposals_from
from pipelines.readers.values.remedies import RARITY_STEP
from pipelines.readers.values.trials import Choice, least_efficiency_pct, ranked, rival_results
from transforms.fields import FIELDS, fields_with, with_all_readings
from transforms.findings import remedy_column
from transforms.frames import Schema, groups, shown, stack
from transforms.kinds import Kind, kind_for_fields, kinds
from transforms.physics import credibility
from transforms.remedies import GUESS, Say, SetColumns, quoted, to_json
from transforms.units.convert import conversion
from transforms.units.usual import usual_units

c = pl.col
_SWAPPED = ("flow", "pressure", "head", "power", "torque", "speed", "length", "density")
GROSS_MISS = 0.2  # a smaller gap to the lab's results is a left-out term, and no wrong unit
_LARGE_FACTOR = 20  # l/min is 17 times m³/h, and such units are often mixed up
# Gauges contradict the lab's head if they miss it by this share, in this many tests and this share of a table's.
_CONTRADICTING_MISS, _MANY_TESTS, _MANY_TESTS_SHARE = 0.1, 3, 0.2
_REMEDIES: Schema = {"test_key": pl.Int64, "remedy": pl.String}
_FAR_FROM_RESULTS = "the readings are far from the file's own results."
_CHECK_READINGS = "Most tests of the table are sound, so its units are right. Check the readings of this test."
_CAUSES = {
    "absurd_flow": pl.format("the flow reaches {} m³/h, which no pump test does.", shown(c("flow_m3h"), 2)),
    "absurd_head": pl.format("the head reaches {} m, which no pump test does.", shown(c("head_m"), 2)),
    "low_efficiency": pl.format(
        "the best efficiency comes to only {} %, which no pump's does.", shown(c("efficiency_pct"), 2)
    ),
    "high_efficiency": pl.format(
        "the best efficiency comes to {} %, which no pump reaches.", shown(c("efficiency_pct"), 3)
    ),
    "absurd_velocity": pl.format(
        "{} m³/h in a bore of {} mm is {} m/s, which is absurd.",
        *(shown(value, 3) for value in (c("flow_m3h"), c("bore_m") * 1000, c("velocity_m_s"))),
    ),
    "rising_head": pl.lit("the head rises with the flow, as that of a pipe system does, and no pump's."),
}


class Checked(NamedTuple):
    remedies: pl.DataFrame  # of the tests that another unit would mend
    findings: list[pl.DataFrame]
    proposals: list[Proposal]  # for the first of those


def spare_results(plan: Plan) -> set[str]:
    """The lab's results that the raw readings give too."""
    raw = {name for name in plan.fields if not FIELDS[name].is_result}
    return plan.fields - raw - wanted(kind_for_fields(plan.fields), raw)


def _overrules_by_far(line: Line, plan: Plan) -> bool:
    """A slip of one letter, as m3/s for m3/h, can make a large factor. Nobody writes gpm for m3/min."""
    stated = next(each for each in plan.keyed.values() if each.key == line.key)
    proposed = conversion(FIELDS[line.field], line.unit)
    if proposed is None:
        return False
    factor = (
        proposed.scale / stated.conversion.scale * 1000 ** (proposed.density_power - stated.conversion.density_power)
    )
    usual = (
        unit for unit in usual_units(FIELDS[line.field]) if conversion(FIELDS[line.field], unit) == stated.conversion
    )
    spelt = next(usual, stated.unit)
    same_letters = sum(block.size for block in difflib.SequenceMatcher(None, spelt, line.unit).get_matching_blocks())
    return max(factor, 1 / factor) > _LARGE_FACTOR and max(len(spelt), len(line.unit)) - same_letters > 1


def other_units(rows: pl.DataFrame, plan: Plan, kind: Kind) -> Iterator[tuple[int, list[Proposal]]]:
    """For each test, what another unit for any one column would give."""
    doubts = []
    for key, mapping in keyed_mappings(plan).items():
        if mapping.use == FIELD and mapping.is_number and (field := FIELDS[mapping.name]).is_measured:
            units = usual_units(field) if field.dimension in _SWAPPED else ()
            others = [unit for unit in units if conversion(field, unit) != mapping.conversion]
            # Going against a heading costs more than any doubt between units that the file does not give.
            swaps = [Choice(key, mapping, field.name, unit, 1 + RARITY_STEP * i) for i, unit in enumerate(others)]
            if swaps:
                doubts.append([Choice(key, mapping, field.name, mapping.unit), *swaps])
    as_read = (0,) * len(doubts)
    trials = [as_read]
    trials += [(*as_read[:n], i, *as_read[n + 1 :]) for n, doubt in enumerate(doubts) for i in range(1, len(doubt))]
    if not doubts or rows.is_empty():
        return
    outcomes = ranked(rows, plan, kind, doubts, trials)
    is_as_read = c("trial") == 0
    # Another unit mends nothing if it meets fewer of the file's own results, or none.
    is_no_worse = c("agreements") >= pl.when(is_as_read).then("agreements").max().over("test_key")
    outcomes = outcomes.with_columns(c("is_credible") & is_no_worse & ~c("is_contradicted"))
    is_mended = ~(c("is_credible") & is_as_read).any().over("test_key")
    is_telling = c("is_credible") | (pl.int_range(pl.len()).over("test_key") < 2)
    spare = spare_results(plan) if plan.target == TESTS else set()
    by_test: dict[int, list[dict[str, object]]] = {}
    for outcome in outcomes.filter(is_mended, is_telling).iter_rows(named=True):
        by_test.setdefault(outcome["test_key"], []).append(outcome)
    for test_key, own in by_test.items():
        proposals = proposals_from(own, doubts, trials)
        if not any(outcome["is_credible"] and outcome["agreements"] for outcome in own):
            proposals = [each for each in proposals if not any(_overrules_by_far(line, plan) for line in each.lines)]
        # A wrong unit on one of the lab's own results changes none of ours.
        yield test_key, [] if proposals and proposals[0].lines[0].field in spare else proposals


def _unsigned_vacuums(summary: pl.DataFrame, plan: Plan) -> Iterator[pl.DataFrame]:
    """Where the heading leaves no doubt of the sign, the column is read as it is named, and only warned of."""
    for mapping in plan.columns:
        if (mapping.use, mapping.name) == (FIELD, "suction_pressure"):
            line = advice.column_line(mapping.key, FIELDS["suction_vacuum"], mapping.unit)
            message = (
                "the suction pressure is positive and rises with the flow, as a vacuum would. If it is one, "
                "the head is too low:"
            )
            rising = summary.filter(c("suction_rise").fill_nan(0) > credibility.CLEAR_TREND)
            yield findings_of(rising, "warning", "suction_rises", message, SetColumns((line,)))


def _general_remedy(plan: Plan) -> str:
    for mapping in (each for each in plan.columns if each.use == FIELD and each.is_number):
        field, written = FIELDS[mapping.name], stated_unit(mapping.header)
        if conversion(field, written) not in (None, mapping.conversion) and written:
            return (
                f"A profile reads {quoted(mapping.header)} in {mapping.unit}, against its heading. If that is "
                "meant for another table, say which with the key table in the profile."
            )
    return "Check each column's unit and what it was taken for."


def _with_cause(summary: pl.DataFrame, signs: dict[str, pl.Expr], rivals: Collection[str]) -> pl.DataFrame:
    """Adds code and cause, one for a test, since a wrong unit has many effects."""
    at_odds = credibility.disagreements()
    causes = [(signs[code], code, cause) for code, cause in _CAUSES.items()]
    for name in sorted(rivals):
        cause = f"the {FIELDS[name].label} agrees with none of the file's own columns for it."
        causes.append((at_odds[name], "results_differ", pl.lit(cause)))
    is_far = pl.any_horizontal(at_odds[name] & (c(f"{name}_miss") > GROSS_MISS) for name in credibility.RESULTS)
    causes.append((is_far, "results_differ", pl.lit(_FAR_FROM_RESULTS)))
    return summary.with_columns(
        code=pl.coalesce(pl.when(sign).then(pl.lit(code)) for sign, code, _ in causes),
        cause=pl.coalesce(pl.when(sign).then(cause) for sign, _, cause in causes),
    )


def _for_whole_tables(
    proposals: dict[int, list[Proposal]], tests: pl.DataFrame, places: Sequence[Place]
) -> dict[int, list[Proposal]]:
    """Keeps those that mend most tests of their table. Each is kept to its table, unless the others need it too."""
    where = {key: rest for key, *rest in tests.select("test_key", "file_id", "table", "tests_in_table").rows()}
    mended = Counter((where[key][1], each.choices) for key, own in proposals.items() for each in own)
    file_ids = {table: file_id for file_id, table, _ in where.values()}
    mended_tables = Counter((file_ids[table], choices) for table, choices in mended)
    kept: dict[int, list[Proposal]] = {}
    for key, own in proposals.items():
        file_id, table, count = where[key]
        place = places[table] if places else Place()
        for each in own:
            if 2 * mended[table, each.choices] > count:
                is_for_all = mended_tables[file_id, each.choices] >= place.namesakes
                kept.setdefault(key, []).append(each if is_for_all else replace(each, place=place))
    return kept


def _results_for_gauges(tests: pl.DataFrame, plan: Plan) -> Iterator[tuple[pl.DataFrame, Proposal]]:
    """For each table whose gauges contradict its own head on many tests, its first test and the proposal."""
    read = [each for each in plan.columns if each.use == FIELD]
    heads = [Line(each.key, "head", each.unit.removesuffix(GUESS), True) for each in read if each.name == "head"]
    gauges = [Line(each.key, IGNORE) for each in read if each.name in fields_with("head_gauge")]
    if not heads or not gauges:
        return
    for own in tests.filter(c("head_miss") > _CONTRADICTING_MISS).sort("source_row").partition_by("table"):
        count = own["tests_in_table"][0]
        if own.height >= max(_MANY_TESTS, _MANY_TESTS_SHARE * count):
            reason = (
                f"The gauges contradict the file's own head in {own.height} of {count} tests, and no one unit mends "
                "that. The file's own head can be read in their place."
            )
            yield own.head(1).drop("test_key", "test_id"), Proposal((*heads, *gauges), reason)


def _check(tests: pl.DataFrame, rows: pl.DataFrame, plan: Plan, kind: Kind, table_places: Sequence[Place]) -> Checked:
    rivals, signs = rival_results(plan), credibility.absurdities(least_efficiency_pct(kind))
    summary = credibility.summarised(kind.measure(with_all_readings(rows)), plan.fields, rivals)
    is_doubtful = c("code").is_not_null() | pl.any_horizontal(signs.values())
    is_odd = (c("suction_rise") > credibility.CLEAR_TREND) | (c("head_miss") > _CONTRADICTING_MISS)
    summary = _with_cause(summary, signs, rivals).filter(is_doubtful | is_odd)
    if summary.is_empty():
        return Checked(pl.DataFrame(schema=_REMEDIES), [], [])
    places = tests.select(
        "test_key", "table", "file_id", "sheet", "source_row", "test_id", tests_in_table=pl.len().over("table")
    )
    # A unit holds for a whole table. Where most of its tests are sound, the others have a slip in a reading.
    summary = summary.join(places, on="test_key").with_columns(
        is_whole_table=is_doubtful.sum().over("table") * 2 > c("tests_in_table")
    )
    doubtful = rows.join(
        summary.filter(is_doubtful, "is_whole_table"), on="test_key", how="semi", maintain_order="left"
    )
    proposals = _for_whole_tables(dict(other_units(doubtful, plan, kind)), places, table_places)
    mended = summary.filter(c("test_key").is_in(list(proposals)))
    for_gauges = list(_results_for_gauges(summary.join(mended, on="table", how="anti"), plan))
    gauge_findings = [
        findings_of(
            first, "warning", "gauges_differ", "the gauges and the head do not agree.", remedy_column(*each.remedies)
        )
        for first, each in for_gauges
    ]
    proposed = pl.DataFrame(
        [(key, to_json(*own[0].remedies)) for key, own in proposals.items()], _REMEDIES, orient="row"
    )
    summary = summary.join(proposed, on="test_key", how="left")
    # The checks of the lab's results say that they differ, so it is a warning here only with a unit that mends it.
    is_news = (c("cause") != _FAR_FROM_RESULTS) | c("remedy").is_not_null()
    # What is impossible is set aside by the checks on arrival, which give the remedy themselves.
    is_next_to_nothing = c("efficiency_pct").is_between(0, credibility.IMPOSSIBLE_EFFICIENCY_PCT) & (c("points") >= 3)
    is_impossible = signs["out_of_range"] | (c("efficiency_pct") > 100) | (c("head_m") < 0) | is_next_to_nothing
    remedy = pl.when("is_whole_table").then("remedy").otherwise(remedy_column(Say(_CHECK_READINGS)))
    said = summary.filter(c("cause").is_not_null(), ~is_impossible.fill_null(False))
    best_remedy = remedy.fill_null(remedy_column(Say(_general_remedy(plan))))
    return Checked(
        summary.filter(is_doubtful).select("test_key", remedy=remedy),
        [
            findings_of(said.filter(is_news), "warning", c("code"), c("cause"), best_remedy),
            findings_of(said.filter(~is_news), "info", c("code"), c("cause"), best_remedy),
            *_unsigned_vacuums(summary, plan),
            *gauge_findings,
        ],
        next(iter(proposals.values()), [each for _, each in for_gauges[:1]]),
    )


def check_results(tests: pl.DataFrame, rows: pl.DataFrame, plan: Plan, places: Sequence[Place] = ()) -> Checked:
    """`rows` have both the stored fields and the cells as they stand in the file."""
    parts = []
    for name, own in groups(tests, "test_type"):
        if (kind := kinds()[name]).is_flow_sweep:
            is_all = own.height == tests.height
            points = rows if is_all else rows.join(own, on="test_key", how="semi", maintain_order="left")
            parts.append(_check(own, points, plan, kind, places))
    return Checked(
        stack((part.remedies for part in parts), _REMEDIES),
        [findings for part in parts for findings in part.findings],
        [proposal for part in parts for proposal in part.proposals],
    )
