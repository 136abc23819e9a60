"""The report of one test: by DRS 249 for a centrifugal pump, by IS 12225 for a jet pump, else plain."""

from dashboard.content.blocks import Block, Facts, Heading, Paragraph, section
from dashboard.content.pump_test import guarantee, record, results, verdict
from dashboard.reports.jet_table import TABLE_3_FIELDS, jet_particulars, table_3
from dashboard.reports.printing import Report
from transforms.core.rules import Rules
from transforms.errors import Refusal
from transforms.statistics.diagnosis.wording import counted
from transforms.units.systems import Units
from warehouse.queries.pump_test import Dossier, newest_tests, read_dossier, retired_tests
from warehouse.settings import Settings
from warehouse.storage.connection import Database
from warehouse.storage.snapshot import Snapshot

_ENGINEER_ATTRIBUTES = ("test_engineer", "engineer", "tested_by")
_SIGNATURES = "Name and signature of test engineers"


def find_test(database: Snapshot, test_id: str | None, test_key: int | None) -> Dossier:
    if test_id is not None:
        found = newest_tests(database, test_id)
        if found.height > 1:
            choices = found.head(20).select("test_key", "serial", "tested_at", "source_file").iter_rows()
            lines = ("  --key " + "  ".join(str(cell) for cell in row if cell) for row in choices)
            raise Refusal("\n".join([f'Several tests have the id "{test_id}". Choose one:', *lines]))
        test_key = found["test_key"][0] if found.height else None
    dossier = None if test_key is None else read_dossier(database, test_key)
    if dossier:
        return dossier
    name = test_key if test_id is None else test_id
    retired = retired_tests(database, test_key, test_id)
    if retired.height:
        raise Refusal(f'Test "{name}" is {retired["state"][0]} and no longer counts, so it has no report.')
    listing = database.home.command("sql", "SELECT test_id FROM tests")
    raise Refusal(f'There is no test "{name}". To list them: {listing}')


def single_test_report(database: Database, dossier: Dossier, settings: Settings, units: Units) -> Report:
    kind = dossier.kind.name
    units = units.for_kind(kind)
    if kind == "centrifugal":
        body = _centrifugal(database, dossier, settings, units)
    else:
        make_body = _jet if kind == "jet" else _any_kind
        body = make_body(dossier, settings.judging, units)
        body += [*section("Observations", _observations(dossier, units)), Heading(_SIGNATURES)]
    return Report(
        "Test report",
        dossier.test["test_id"],
        [
            verdict.verdict_notice(dossier, units),
            *verdict.warnings(dossier),
            *verdict.other_failures(dossier),
            *record.corrections(dossier),
            *body,
        ],
        units,
        signatories=signatories(dossier),
        is_synthetic=dossier.is_synthetic,
        is_landscape=kind == "jet",
    )


def signatories(dossier: Dossier, *, with_operator: bool = True) -> list[tuple[str, str]]:
    """Roles and names under the signature lines. Leave the operator out for a customer: that code is internal."""
    names = (*_ENGINEER_ATTRIBUTES, "operator") if with_operator else _ENGINEER_ATTRIBUTES
    given = [dossier.attributes[name] for name in names if dossier.attributes.get(name)]
    return [("Test engineer", given[0] if given else ""), ("Approved by", "")]


def _observations(dossier: Dossier, units: Units) -> list[Block]:
    notes = verdict.findings(dossier, "error", "warning", "info")
    return [
        record.surroundings(dossier, units),
        Paragraph("\n".join(notes) or "The checks of the data found nothing."),
        *record.source(dossier),
    ]


def _any_kind(dossier: Dossier, rules: Rules, units: Units) -> list[Block]:
    return [
        record.identity(dossier, units),
        *record.attributes(dossier),
        *section("Criteria", verdict.criteria_table(dossier, units)),
        *section("Results", [*results.figures(dossier, units), *results.charts(dossier, units, rules)]),
        *section("Raw readings", record.readings(dossier, units)),
        *section("Points", results.points_table(dossier)),
        *section("Method", [*record.assumptions(dossier), *record.instruments(dossier)]),
        *section("Rating", guarantee.guarantee(dossier, units)),
    ]


