"""The dates of a form's files. Days are few, and are read as in any file; times of day are read all together."""

import polars as pl

from pipelines.readers.columns.plan import TIME_OF_DAY
from pipelines.readers.forms import patterns
from pipelines.readers.forms.study import Form
from pipelines.readers.parsing.dates import DateOrder, is_date, read_dates
from pipelines.readers.parsing.zones import zone_in_heading

c = pl.col


def _stamps(frame: pl.DataFrame, day: pl.Expr, clock: pl.Expr, order: DateOrder | None) -> pl.Series:
    """Null where the text is no date, or where its meaning depends on the other dates of its file."""
    parts = frame.select("file_id", day=day, clock=clock)
    days = list(filter(is_date, parts["day"].unique().drop_nulls()))
    clear, stated = ({day: read_dates([day], way).stamps.get(day) for day in days} for way in (None, order))
    is_alone = c("day").n_unique().over("file_id") == 1 if clear != stated else pl.lit(True)
    stamp = (
        pl.when(is_alone)
        .then(_looked_up(stated))
        .otherwise(_looked_up({d: s for d, s in clear.items() if s == stated[d]}))
    )
    time = c("clock").str.extract_groups(r"(?<hour>\d+)(?<rest>:\d\d(?::\d\d)?) ?(?<half>[AaPp])?").struct
    hour, half = time["hour"].cast(pl.Int64), time["half"].str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p").cast(pl.Int64))
    spelt = stamp.str.head(11) + (hour.cast(pl.String).str.zfill(2) + time["rest"]).fill_null("00:00")
    return parts.select(spelt).to_series()


def _looked_up(stamps: dict[str, str | None]) -> pl.Expr:
    return c("day").replace_strict(stamps, default=None, return_dtype=pl.String)


def with_dates(form: Form, files: pl.DataFrame, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """With their one date in ISO, and `is_dated` false where that cannot be done."""
    plan, order, no_clock = form.mapped.plan, form.mapped.profile.date_order, pl.lit(None, pl.String)
    # Times of another zone are converted only where a file is read by itself.
    is_local = not any(zone_in_heading(heading.text) for heading in form.mapped.table.headings)
    files, rows = files.with_columns(is_dated=True), rows.with_columns(is_dated=True)
    for key in (f"a{at}" for at, mapping in enumerate(plan.above) if mapping.is_date and f"a{at}" in form.pair_lines):
        stamps = _stamps(files, c(key), c(f"{key}_clock") if f"{key}_clock" in files else no_clock, order)
        files = files.with_columns(stamps.alias(key), is_dated=stamps.is_not_null())
    for key in (f"c{at}" for at, mapping in enumerate(plan.columns) if mapping.is_date):
        beside = [c(f"c{at}") for at, mapping in enumerate(plan.columns) if mapping.why == TIME_OF_DAY]
        # The rows of a test mostly share their date, which is then worked out once.
        is_new = pl.any_horizontal(cell.ne_missing(cell.shift()) for cell in (c("file_id"), c(key), *beside))
        starts = rows.select(is_new).to_series()
        text = c(key).str.strip_suffix(" 00:00:00")
        day, clock = text.str.replace(f"[ T]{patterns.CLOCK}$", ""), text.str.extract(f"[ T]({patterns.CLOCK})$")
        stamps = _stamps(rows.filter(starts), day, pl.coalesce(clock, *beside[:1]), order).gather(starts.cum_sum() - 1)
        rows = rows.with_columns(stamps.alias(key), is_dated=stamps.is_not_null() & is_local)
    return files, rows
