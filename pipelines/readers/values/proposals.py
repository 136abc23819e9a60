"""Ranked trials to proposals: profile lines with their reason. None is ever applied unasked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pipelines.readers.columns.mapped_table import Place
from pipelines.readers.columns.plan import FIELD, NO_UNIT, RIVAL, ColumnMapping
from pipelines.readers.parsing import advice
from pipelines.readers.profiles import IGNORE
from pipelines.readers.values.trials import CLOSER, Choice, Doubt
from transforms.fields import FIELDS
from transforms.physics.credibility import AGREEMENT, RESULTS
from transforms.remedies import GUESS, ColumnLine, ConfirmProposal, Remedy, Say, place_lines, profile_line, quoted

Outcome = Mapping[str, Any]  # a row of trials.ranked
_MOST_PROPOSALS = 4
# With more credible units than this, the best is only the commonest, and naming it would be a fixed example.
_MOST_CREDIBLE_UNITS = 3


class Line(NamedTuple):
    key: str  # under a profile's [columns]
    field: str
    unit: str = ""
    is_guess: bool = False  # the numbers allow another choice too
    lacked_only_its_unit: bool = False

    @property
    def marked_unit(self) -> str:
        return self.unit + GUESS if self.is_guess else self.unit


@dataclass(frozen=True)
class Proposal:
    lines: tuple[Line, ...]
    reason: str
    has_proof: bool = False  # it follows from the table's own arithmetic
    place: Place = Place()  # noqa: RUF009 - a tuple. It is set where the lines would spoil another table.

    @property
    def is_clear(self) -> bool:
        return not any(line.is_guess for line in self.lines)

    @property
    def choices(self) -> frozenset[tuple[str, str, str]]:
        """What it says, however sure it is of that."""
        return frozenset((line.key, line.field, line.unit) for line in self.lines if line.field != IGNORE)

    @property
    def section(self) -> str:
        return "units" if all(line.lacked_only_its_unit for line in self.lines) else "columns"

    @property
    def column_lines(self) -> tuple[ColumnLine, ...]:
        if self.section == "units":
            return tuple(ColumnLine(line.key, line.field, line.marked_unit) for line in self.lines)
        return tuple(
            advice.ignore_line(line.key)
            if line.field == IGNORE
            else advice.column_line(line.key, FIELDS[line.field], line.marked_unit)
            for line in self.lines
        )

    @property
    def texts(self) -> list[str]:
        return [profile_line(line, self.section) for line in self.column_lines]

    @property
    def profile_text(self) -> str:
        return "\n".join((*place_lines(self.place.sheet, self.place.table), f"[{self.section}]", *self.texts)) + "\n"

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        sheet, table, _ = self.place
        return Say(self.reason), ConfirmProposal(self.section, self.column_lines, self.is_clear, sheet, table)


def led_by(proved: Proposal | None, tried: list[Proposal]) -> list[Proposal]:
    """Trials that agree with the proof are kept, since they also give the gauges their units. Others are withdrawn."""
    if proved is None:
        return tried
    if not tried or not proved.choices <= tried[0].choices:
        return [proved]
    best, *others = tried
    guesses = {line.key for line in proved.lines if line.is_guess}
    lines = tuple(line._replace(is_guess=line.is_guess or line.key in guesses) for line in best.lines)
    return [replace(best, lines=lines, reason=f"{proved.reason} {best.reason}", has_proof=True), *others]


def _is_as_read(choice: Choice) -> bool:
    return choice.mapping.use == FIELD and (choice.field, choice.unit) == (choice.mapping.name, choice.mapping.unit)


def _described(choices: Sequence[Choice]) -> str:
    def one(choice: Choice) -> str:
        mapping, label = choice.mapping, FIELDS[choice.field].label
        if mapping.name == choice.field and mapping.why != RIVAL:
            return f"the {label} in {choice.unit}"
        number = f" (column {mapping.key[1:]})" if mapping.key.startswith("#") else ""
        return f"{quoted(mapping.header)}{number} as the {label}"

    *others, last = map(one, choices)
    return f"{', '.join(others)} and {last}" if others else last


def _result(outcome: Outcome) -> str:
    """What a trial gives, by the figure that says most."""
    said = []
    if outcome["efficiency_pct"]:
        said.append(f"the best efficiency is {advice.figure(outcome['efficiency_pct'])} %")
    elif outcome["head_m"] is not None and outcome["flow_m3h"] is not None:
        flow, head = advice.figure(outcome["flow_m3h"]), advice.figure(outcome["head_m"])
        said.append(f"the flow reaches {flow} m³/h and the head {head} m")
    if outcome["velocity_m_s"]:
        said.append(f"the velocity in the pipe is {advice.figure(outcome['velocity_m_s'])} m/s")
    compared = {FIELDS[name].label: outcome[f"{name}_miss"] for name in RESULTS if outcome[f"{name}_miss"] is not None}
    if agreeing := [label for label, miss in compared.items() if miss <= AGREEMENT]:
        how = "only nearly " if not outcome["is_credible"] and outcome["miss"] > CLOSER else ""
        said.append(f"the file's own {' and '.join(agreeing)} {'is' if len(agreeing) == 1 else 'are'} {how}met")
    elif compared:
        said.append("none of the file's own results is met")
    return ", and ".join(said) or "the values are in their usual range"


def _has_evidence(outcome: Outcome) -> bool:
    return bool(outcome["efficiency_pct"] or outcome["velocity_m_s"] or outcome["agreements"])


def _lines(choice: Choice, doubt: Doubt, is_guess: bool) -> list[Line]:
    mapping = choice.mapping
    is_bare = mapping.why == NO_UNIT and not mapping.unit and mapping.name == choice.field
    # Rivals that stay would be asked about again.
    is_settled_by_it = mapping.why == RIVAL and FIELDS[choice.field].dimension not in ("torque", "density")
    passed_over: set[ColumnMapping] = {other.mapping for other in doubt if other.mapping.why == RIVAL} - {mapping}
    is_proven = not is_guess and not is_settled_by_it
    ignored = sorted(Line(other.key, IGNORE) for other in passed_over) if is_proven or mapping.why != RIVAL else []
    return [Line(mapping.key, choice.field, choice.unit, is_guess, is_bare), *ignored]


def proposals_from(
    outcomes: Sequence[Outcome], doubts: Sequence[Doubt], trials: Sequence[tuple[int, ...]]
) -> list[Proposal]:
    """For one test, from its ranked outcomes. What the numbers say nothing about is left out, and is not proposed."""
    credible = [outcome for outcome in outcomes if outcome["is_credible"] and not outcome["is_contradicted"]]
    if not credible:
        return []
    best = credible[0]
    picks = [{trials[outcome["trial"]][number] for outcome in credible} for number in range(len(doubts))]

    def choices_of(outcome: Outcome) -> list[Choice]:
        return [doubt[index] for doubt, index in zip(doubts, trials[outcome["trial"]], strict=True)]

    def is_blind(number: int) -> bool:
        if len({doubts[number][index].cells for index in picks[number]}) > 1:
            return True  # no first column by default
        if len(picks[number]) == 1:
            return False
        near = (outcome for outcome in credible if outcome["oddness"] - outcome["rarity"] < best["oddness"] + 0.5)
        units = {trials[outcome["trial"]][number] for outcome in near}
        return not _has_evidence(best) or (len(units) > _MOST_CREDIBLE_UNITS and not best["efficiency_pct"])

    def is_guess(number: int) -> bool:
        """Only the lab's own results prove a column: the less absurd of two torques may still be half the truth."""
        others = (each for each in outcomes if trials[each["trial"]][number] not in picks[number])
        is_column = doubts[number][0].mapping.why in (RIVAL, "")
        most = max((each["agreements"] for each in others), default=0)
        return len(picks[number]) > 1 or (is_column and best["agreements"] <= most)

    told = [number for number in range(len(doubts)) if not is_blind(number)]
    proposals: dict[tuple[Line, ...], Proposal] = {}
    for outcome in credible:
        choices = choices_of(outcome)
        changed = [number for number in told if not _is_as_read(choices[number])]
        lines = tuple(line for n in changed for line in _lines(choices[n], doubts[n], is_guess(n)))
        if not lines or lines in proposals or outcome.get("is_untried"):
            continue
        reason = f"With {_described([choices[number] for number in changed])}, {_result(outcome)}"
        for other in outcomes:
            others = choices_of(other)
            differing = [n for n in told if others[n] != choices[n] and not _is_as_read(others[n])]
            if differing and _result(other) != _result(outcome):
                reason += f"; with {_described([others[number] for number in differing])}, {_result(other)}"
                break
        proposals[lines] = Proposal(lines, f"{reason}.")
        if len(proposals) == _MOST_PROPOSALS:
            break
    return list(proposals.values())
