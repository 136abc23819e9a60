"""Cuts the files of one form into a block, all together. A file with anything unusual is left to be read alone."""

import re
from collections.abc import Callable, Iterable

import polars as pl

from pipelines.readers.columns.plan import ATTRIBUTE, FIELD, KEY_FIELDS, TIME_OF_DAY, UNUSED
from pipelines.readers.forms import patterns
from pipelines.readers.forms.questions import answer_alike
from pipelines.readers.forms.stamps import with_dates
from pipelines.readers.forms.study import Form
from pipelines.readers.forms.texts import BEFORE_EXACT
from pipelines.readers.parsing import cells, limits
from pipelines.readers.records.identity import default_test_id
from pipelines.readers.values.conversion import TABLE_ATTRIBUTES, Block
from transforms.frames import stack

c = pl.col
_ROWS_THAT_SETTLE_THE_MARK = (2, 1000)  # nearly always the first; the values stage looks at more


def _alike(form: Form, files: pl.DataFrame) -> pl.DataFrame:
    """The files that have the form's text above and below their table.

    Each row has the table's `lines`, how many `more` they are than the specimen's, and the value in each blank.
    """
    count, body = len(form.specimen.lines), form.body
    head = "".join(form.line_pattern(index) + "\n" for index in range(body.start))
    foot = "".join("\n" + form.line_pattern(index) for index in range(body.stop, count))
    files = files.filter(c("text").str.contains(f"^{head}"))
    if foot:
        files = files.filter(c("text").str.contains(f"{foot}\n+$"))
    more_rows = c("lines").list.len().cast(pl.Int64) - count
    files = files.with_columns(lines=c("text").str.strip_chars_end("\n").str.split("\n")).with_columns(more=more_rows)
    widest = max(line.count(form.specimen.separator) + 1 for line in form.specimen.lines)
    is_within_limits = c("lines").list.len() * widest <= limits.MAX_CELLS
    if (files["text"].str.len_bytes() > limits.MAX_LINE_CHARACTERS).any():
        is_within_limits &= c("lines").list.eval(pl.element().str.len_bytes()).list.max() <= limits.MAX_LINE_CHARACTERS
    files = files.filter(is_within_limits)
    # It can take a second row to tell a table from pairs.
    return files.filter(c("more") + len(body) >= min(len(body), 2)).select(
        "file_id",
        "stem",
        "more",
        *(
            c("lines")
            .list.get(index if index < body.start else index - count)
            .str.extract_groups(f"^{form.line_pattern(index, captures=True)}$")
            .struct.unnest()
            for index in form.blanks
        ),
        lines=c("lines").list.slice(body.start, c("more") + len(body)),
        is_unterminated=~c("text").str.ends_with("\n"),
    )


def _row_pattern(form: Form, *, is_first: bool = False, with_slips: bool = False) -> str:
    """A cell may be empty, unless it tells tests apart or shows where the table begins and ends."""
    mappings, first_row = form.mapped.plan.columns, form.mapped.table.rows[0]
    spare_cells = form.specimen.lines[form.body.start].count(form.specimen.separator) + 1 - len(mappings)
    first_number = next(at for at, mapping in enumerate(mappings) if mapping.is_number)
    needed = {first_number, len(mappings) - 1} if spare_cells else {first_number}
    parts = []
    for at, (mapping, pattern) in enumerate(zip(mappings, form.columns, strict=True)):
        is_key = mapping.use == FIELD and (mapping.name in KEY_FIELDS or mapping.is_date)
        if is_first and not mapping.is_number and cells.is_number(first_row[at]):
            pattern = "|".join((patterns.EXACT, patterns.NUMBERS[form.mark]))
        if with_slips and mapping.is_number and mapping.unit:
            pattern += f"|{patterns.SLIP}"
        is_needed = is_key or at in needed or mapping.why == TIME_OF_DAY or (is_first and first_row[at])
        parts.append(f"(?:{pattern})" if is_needed else f"(?:{pattern})?")
    separator = patterns.literal(form.specimen.separator)
    return f"^{separator.join(parts)}{separator * spare_cells}$"


