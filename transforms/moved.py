"""Modules that have moved still import under the names that a release gave them."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Old name: present name. A package takes its modules along.
MOVED = {
    "dashboard.batch_blocks": "dashboard.content.batch_blocks",
    "dashboard.blocks": "dashboard.content.blocks",
    "dashboard.columns": "dashboard.content.columns",
    "dashboard.content.units": "transforms.units.systems",
    "dashboard.content.verdicts": "dashboard.verdicts",
    "dashboard.dossier": "dashboard.content.pump_test",
    "dashboard.drawing": "dashboard.widgets.drawing",
    "dashboard.duty_table": "dashboard.content.duty_table",
    "dashboard.eductor_families": "dashboard.screens.families.eductors",
    "dashboard.fleets": "dashboard.widgets.fleets",
    "dashboard.production": "dashboard.widgets.production",
    "dashboard.report_buttons": "dashboard.widgets.report_buttons",
    "dashboard.selection": "dashboard.widgets.address",
    "dashboard.spreadsheets": "dashboard.reports.spreadsheets",
    "dashboard.tables": "dashboard.widgets.tables",
    "dashboard.trend_changes": "dashboard.screens.trends.changes",
    "dashboard.units": "transforms.units.systems",
    "dashboard.what_if": "dashboard.screens.honesty.what_if",
    "dashboard.widgets": "dashboard.widgets.elements",
    "pipelines.admission": "pipelines.steps.admit",
    "pipelines.arrivals": "pipelines.steps.take_in",
    "pipelines.cli": "pumplab.cli",
    "pipelines.commands": "pumplab.commands",
    "pipelines.console": "pumplab.console",
    "pipelines.dagster_state": "pipelines.run.dagster_state",
    "pipelines.delivery": "pipelines.digest.delivery",
    "pipelines.digest": "pipelines.digest.summary",
    "pipelines.inbox": "pipelines.steps.scan",
    "pipelines.judging": "pipelines.steps.judge",
    "pipelines.loading": "pipelines.steps.load",
    "pipelines.monitoring": "pipelines.steps.statistics",
    "pipelines.output": "pumplab.output",
    "pipelines.readers.advice": "pipelines.readers.parsing.advice",
    "pipelines.readers.assembly": "pipelines.readers.records.assembly",
    "pipelines.readers.cells": "pipelines.readers.parsing.cells",
    "pipelines.readers.completeness": "pipelines.readers.columns.missing",
    "pipelines.readers.containers": "pipelines.readers.formats.zip_files",
    "pipelines.readers.conversion": "pipelines.readers.values.conversion",
    "pipelines.readers.dates": "pipelines.readers.parsing.dates",
    "pipelines.readers.doubts": "pipelines.readers.columns.resolver",
    "pipelines.readers.drafting": "pipelines.inspection.draft_profile",
    "pipelines.readers.eductor_cells": "pipelines.readers.tables.layouts.eductor_cells",
    "pipelines.readers.explaining": "pipelines.inspection.explanation",
    "pipelines.readers.formats.appearance": "pipelines.readers.formats.excel.appearance",
    "pipelines.readers.formats.calamine_sheets": "pipelines.readers.formats.excel.calamine_sheets",
    "pipelines.readers.formats.decoding": "pipelines.readers.formats.encoding",
    "pipelines.readers.formats.labview": "pipelines.readers.formats.lvm",
    "pipelines.readers.formats.vetting": "pipelines.readers.formats.excel.safety",
    "pipelines.readers.formats.workbook": "pipelines.readers.formats.excel.workbook",
    "pipelines.readers.general": "pipelines.readers.one_file",
    "pipelines.readers.grid": "pipelines.readers.parsing.grid",
    "pipelines.readers.headers": "pipelines.readers.tables.headers",
    "pipelines.readers.identity": "pipelines.readers.records.identity",
    "pipelines.readers.inspection": "pipelines.inspection",
    "pipelines.readers.layouts": "pipelines.readers.tables.layouts",
    "pipelines.readers.limits": "pipelines.readers.parsing.limits",
    "pipelines.readers.linking": "pipelines.readers.tables.linking",
    "pipelines.readers.meanings": "pipelines.readers.columns.ambiguous_names",
    "pipelines.readers.names": "pipelines.readers.parsing.names",
    "pipelines.readers.native": "pipelines.readers.forms",
    "pipelines.readers.numbers": "pipelines.readers.parsing.numbers",
    "pipelines.readers.pairs": "pipelines.readers.tables.pairs",
    "pipelines.readers.plan": "pipelines.readers.columns.plan",
    "pipelines.readers.planning": "pipelines.readers.columns.mapped_table",
    "pipelines.readers.plateaus": "pipelines.readers.records.plateaus",
    "pipelines.readers.plausibility": "pipelines.readers.records.plausibility",
    "pipelines.readers.raggedness": "pipelines.readers.values.ragged_rows",
    "pipelines.readers.recognition": "pipelines.readers.columns.recognition",
    "pipelines.readers.relevance": "pipelines.readers.columns.relevance",
    "pipelines.readers.sheets": "pipelines.readers.records.sheet_rows",
    "pipelines.readers.sideways": "pipelines.readers.tables.sideways",
    "pipelines.readers.slots": "pipelines.readers.columns.mapping",
    "pipelines.readers.spelling": "pipelines.readers.values.spelling",
    "pipelines.readers.structure": "pipelines.readers.tables.structure",
    "pipelines.readers.targets": "pipelines.readers.columns.table_kind",
    "pipelines.readers.tidying": "pipelines.readers.values.tidying",
    "pipelines.readers.unapplied": "pipelines.readers.columns.unapplied_corrections",
    "pipelines.readers.unused_promises": "pipelines.readers.columns.unused_ratings",
    "pipelines.run": "pipelines.run.context",
    "pipelines.run.cluster": "pipelines.parallel.cluster",
    "pipelines.run.ingestion": "pipelines.ingestion",
    "pipelines.run.threads": "pipelines.parallel.threads",
    "pipelines.run.workers": "pipelines.parallel.workers",
    "pipelines.servers": "pumplab.servers",
    "pipelines.staleness": "pipelines.steps.invalidate",
    "pipelines.workers": "pipelines.parallel.workers",
    "transforms.answers": "transforms.fields.yes_no",
    "transforms.assumptions": "transforms.kinds.assumptions",
    "transforms.batch_rules": "transforms.statistics.batch_rules",
    "transforms.catalogue_curves": "transforms.catalogue.curves",
    "transforms.catalogue_npshr": "transforms.catalogue.npshr",
    "transforms.contours": "transforms.fitting.contours",
    "transforms.correction": "transforms.physics.correction",
    "transforms.criteria": "transforms.core.criteria",
    "transforms.curves": "transforms.fitting.stored_curves",
    "transforms.datasheet": "transforms.comparison.datasheet",
    "transforms.discharge": "transforms.physics.discharge",
    "transforms.fitting": "transforms.fitting.fits",
    "transforms.history": "transforms.history.states",
    "transforms.history.serials": "transforms.core.serials",
    "transforms.history.units": "transforms.pumps.grouping",
    "transforms.hydraulics": "transforms.physics.hydraulics",
    "transforms.instruments": "transforms.sheets.instruments",
    "transforms.interpolation": "transforms.fitting.interpolation",
    "transforms.judgement": "transforms.core.judgement",
    "transforms.judging": "transforms.judging.all_kinds",
    "transforms.judging.assumptions": "transforms.kinds.assumptions",
    "transforms.judging.clashes": "transforms.fitting.estimate",
    "transforms.judging.conditions": "transforms.kinds.conditions",
    "transforms.judging.criteria": "transforms.core.criteria",
    "transforms.judging.instruments": "transforms.sheets.instruments",
    "transforms.judging.judgement": "transforms.core.judgement",
    "transforms.judging.needs": "transforms.kinds.needs",
    "transforms.judging.rules": "transforms.core.rules",
    "transforms.judging.series": "transforms.core.series",
    "transforms.judging.sweep": "transforms.sweeps.judge",
    "transforms.judging.sweep_bounds": "transforms.sweeps.bounds",
    "transforms.judging.sweep_series": "transforms.sweeps.series",
    "transforms.judging.withheld_verdicts": "transforms.sweeps.withheld_verdicts",
    "transforms.lookup": "transforms.fitting.lookup",
    "transforms.measures": "transforms.units.systems",
    "transforms.measuring": "transforms.judging.measuring",
    "transforms.needs": "transforms.kinds.needs",
    "transforms.npsh3": "transforms.physics.npsh3",
    "transforms.orifice": "transforms.physics.orifice",
    "transforms.outliers": "transforms.fitting.outliers",
    "transforms.physics.water": "transforms.units.water",
    "transforms.polynomials": "transforms.fitting.polynomials",
    "transforms.quantities": "transforms.units.quantities",
    "transforms.rating_review": "transforms.catalogue.rating_review",
    "transforms.ratings": "transforms.catalogue.ratings",
    "transforms.response_surface": "transforms.fitting.response_surface",
    "transforms.rules": "transforms.core.rules",
    "transforms.series": "transforms.core.series",
    "transforms.stated_ratings": "transforms.catalogue.stated_ratings",
    "transforms.statistics.alarms": "transforms.statistics.control.alarms",
    "transforms.statistics.baselines": "transforms.statistics.control.baselines",
    "transforms.statistics.capability": "transforms.statistics.control.capability",
    "transforms.statistics.causes": "transforms.statistics.diagnosis.causes",
    "transforms.statistics.changes": "transforms.statistics.diagnosis.changes",
    "transforms.statistics.constants": "transforms.statistics.control.constants",
    "transforms.statistics.control_charts": "transforms.statistics.control.control_charts",
    "transforms.statistics.phases": "transforms.statistics.control.phases",
    "transforms.statistics.rig_blame": "transforms.statistics.diagnosis.rig_blame",
    "transforms.statistics.rigs": "transforms.statistics.diagnosis.rigs",
    "transforms.statistics.stories": "transforms.statistics.diagnosis.stories",
    "transforms.statistics.wording": "transforms.statistics.diagnosis.wording",
    "transforms.sweep": "transforms.sweeps.judge",
    "transforms.sweep_series": "transforms.sweeps.series",
    "transforms.uncertainty": "transforms.judging.uncertainty",
    "transforms.units": "transforms.units.convert",
    "transforms.water": "transforms.units.water",
    "warehouse.archive": "warehouse.storage.archive",
    "warehouse.backup": "warehouse.storage.backup",
    "warehouse.batches": "warehouse.writes.batches",
    "warehouse.connection": "warehouse.storage.connection",
    "warehouse.draft": "warehouse.storage.draft",
    "warehouse.durable": "warehouse.storage.durable",
    "warehouse.exporting": "warehouse.queries.exporting",
    "warehouse.generations": "warehouse.storage.generations",
    "warehouse.loading": "warehouse.writes.loading",
    "warehouse.monitoring": "warehouse.queries.monitoring",
    "warehouse.queries.dossier": "warehouse.queries.pump_test",
    "warehouse.runs": "warehouse.storage.run_log",
    "warehouse.schema": "warehouse.schema.ddl",
    "warehouse.snapshot": "warehouse.storage.snapshot",
    "warehouse.tables": "warehouse.schema.tables",
    "warehouse.user_sql": "warehouse.queries.user_sql",
    "warehouse.verdicts": "warehouse.writes.verdicts",
    "warehouse.versions": "warehouse.schema.versions",
}


def present_name(name: str) -> str:
    if name in MOVED:
        return MOVED[name]
    package, _, module = name.rpartition(".")
    return f"{MOVED[package]}.{module}" if package in MOVED and not _is_replaced_by_package(package) else name


def _is_replaced_by_package(name: str) -> bool:
    return MOVED[name].startswith(f"{name}.")


class _OldNames:
    """An importer that hands out the present module itself, so that both names share its classes and state."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if present_name(name) == name or (name in MOVED and _is_replaced_by_package(name)):
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(present_name(module.__name__))


def old_contents(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package that took a module's name: it still gives what that module held."""

    def look_up(name: str) -> Any:
        is_submodule = PathFinder.find_spec(f"{package}.{name}", sys.modules[package].__path__) is not None
        if is_submodule or name.startswith("__"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(MOVED[package]), name)

    return look_up


sys.meta_path.insert(0, _OldNames())
