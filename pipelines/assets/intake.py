"""From the inbox to stored readings."""

import dagster as dg

from pipelines.assets.describing import described, stored
from pipelines.run.context import Run
from pipelines.steps.arrive import find_arrivals
from pipelines.steps.handover import Arrivals, Loaded
from pipelines.steps.load import load_files
from warehouse.schema.tables.arrivals import FILES, READINGS


@dg.asset(group_name="intake", kinds={"python"}, metadata=described(FILES))
def files(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run]) -> dg.Output[Arrivals]:
    """One row for each version of a file seen in the inbox; its bytes are in the archive under their hash."""
    with run.stage("Looking for new files") as report:
        arrivals = find_arrivals(run.basis, run.places, report)
    context.log.info(f"{arrivals.to_read.height:,} files to read, {len(arrivals.waiting):,} left for a later run.")
    counts = {"to_read": arrivals.to_read.height, "waiting": len(arrivals.waiting)}
    return dg.Output(arrivals, metadata={**described(FILES), "dagster/row_count": arrivals.last_file_id, **counts})


@dg.asset(group_name="intake", kinds={"polars", "duckdb"}, metadata=described(READINGS))
def readings(
    context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], files: Arrivals
) -> dg.Output[Loaded | None]:
    """One row for each reading of each test, read from the archive in stored units. Sheets are loaded here too.

    Gives None if no file or setting has changed. The steps after it then have nothing to do.
    """
    with run.stage("Reading and checking") as report:
        has_work = files.to_read.height > 0 or any(map(run.basis.has_changed, run.basis.facts))
        loaded = load_files(run.draft, run.basis, files, report) if has_work else None
        context.log.info(f"Read {files.to_read.height:,} files." if loaded else "Nothing has changed.")
        return stored(run, READINGS, loaded, files_read=files.to_read.height)
