"""The fast path: tidy UTF-8 files in the native layout, cut up together in polars.

It takes only files in which nothing calls for judgement, and leaves all others to the general path.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import polars as pl

from pipelines.readers import limits
from pipelines.readers.cells import BLANKS, clean
from pipelines.readers.conversion import Block
from pipelines.readers.dates import DateOrder
from pipelines.readers.identity import KEY_FIELDS
from pipelines.readers.plan import FIELD, Plan, Slot
from pipelines.readers.profiles import Profile, Profiles, merge
from pipelines.readers.readout import Source
from pipelines.readers.recognition import plain_plan
from transforms.kinds import kind_named

c = pl.col
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?"
_DATE = r"(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}(?: [0-9]{2}:[0-9]{2}(?::[0-9]{2})?)?"
_TEXT = r'[^\s,"\x00-\x1f;|=\x27#](?:[^,"\x00-\x1f;|]*[^\s,"\x00-\x1f;|])?'
_BATCH_BYTES = 32 * 2**20
_MAX_FAST_COLUMNS = 100


def _pattern(slot: Slot, *, is_column: bool) -> str:
    pattern = _NUMBER if slot.is_number else _DATE if slot.is_date else _TEXT
    is_key = is_column and slot.use == FIELD and slot.name in (*KEY_FIELDS, "tested_at")
    return pattern if is_key else f"(?:{pattern})?"


def _texts(sources: Sequence[Source]) -> pl.DataFrame:
    """file_id, name, above, header and body of the files that have the native outline."""
    kept = []
    for file_id, path, data in sources:
        if data.endswith(b"\n") and not data.startswith(b"PK"):
            try:
                text = data.decode("utf-8-sig")
            except UnicodeError:
                continue
            above, gap, table = (
                (text.replace("\r\n", "\n") if "\r" in text else text).rstrip("\n").partition("\n\n")
            )
            header, _, body = (table if gap else above).partition("\n")
            kept.append((file_id, path, above if gap else "", header, body))
    names = ("file_id", "path", "above", "header", "body")
    columns = dict(zip(names, zip(*kept, strict=True), strict=False))
    return pl.DataFrame(columns or None, {"file_id": pl.Int64, **dict.fromkeys(names[1:], pl.String)})


def _cells(text: pl.Expr, separator: str, prefix: str, count: int) -> pl.Expr:
    parts = text.str.splitn(separator, count).struct.rename_fields([f"{prefix}{i}" for i in range(count)])
    return parts.struct.unnest()


def _untidy(frame: pl.DataFrame, prefix: str, slots: Sequence[Slot]) -> pl.Series:
    """Marks rows with a word for a blank, or a kind of test that is read in its own way."""
    marks = [pl.repeat(False, pl.len())]
    for i, slot in enumerate(slots):
        if not slot.is_number and not slot.is_date:
            values = frame[f"{prefix}{i}"].unique().drop_nulls()
            odd = values.filter(values.str.to_lowercase().is_in(list(BLANKS))).to_list()
            odd += [text for text in values.filter(values.str.contains("[^ -~]")) if clean(text) != text]
            if slot.name == "test_type":
                odd += [text for text in values if (kind := kind_named(text)) and kind.has_free_columns]
            marks += [c(f"{prefix}{i}").is_in(odd).fill_null(False)] if odd else []
    return frame.select(pl.any_horizontal(marks)).to_series()


def _block(files: pl.DataFrame, plan: Plan) -> Block | None:
    count = len(plan.above)
    header_row = count + 2 if count else 1
    pairs = "\n".join(f"[^,\n]+,{_pattern(slot, is_column=False)}" for slot in plan.above)
    files = files.filter(c("above").str.contains(f"^{pairs}$"))
    tables = files.select(
        "file_id",
        *([_cells(c("above").str.replace_all(r"(?m)^[^,\n]+,", ""), "\n", "a", count)] if count else []),
        *(pl.lit(i + 1, pl.Int64).alias(f"row_a{i}") for i in range(count)),
        sheet=pl.lit(None, pl.String),
        order=pl.lit(0, pl.Int64),
        name=c("path").str.replace(r"^.*/", "").str.replace(r"(.)\.[A-Za-z][A-Za-z0-9]{0,4}$", "$1"),
    )
    lines = (
        files.select("file_id", line=c("body").str.split("\n"))
        .with_columns(source_row=pl.int_ranges(header_row + 1, header_row + 1 + c("line").list.len()))
        .explode("line", "source_row")
    )
    line_pattern = ",".join(_pattern(slot, is_column=True) for slot in plan.columns)
    rows = lines.select(
        "file_id",
        "source_row",
        _cells(c("line"), ",", "c", len(plan.columns)),
        is_tidy=c("line").str.contains(f"^{line_pattern}$") & (c("source_row") <= limits.MAX_ROWS),
    )
    tables, rows = (
        frame.with_columns(pl.when(c(key) != "").then(key) for key in frame.columns if key[1:].isdigit())
        for frame in (tables, rows)
    )
    numbers = pl.sum_horizontal(c(f"c{i}").is_not_null() for i, s in enumerate(plan.columns) if s.is_number)
    declined = pl.concat(
        [
            rows.filter(~c("is_tidy") | (numbers < 2) | _untidy(rows, "c", plan.columns))["file_id"],
            tables.filter(_untidy(tables, "a", plan.above))["file_id"],
        ]
    )
    if declined.len():
        tables, rows = (
            frame.filter(~c("file_id").is_in(declined.unique().implode())) for frame in (tables, rows)
        )
    if tables.is_empty():
        return None
    no_fault = pl.lit(None, pl.String)
    return Block(
        plan,
        tables.with_columns(table=pl.int_range(pl.len())),
        rows.with_columns(table=c("file_id").rle_id().cast(pl.Int64), fault_code=no_fault, fault=no_fault),
    )


def _batches(sources: Sequence[Source]) -> Iterator[Sequence[Source]]:
    start = size_bytes = 0
    for end, source in enumerate(sources, 1):
        size_bytes += len(source.data)
        if size_bytes >= _BATCH_BYTES or end == len(sources):
            yield sources[start:end]
            start, size_bytes = end, 0


def native_blocks(
    sources: Sequence[Source], profiles: Profiles, date_order: DateOrder | None
) -> Iterator[Block]:
    """Blocks of the files that the fast path takes."""
    by_profiles: dict[str, list[Source]] = defaultdict(list)
    for source in sources:
        by_profiles[profiles.fingerprint(source.path)].append(source)
    for group in by_profiles.values():
        profile = merge(profiles.matching(group[0].path), date_order)
        for batch in _batches(group) if profile.decimal != "," else ():
            yield from _blocks_of_batch(batch, profile)


def _blocks_of_batch(sources: Sequence[Source], profile: Profile) -> Iterator[Block]:
    files = (
        _texts(sources)
        .filter(
            c("header").str.count_matches(",", literal=True).is_between(2, _MAX_FAST_COLUMNS),
            c("header").str.contains(r'^[^";\t|]*\[[^";\t|]*$'),
            c("above").str.count_matches("\n", literal=True) < _MAX_FAST_COLUMNS,
        )
        .with_columns(names=c("above").str.replace_all(r",[^\n]*", ""))
    )
    for (names, header), alike in files.partition_by("names", "header", as_dict=True).items():
        plan = plain_plan(tuple(header.split(",")), tuple(names.split("\n")) if names else (), profile)
        if plan and (block := _block(alike, plan)):
            yield block
