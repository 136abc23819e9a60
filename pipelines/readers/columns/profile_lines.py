"""Every line of a profile is used or reported."""

from pipelines.readers.columns.corrected import SHAFT_POWERS
from pipelines.readers.columns.mapping import field_for, rule_for
from pipelines.readers.columns.plan import TELLS_APART, TESTS
from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing.advice import listed
from pipelines.readers.parsing.names import stated_unit
from pipelines.readers.profiles import IGNORE
from transforms.fields import FIELDS
from transforms.kinds.conditions import POWER_IN_DOUBT
from transforms.remedies import GUESS, quoted
from transforms.units.convert import conversion


def _report(resolver: ColumnResolver, severity: str, names: list[str], text: str) -> None:
    if names:
        message = text.format(listed([quoted(name) for name in dict.fromkeys(names)]))
        resolver.add_finding(severity, "idle_profile_line", message)


@question
def _is_in_a_title(resolver: ColumnResolver, text: str) -> bool:
    return " " in text and text in resolver.words()


def _report_columns(resolver: ColumnResolver) -> None:
    everything, usable = (*resolver.columns, *resolver.pairs), resolver.usable
    served = [(rule, each) for each in everything if (rule := rule_for(each.heading, resolver.profile))]
    headers = {rule.header for rule, _ in served}
    absent = [rule for rule in resolver.profile.columns if rule.header not in headers]
    absent = [rule for rule in absent if rule.field != IGNORE or not _is_in_a_title(resolver, rule.header)]
    # A profile for several forms has lines to spare, which matter only where their field is then missing.
    needed = [rule for rule in absent if not rule.field or (rule.field in FIELDS and rule.field not in usable)]
    text = "the profile names {}, but no column is so called. Check its [columns]."
    _report(resolver, "warning", [rule.header for rule in needed], text)
    _report(resolver, "info", [rule.header for rule in absent if rule not in needed], text)
    unfit = [
        rule.header for rule, each in served if rule.field in FIELDS and not each.field and each.why_not != TELLS_APART
    ]
    _report(
        resolver, "warning", unfit, "the profile's field for {} is none that this kind of table holds. It is not used."
    )
    nameless = [rule.header for rule, each in served if not rule.field and not each.field]
    _report(resolver, "warning", nameless, "the profile gives {} a unit, but it is no known name. Add its field.")


def _report_units(resolver: ColumnResolver) -> None:
    everything = (*resolver.columns, *resolver.pairs)
    absent, overruled = [], []
    for name, unit in dict(resolver.profile.units).items():
        field = field_for(name, resolver.target)
        own = [each for each in everything if each.field and (each.field is field or each.unit == unit)]
        if not own:
            absent.append(name)
        elif field and not any(
            each.field and conversion(each.field, each.unit) == conversion(field, unit) for each in own
        ):
            overruled += [each.heading.full_text for each in own if stated_unit(each.heading.text)]
    if not any(each.heading.field for each in everything):  # a layout makes a table of each curve
        _report(resolver, "info", absent, "the table has no {}, so that line of the profile's [units] is not used.")
    text = (
        "{} has another unit than the profile's [units] give, and keeps its own. To change it, name it under [columns]."
    )
    _report(resolver, "warning", overruled, text)


def report_profile_lines(resolver: ColumnResolver) -> None:
    if resolver.profile.names:
        _report_columns(resolver)
        _report_units(resolver)
        kept = {(default.value, default.unit) for default in resolver.defaults}
        latest = {default.field: default for default in resolver.profile.test}
        dropped = [name for name, default in latest.items() if (default.value, default.unit) not in kept]
        text = "{} of the profile's [test] is not used: the file gives it in another way, or the table cannot hold it."
        _report(resolver, "info", dropped, text)


def warn_of_guesses(resolver: ColumnResolver) -> None:
    """A unit that the numbers could not prove has a ? in the profile. It gets a warning until that is removed."""
    everything = (*resolver.columns, *resolver.pairs)
    guesses = [
        each for each in everything if each.name and each.unit.endswith(GUESS) and each.unit not in each.heading.text
    ]
    if guesses:
        said = listed([f"{quoted(e.heading.full_text)} as {FIELDS[e.name].label} in {e.unit[:-1]}" for e in guesses])
        message = f"the profile only guesses {said}. Check that at the rig, then remove the {GUESS} from the profile."
        resolver.add_finding("warning", "unconfirmed_guess", message)
    # The motor's input taken for the shaft power gives numbers that look right, so such a guess decides nothing.
    for each in guesses:
        if resolver.target == TESTS and each.name in SHAFT_POWERS:
            resolver.add_doubt(each.heading, POWER_IN_DOUBT)
