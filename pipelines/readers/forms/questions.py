"""A form's plan may depend on values in its specimen. This checks that each other file would give the same plan."""

from dataclasses import replace
from typing import Any, NoReturn

import polars as pl

from pipelines.readers.columns.plan import Premise
from pipelines.readers.forms.study import Form
from pipelines.readers.forms.texts import cells_of
from pipelines.readers.parsing.grid import Heading
from pipelines.readers.values.ragged_rows import ragged_rows

c = pl.col
_FIRST_ROWS = 2000  # as many as the columns stage looks at
_LAST_ROWS = 30  # more than the check for a cut-off number compares


class _Unknown:
    """Stands for values that differ from file to file. Any use of it raises, which shows that a question needs them."""

    def _refuse(self, *_: object) -> NoReturn:
        raise LookupError

    __getattr__ = __getitem__ = __len__ = __str__ = __eq__ = _refuse


def _is_settled(question: Premise, fixed_pairs: dict[Heading, str]) -> bool:
    """Whether it looks only at the form's own text."""
    unknown: Any = _Unknown()
    try:
        return question.holds_for(unknown, fixed_pairs, unknown)
    except (LookupError, TypeError):
        return False


def answer_alike(form: Form, files: pl.DataFrame) -> pl.Series:
    """For each file, whether it answers as the specimen did, and is not cut off."""
    mapped, separator = form.mapped, form.specimen.separator
    table, width = mapped.table, len(mapped.table.headings)
    pairs = {f"a{at}": Heading(entry.name) for at, entry in enumerate(mapped.entries)}
    fixed = {
        pairs[key]: entry.value for key, entry in zip(pairs, mapped.entries, strict=True) if key not in form.pair_lines
    }
    questions = [question for question in mapped.plan.questions if not _is_settled(question, fixed)]
    answers = pl.repeat(True, files.height, eager=True)

    def rows_of(lines: list[str]) -> list[list[str]]:
        split = cells_of if form.has_exact_cells else str.split
        return [split(line, separator)[:width] for line in lines]

    if questions:
        titles = " ".join([table.label, *reversed(table.titles), mapped.grid.sheet or "", ""])
        headings = [pairs[key] for key in form.pair_lines]
        values = (pl.concat_str(c(f"^{key}(_clock)?$"), separator=" ").alias(key) for key in form.pair_lines)
        held = []
        for stem, lines, *own in files.select("stem", c("lines").list.head(_FIRST_ROWS), *values).iter_rows():
            rows, above = rows_of(lines), fixed | dict(zip(headings, own, strict=True))
            held.append(all(question.holds_for(rows, above, titles + stem) for question in questions))
        answers = pl.Series(held)
    endings = files.with_row_index().filter("is_unterminated").select("index", c("lines").list.tail(_LAST_ROWS))
    cut_off = [
        index
        for index, lines in endings.iter_rows()
        if ragged_rows(replace(table, rows=rows_of(lines), may_be_cut=True), mapped.plan, separator)
    ]
    return answers.scatter(cut_off, False) if cut_off else answers
