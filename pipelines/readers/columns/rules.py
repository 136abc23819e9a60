"""The rules that settle a table's columns, in the order in which they run.

Each column comes with the field that its heading suggests by itself (mapping.py). A rule sees what the rules before it
left, so the order matters, and each step says why it stands where it does.
"""

from collections.abc import Callable

from pipelines.readers.columns import ambiguous_names as names
from pipelines.readers.columns import (
    corrected_remarks,
    missing,
    other_liquid,
    profile_lines,
    rivals,
    second_speed,
    unfit,
    unused_columns,
)
from pipelines.readers.columns import unapplied_corrections as unapplied
from pipelines.readers.columns.plan import CURVES, TESTS
from pipelines.readers.columns.resolver import ColumnResolver
from pipelines.readers.columns.unused_ratings import report_unused_columns

_ALL, _TESTS, _SHEETS = {TESTS, CURVES, "other sheets"}, {TESTS}, {CURVES, "other sheets"}

_RULES: tuple[tuple[Callable[[ColumnResolver], None], set[str]], ...] = (
    # 1. What cannot be a reading goes first, so that it neither fills a gap nor becomes a rival.
    (unfit.drop_bounds, {TESTS, CURVES}),
    (unfit.drop_columns_of_words, _ALL),
    (unfit.drop_unfitting_letters, _ALL),
    (unfit.drop_motor_sizes, {TESTS, CURVES}),
    # 2. Names that take their meaning from the other columns. Tags fill only the gaps that real names leave.
    (names.settle_bare_length, _ALL),
    (names.settle_by_neighbours, _TESTS),
    (names.settle_tags, _TESTS),
    (names.settle_corrections, _TESTS),
    (names.settle_times, _TESTS),
    (names.settle_counters, _TESTS),
    (names.settle_corrected_results, _TESTS),  # after the counters: a column that names tests rules it out
    (names.settle_numbered_gauges, _TESTS),
    (names.settle_two_efficiencies, {CURVES}),
    (names.settle_unclear_impeller, {CURVES}),
    (unused_columns.settle_viscosity, _TESTS),
    (unused_columns.settle_pressure_as_head, {CURVES}),
    (unused_columns.settle_power_by_efficiency, {TESTS, CURVES}),
    # 3. The columns now tell the kind of test, and so which pairs above the table are only the nameplate.
    (unfit.drop_nameplate_pairs, _ALL),
    (rivals.settle_rival_pairs, _ALL),
    # 4. A nameplate's power must not count as measured, and what a power is decides whose rival it is.
    (names.settle_electrical_power, _TESTS),
    (names.settle_powers, {TESTS, CURVES}),
    (rivals.settle_rival_columns, _ALL),
    # 5. The sign is told from the trend with flow, so there must be one flow by now.
    (names.settle_suction_sign, _TESTS),
    # 6. Only now are numbers without a unit ruled out: until here they told what the others are.
    (missing.settle_bare_voltage, _ALL),
    (missing.check_units, _ALL),
    (second_speed.settle_results_at_two_speeds, _TESTS),
    (corrected_remarks.settle_corrected_readings, _TESTS),
    # 7. Nothing changes any more. These report, and leave out what the rule before has said.
    (missing.check_needs, _TESTS),
    (missing.check_sheet, _SHEETS),
    (missing.report_slips, _ALL),
    (unapplied.warn_of_unapplied, _TESTS),
    (unused_columns.warn_of_unused, {TESTS, CURVES}),  # may still leave out a curve whose flows are in doubt
    (other_liquid.warn_of_other_liquid, _TESTS),
    (second_speed.warn_of_second_speed, _TESTS),
    (unapplied.warn_of_spare_gauge, _TESTS),
    (report_unused_columns, _SHEETS),
    (profile_lines.report_profile_lines, _ALL),
    (profile_lines.warn_of_guesses, _ALL),
)


def apply_rules(resolver: ColumnResolver) -> None:
    table = resolver.target if resolver.target in (TESTS, CURVES) else "other sheets"
    for rule, tables in _RULES:
        if table in tables:
            resolver.apply(rule)
