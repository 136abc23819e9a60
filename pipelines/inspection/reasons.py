"""Puts into words which rule decided a column."""

from pipelines.readers.columns.plan import FIELD, ColumnMapping
from transforms.fields import FIELDS

# By rule: why a column is read as a field that its heading alone does not give.
TAKEN_BECAUSE = {
    "layout": "by its place in the layout",
    "drop_bounds": "it begins like the column of a bound, and no other does",
    "settle_bare_length": "no other column gives the head",
    "settle_by_neighbours": "by its short name and the columns beside it",
    "settle_tags": "it is the only column in use with such a unit",
    "settle_corrections": "it is the correction that follows a gauge",
    "settle_times": "by the kind of time in its cells",
    "settle_counters": "it counts the rows",
    "settle_corrected_results": "it is named as corrected or rated, and changes with each reading",
    "settle_viscosity": "nothing else has such a unit",
    "settle_pressure_as_head": "it is the only pressure that falls with the flow",
    "settle_power_by_efficiency": "the table's own efficiency follows from it",
    "settle_corrected_readings": "the results are given at rated speed",
    "settle_powers": "the other columns tell which power it is",
    "settle_suction_sign": "by the way it changes with the flow",
}
# By rule: why a column is not read as the field that its heading suggests.
DROPPED_BECAUSE = {
    "not_as_read": "it stands under a word such as rated or corrected, so it is not what was measured",
    "short_name_without_unit": "so short a name counts only with a unit that fits",
    "drop_bounds": "it is a bound, and a bound is never a reading",
    "settle_unclear_impeller": "it is a code, and no diameter",
    "drop_columns_of_words": "it holds words",
    "drop_unfitting_letters": "its values do not fit",
    "drop_motor_sizes": "it holds only the sizes on motors' nameplates",
    "settle_times": "its cells are no dates or times of day",
    "settle_counters": "its values do not tell tests apart, or the file gives that elsewhere",
    "settle_numbered_gauges": (
        "P1 and P2 are the pump's gauges only if the table has both, P2 is the higher, and there is no other "
        "numbered pressure, such as P3"
    ),
    "drop_nameplate_pairs": "outside the table it is taken for the nameplate or a label, and not for a reading",
    "settle_rival_pairs": "another line outside the table gives that",
}


def reason_for(mapping: ColumnMapping) -> str:
    """Empty for a column whose heading is simply unknown, and which is kept."""
    rule, instead_of = mapping.decision
    if mapping.use == FIELD:
        return TAKEN_BECAUSE.get(rule, mapping.why)
    if rule not in DROPPED_BECAUSE or (mapping.why and mapping.name in FIELDS):
        return mapping.why  # the rule gave its own reason
    if instead_of:
        return f"its name suggests the {FIELDS[instead_of].label}, but {DROPPED_BECAUSE[rule]}"
    return DROPPED_BECAUSE[rule]