def _rows(form: Form, files: pl.DataFrame) -> pl.DataFrame:
    keys, separator = [f"c{at}" for at in range(len(form.columns))], form.specimen.separator
    rows = (
        files.select("file_id", line="lines", position=pl.int_ranges(c("lines").list.len()))
        .explode("line", "position")
        .with_columns(c("line").str.split_exact(separator, len(keys) - 1).struct.rename_fields(keys).struct.unnest())
    )
    rows = rows.with_columns(
        *(pl.when(c(key) != "").then(key) for key in keys), is_tidy=c("line").str.contains(_row_pattern(form))
    )
    return _with_slips_allowed(form, rows)


def _with_slips_allowed(form: Form, rows: pl.DataFrame) -> pl.DataFrame:
    """In a long table of many tests, a stray word for a number is left for conversion to report."""
    plan = form.mapped.plan
    if plan.columns[0].is_number or "test_id" not in plan.column_fields or rows["is_tidy"].all():
        return rows
    odd = rows.with_row_index().filter(~c("is_tidy"), c("line").str.contains(_row_pattern(form, with_slips=True)))
    slips = []
    for index, *row in odd.select("index", *(f"c{at}" for at, s in enumerate(plan.columns) if s.is_number)).iter_rows():
        words = [cell for cell in row if cell and not form.is_number(cell)]
        is_slip = len(words) == 1 and cells.is_word(words[0]) and any(map(str.isdigit, words[0]))
        if is_slip and sum(map(bool, row)) > 2:
            slips.append(index)
    return rows.with_columns(rows["is_tidy"].clone().scatter(slips, True)) if slips else rows


def _having(frame: pl.DataFrame, key: str, is_odd: Callable[[str], object]) -> pl.Series:
    """The files in which `is_odd` holds for a value of this column. It is asked once for each `patterns.SHAPE`."""
    values = frame[key].str.strip_prefix(BEFORE_EXACT)
    distinct = values.unique().drop_nulls()
    shapes = distinct.str.replace_all(*patterns.SHAPE)
    odd = [shape for shape in shapes.unique() if is_odd(shape)]
    return frame["file_id"].filter(values.is_in(distinct.filter(shapes.is_in(odd)).implode()))


def _odd_rows(form: Form, rows: pl.DataFrame) -> Iterable[pl.Series]:
    mappings = form.mapped.plan.columns
    numbers = [at for at, mapping in enumerate(mappings) if mapping.is_number]
    yield rows["file_id"].filter(
        rows.select(~c("is_tidy") | (pl.sum_horizontal(c(f"c{at}").is_not_null() for at in numbers) < 2)).to_series()
    )
    first = rows.filter(c("position") == 0)
    counts_columns = c("line").str.contains(r"^\D*1\D+2\D+3\D+4\D+5")
    yield first.filter(~c("line").str.contains(_row_pattern(form, is_first=True)) | counts_columns)["file_id"]
    for at, mapping in enumerate(mappings):
        if mapping.is_number or mapping.is_date or mapping.why == TIME_OF_DAY:
            continue

        def is_odd(cell: str, is_leading: bool = at < numbers[0], is_label: bool = mapping.use != FIELD) -> bool:
            is_promise = is_label and bool(cells.PROMISE.fullmatch(cell))
            return not patterns.is_plain(cell) or is_promise or (is_leading and patterns.may_end_table(cell))

        yield _having(rows, f"c{at}", is_odd)


def _odd_pairs(form: Form, files: pl.DataFrame) -> Iterable[pl.Series]:
    for at, (mapping, entry) in enumerate(zip(form.mapped.plan.above, form.mapped.entries, strict=True)):
        if f"a{at}" in form.pair_lines and not mapping.is_number and not mapping.is_date:
            usual = patterns.traits(re.sub(*patterns.SHAPE, entry.value))
            yield _having(files, f"a{at}", lambda value, usual=usual: patterns.traits(value) != usual)  # type: ignore[misc]
    if all(
        mapping.name != "speed" or mapping.use != FIELD
        for mapping in (*form.mapped.plan.columns, *form.mapped.plan.above)
    ):
        yield files.filter(c("stem").str.contains("(?i)rpm|min|мин"))["file_id"]  # the name may give the speed


