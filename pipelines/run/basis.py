"""Decides what a run builds on: the published generation, or, for a rebuild or an upgrade, the archive alone."""

from importlib.metadata import version

from pipelines.readers.profiles import load_profiles
from pipelines.run.corrections import read_corrections
from pipelines.steps.handover import Basis
from warehouse.home import Home
from warehouse.schema.versions import SCHEMA_VERSION
from warehouse.settings import Settings, load_settings
from warehouse.storage.log import log_size, note_settings
from warehouse.storage.run_log import RunRecord
from warehouse.storage.snapshot import Snapshot


def _release() -> dict[str, str]:
    return {"software": version("pumplab"), "schema": str(SCHEMA_VERSION)}


def _facts(settings: Settings) -> dict[str, str]:
    sections = {name: getattr(settings, name).model_dump_json() for name in ("judging", "batches", "energy")}
    return {**_release(), **sections, "maker": settings.lab.model_dump_json(include={"maker", "name"})}


def awaits_upgrade(snapshot: Snapshot) -> bool:
    """Whether another release worked out these results."""
    facts = snapshot.facts()
    if "software" not in facts:  # no run has written to it yet
        return False
    return any(facts.get(name) != value for name, value in _release().items())


def basis_of(home: Home, record: RunRecord, published: Snapshot | None) -> Basis:
    settings = load_settings(home)
    note_settings(home)
    cause = ""
    is_upgrade = published is not None and awaits_upgrade(published)
    if is_upgrade:
        cause = f"software: pumplab {version('pumplab')} read and judged the file again"
    elif record.trigger == "rebuild":
        cause = f"rebuild: pumplab {version('pumplab')} with the present profiles and settings"
    base = None if cause else published
    earlier = published if cause else None
    return Basis(
        home=home,
        run_id=record.run_id,
        started_at=record.started_at,
        settings=settings,
        profiles=load_profiles(home.profiles, settings.schedule.zone_name),
        facts={**_facts(settings), "log": log_size(home)},
        facts_before=base.facts() if base else {},
        base=base,
        earlier=earlier,
        remake_cause=cause,
        is_upgrade=is_upgrade,
        corrections=read_corrections(home),
    )