def _jet(dossier: Dossier, rules: Rules, units: Units) -> list[Block]:
    judged = verdict.criteria_table(dossier, units) or [Paragraph("No data: the test was not judged.")]
    figures = [*results.key_figures(dossier, units), *results.figures(dossier, units)]
    others = [*record.readings(dossier, units, without=TABLE_3_FIELDS), *record.attributes(dossier)]
    return [
        Heading("Test report for centrifugal jet pump (IS 12225, Table 3)"),
        jet_particulars(dossier, units),
        *table_3(dossier, rules, units),
        *section("Performance curves (IS 12225, 9.2)", results.charts(dossier, units, rules)),
        *section("Tolerances (IS 12225, clause 11)", judged),
        *section("Curves and figures", [*results.equations(dossier, units), *figures]),
        *section("Other records of the test", others),
        *section("Method", [*record.assumptions(dossier), *record.instruments(dossier)]),
        *section("Rating", guarantee.guarantee(dossier, units)),
    ]


def _verification(dossier: Dossier) -> Paragraph:
    found = "; ".join(filter(None, (dossier.test.get(name) for name in ("verification", "verification_remark"))))
    return Paragraph(f"Verification of the maker's technical data (DRS 249, 5.1): {found or 'not recorded'}.")


def _latest_of_pump(database: Database, dossier: Dossier, test_type: str) -> Dossier | None:
    keys = dossier.unit_tests.filter(test_type=test_type)["test_key"]
    return read_dossier(database, keys[0]) if keys.len() else None


def _centrifugal(database: Database, dossier: Dossier, settings: Settings, units: Units) -> list[Block]:
    """The twelve parts of DRS 249 6.1, in its order."""
    test, rules = dossier.test, settings.judging
    cavitation, priming = (_latest_of_pump(database, dossier, kind) for kind in ("cavitation", "priming"))
    purpose = "To measure the performance of one pump " + (
        "at its duty point" if test["is_duty_only"] else "over its range of flow"
    )
    if test["verdict"] != "unrated":
        purpose += f", and to judge it against its guarantee by {verdict.standard_text(dossier)}"
    method = Paragraph(
        f"The pump was run at {counted(test['point_count'], 'point')}. Total head, power and efficiency are worked "
        "out as in DRS 249, Annex C; a file's own figure is taken only where it lacks the readings. "
        "Beyond the tested flows the curve is bounded, and a verdict is given only where both bounds agree."
    )
    performance = [
        *section("Criteria", verdict.criteria_table(dossier, units), 3),
        *results.key_figures(dossier, units),
        *section("Raw readings", record.readings(dossier, units), 3),
        *section("Measured and corrected points", results.points_table(dossier), 3),
        *section("Curves", results.charts(dossier, units, rules, cavitation), 3),
        *results.equations(dossier, units),
    ]
    title = "Performance test of a centrifugal pump"
    if test["model"]:
        title += f", model {test['model']}"
    parts: dict[str, list[Block]] = {
        "Name of testing agency": [Paragraph(settings.lab.name or "Not given.")],
        "Test report number": [Paragraph(test["test_id"])],
        "Title": [Paragraph(title)],
        "Purpose and scope of test": [Paragraph(f"{purpose}. The results hold for this pump only.")],
        "Methods of test": [method, *record.assumptions(dossier), *record.instruments(dossier)],
        "Description of the pump": [
            record.identity(dossier, units),
            *record.attributes(dossier),
            _verification(dossier),
        ],
        "Table 1 – Centrifugal pump specifications": guarantee.guarantee(dossier, units),
        "Table 2 – Results of performance test": performance,
        "Table 3 – Results of cavitation test": _companion(cavitation, "cavitation", rules, units),
        "Results of priming test": _companion(priming, "priming", rules, units),
        "Observations": _observations(dossier, units),
        _SIGNATURES: [],
    }
    blocks: list[Block] = []
    for letter, (name, content) in zip("abcdefghijkl", parts.items(), strict=True):
        blocks += [Heading(f"{letter}) {name}"), *content]
    return blocks


def _companion(dossier: Dossier | None, test_type: str, rules: Rules, units: Units) -> list[Block]:
    """Another test of the same pump, as a part of the report."""
    if dossier is None:
        return [Paragraph(f"No data: no {test_type} test of this pump is on record.")]
    where_and_when = [
        (record.title_of(name), record.stated(dossier.test[name], "", units)) for name in ("rig", "tested_at")
    ]
    return [
        Facts([("Test", dossier.test["test_id"]), *where_and_when]),
        verdict.verdict_notice(dossier, units),
        *verdict.warnings(dossier),
        *verdict.criteria_table(dossier, units),
        *results.figures(dossier, units),
        *record.readings(dossier, units),
        *results.points_table(dossier),
        *results.charts(dossier, units, rules),
        record.surroundings(dossier, units),
        *record.assumptions(dossier),
        *record.source(dossier),
    ]
