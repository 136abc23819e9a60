"""The proposals for a whole file: those of the first table that has any, kept from spoiling the others."""

from dataclasses import replace
from functools import cache

from pipelines.readers.columns.corrected_remarks import MAY_BE_CORRECTED
from pipelines.readers.columns.mapped_table import MappedTable, Place
from pipelines.readers.columns.plan import FIELD, NO_UNIT, TESTS
from pipelines.readers.one_file import FileReader
from pipelines.readers.readout import Readout
from pipelines.readers.records.assembly import assemble
from pipelines.readers.records.catalogue_check import propose_units
from pipelines.readers.values.conversion import convert
from pipelines.readers.values.proposals import Line, Proposal
from pipelines.readers.values.tidying import TidyTable, block_of, proof_for, proposals_for
from transforms.remedies import GUESS, SetColumns

_MOST_TABLES_SEARCHED = 5  # of those that load; the sheets of a long workbook are alike


def _against_the_headings(mapped: MappedTable) -> list[Proposal]:
    """The table loads, but its arithmetic shows that flow or head is read from the wrong column."""
    read = {each.name: each.key for each in mapped.plan.columns if each.use == FIELD and each.name in ("flow", "head")}
    proved = proof_for(mapped)
    if proved and any(line.key in read.values() or line.field in read for line in proved.lines):
        return [proved]
    return []


def _as_corrected(mapped: MappedTable) -> list[Proposal]:
    """The lines that the warning of results which may be corrected already gives."""
    remedies = (
        each for finding in mapped.plan.findings if finding.code == MAY_BE_CORRECTED for each in finding.remedies
    )
    reason = "A title or a remark suggests that these results are corrected to rated speed already."
    return [
        Proposal(
            tuple(Line(line.key, line.field, (line.unit or "").removesuffix(GUESS), True) for line in remedy.lines),
            reason,
        )
        for remedy in remedies
        if isinstance(remedy, SetColumns)
    ]


def _other_units(tidy: TidyTable) -> list[Proposal]:
    block = block_of(tidy.plan.core, [tidy])
    return assemble(block).proposals if block.plan.target == TESTS else propose_units(convert(block)[0], block.plan, [])


def _reaches(proposal: Proposal, mapped: MappedTable) -> bool:
    """Whether one of its lines would change a column that this table reads."""
    read = [(position, each) for position, each in enumerate(mapped.plan.columns, 1) if each.use == FIELD]
    keys = {key for position, each in read for key in (each.key, f"#{position}")}
    return proposal.section == "columns" and any(line.key in keys for line in proposal.lines)


def proposals_for_file(reader: FileReader, readout: Readout) -> list[Proposal]:
    """To let a table load, to mend its result, or to use a column that is left out."""
    tables = dict(zip(reader.mapped, reader.reading.tables, strict=False))
    loaded = [mapped for mapped, tidy in tables.items() if not tidy.is_refused]
    codes = set(readout.findings["code"])
    is_doubted = readout.tests["remedy"].count() or codes & {"wrong_unit", "gauges_differ"}

    @cache
    def mending(mapped: MappedTable) -> list[Proposal]:
        if tables[mapped].is_refused or tables[mapped].proposals:
            return tables[mapped].proposals
        proved = _against_the_headings(mapped) if is_doubted or mapped in loaded[:_MOST_TABLES_SEARCHED] else []
        return proved or _as_corrected(mapped) or (_other_units(tables[mapped]) if is_doubted else [])

    def placed(proposal: Proposal, own: MappedTable) -> Proposal:
        reached = (other for other in tables if other is not own and _reaches(proposal, other))
        spoils = any(proposal.choices not in [each.choices for each in mending(other)] for other in reached)
        return replace(proposal, place=own.place if spoils else Place())

    for mapped in sorted(tables, key=lambda mapped: not tables[mapped].proposals):
        if proposals := mending(mapped):
            return [placed(proposal, mapped) for proposal in proposals]
    for mapped in loaded:
        if any(each.why == NO_UNIT for each in mapped.plan.keyed.values()):
            return [placed(proposal, mapped) for proposal in proposals_for(mapped)]
    return []