def _with_open_mark(form: Form, files: pl.DataFrame, rows: pl.DataFrame) -> pl.Series:
    """The files with a number such as 1,234 that neither the profile nor their other numbers settle."""
    plan, is_uniform = form.mapped.plan, len(form.marks) == 1
    columns = [c(f"c{at}") for at, mapping in enumerate(plan.columns) if mapping.is_number]
    pairs = [c(f"a{at}") for at, mapping in enumerate(plan.above) if mapping.is_number and f"a{at}" in form.pair_lines]
    if is_uniform and form.mapped.profile.decimal:
        return files["file_id"].clear()
    if is_uniform:
        proofs = (cell.str.contains(patterns.HAS_MARK) & ~cell.str.contains(patterns.UNDECIDED) for cell in columns)
        is_proof = pl.any_horizontal(proofs)
        for count in _ROWS_THAT_SETTLE_THE_MARK:
            files, rows = _without([rows.filter(c("position") < count).filter(is_proof)["file_id"]], files, rows)
    undecided = [
        frame.filter(pl.any_horizontal(False, *(cell.str.contains(patterns.UNDECIDED) for cell in numbers)))["file_id"]
        for frame, numbers in ((rows, columns), (files, pairs))
    ]
    return pl.concat(undecided)


def _plain(key: str, is_number: bool, form: Form) -> pl.Expr:
    cell = c(key).str.strip_prefix(BEFORE_EXACT) if form.has_exact_cells else c(key)
    return cell.str.replace(",", ".", literal=True) if is_number and "," in form.marks else cell


def _block(form: Form, files: pl.DataFrame, rows: pl.DataFrame) -> Block:
    plan, tidy = form.mapped.plan, form.tidy
    heads: dict[str, pl.Expr] = {}
    attributes = []
    files = files.with_columns(table=pl.int_range(pl.len()))
    for at, (mapping, value, row) in enumerate(zip(plan.above, tidy.above, tidy.above_rows, strict=True)):
        key = f"a{at}"
        cell = _plain(key, mapping.is_number, form) if key in form.pair_lines else pl.lit(value, pl.String)
        if mapping.use == FIELD:
            is_under_table = form.pair_lines.get(key, 0) in range(form.body.stop, form.sheet_end)
            number = len(heads) // 2
            source_row = pl.lit(row, pl.Int64)
            if is_under_table:  # it moves down with each row that the file has more than the specimen
                source_row += c("more")
            heads |= {f"a{number}": cell, f"row_a{number}": source_row}
        elif mapping.use == ATTRIBUTE and value:
            attributes.append(
                files.select("table", name=pl.lit(mapping.name), value=cell + f" {mapping.unit}".rstrip())
            )
    name = c("stem") + default_test_id("", tidy.sheet)
    tables = files.select(
        "table", "file_id", sheet=pl.lit(tidy.sheet, pl.String), order=pl.lit(0, pl.Int64), name=name, **heads
    )
    nothing = pl.lit(None, pl.String)
    rows = rows.select(
        table=c("file_id").rle_id().cast(pl.Int64),
        source_row=c("position") + tidy.row_numbers[0],
        fault_code=nothing,
        fault=nothing,
        fault_remedy=nothing,
        fault_subject=nothing,
        **{
            f"c{at}": nothing if mapping.use == UNUSED else _plain(f"c{at}", mapping.is_number, form)
            for at, mapping in enumerate(plan.columns)
        },
    )
    return Block(plan.core, tables, rows, stack(attributes, TABLE_ATTRIBUTES))


def _without(odd: Iterable[pl.Series], *frames: pl.DataFrame) -> list[pl.DataFrame]:
    left = pl.concat(odd).unique()
    return [frame.filter(~c("file_id").is_in(left.implode())) if left.len() else frame for frame in frames]


def cut(form: Form, candidates: pl.DataFrame) -> Block | None:
    """`candidates` has file_id, stem and text."""
    files = _alike(form, candidates)
    if files.is_empty():
        return None
    rows = _rows(form, files)
    odd = [*_odd_rows(form, rows), *_odd_pairs(form, files), _with_open_mark(form, files, rows)]
    files, rows = _without(odd, files, rows)
    if files.is_empty():
        return None
    other_answers = files["file_id"].filter(~answer_alike(form, files))
    files, rows = with_dates(form, files, rows)
    undated = [frame.filter(~c("is_dated"))["file_id"] for frame in (files, rows)]
    files, rows = _without([other_answers, *undated], files, rows)
    return None if files.is_empty() else _block(form, files, rows)
