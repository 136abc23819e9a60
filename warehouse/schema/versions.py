"""The schema's version, and the runner that takes an older warehouse up to it."""

from pathlib import Path

import duckdb

from transforms.errors import Refusal

MIGRATIONS = Path(__file__).parent / "migrations"


def _scripts(folder: Path) -> dict[int, Path]:
    return {int(path.name.split("_")[0]): path for path in sorted(folder.glob("*.sql"))}


SCHEMA_VERSION = max(_scripts(MIGRATIONS))


class NewerSchema(Refusal):
    """A later release wrote this warehouse."""


def stored_version(connection: duckdb.DuckDBPyConnection, known: int = SCHEMA_VERSION) -> int:
    """0 for an empty database. Refuses a version beyond the one known."""
    try:
        version: int = connection.execute("SELECT max(version) FROM store.schema_version").fetchall()[0][0]
    except duckdb.CatalogException:
        return 0
    if version > known:
        raise NewerSchema(
            f"This warehouse has schema version {version}, from a newer pumplab; this one knows up to {known}. "
            "Upgrade pumplab. Nothing was changed."
        )
    return version


def migrate(connection: duckdb.DuckDBPyConnection, folder: Path = MIGRATIONS) -> None:
    """Run the scripts that the database has not seen, in order. Only ever on a draft."""
    scripts = _scripts(folder)
    reached = stored_version(connection, max(scripts))
    for version, script in scripts.items():
        if version > reached:
            connection.execute(script.read_text(encoding="utf-8"))
            connection.execute("INSERT INTO store.schema_version VALUES (?)", [version])


def fills_after(version: int) -> list[str]:
    """Scripts that give an older warehouse's new columns a value, so that it can be shown before its next run."""
    scripts = sorted((Path(__file__).parent / "fills").glob("*.sql"))
    return [script.read_text(encoding="utf-8") for script in scripts if int(script.name.split("_")[0]) > version]
