"""Great Expectations' Data Docs for one run, as a single page that loads nothing.

The page that Great Expectations builds fetches scripts, fonts and a logo from six hosts. So we render only its
sections, and put them in our own page. The renderers are not part of its public API. They are used only here,
tests/expectations/test_checks.py fails if they change, and pyproject.toml caps the version.
"""

from html import escape
from importlib.resources import files
from typing import Any

import polars as pl

from expectations.engine import SUITES, Bound, suite_of

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title><style>{style}</style></head>
<body><h1>{title}</h1><p>Data Docs by Great Expectations, for the data that this run read or judged.</p>{body}</body>
</html>"""


def _validation(name: str, results: pl.DataFrame, run_name: str) -> Any:
    """The suite's result as Great Expectations had it, summed over the run's chunks."""
    rows = results.to_dicts()
    bounds = [Bound(name, None, row["low"], row["high"], row["name"], row["description"]) for row in rows]
    suite = suite_of(name, bounds)
    from great_expectations.core import ExpectationSuiteValidationResult, ExpectationValidationResult, RunIdentifier

    outcomes = [
        ExpectationValidationResult(
            success=not row["at_fault"],
            expectation_config=expectation.configuration,
            result={
                "element_count": row["checked"],
                "unexpected_count": row["at_fault"],
                "unexpected_percent": 100 * row["at_fault"] / row["checked"],
                "partial_unexpected_list": [f"{row['example']:.4g}"] if row["at_fault"] else [],
            },
        )
        for expectation, row in zip(suite.expectations, rows, strict=True)
    ]
    met = sum(bool(outcome.success) for outcome in outcomes)
    statistics = {
        "evaluated_expectations": len(rows),
        "successful_expectations": met,
        "unsuccessful_expectations": len(rows) - met,
        "success_percent": 100 * met / len(rows),
    }
    meta = {"run_id": RunIdentifier(run_name), "great_expectations_version": ""}
    return ExpectationSuiteValidationResult(met == len(rows), outcomes, name, statistics=statistics, meta=meta)


def _suite_html(name: str, results: pl.DataFrame, run_name: str) -> str:
    validation = _validation(name, results, run_name)
    from great_expectations.render.renderer import ValidationResultsPageRenderer
    from great_expectations.render.view import DefaultJinjaSectionView

    # The first section is an overview, with links into a site that is not here.
    sections = ValidationResultsPageRenderer().render(validation).sections[1:]
    view = DefaultJinjaSectionView()
    tables = "".join(
        view.render({"section": section.to_json_dict(), "section_loop": {"index": f"{name}-{number}"}})
        for number, section in enumerate(sections)
    )
    met = f"{validation.statistics['successful_expectations']} of {results.height} expectations met"
    css_class = "met" if validation.success else "unmet"
    unfolded = "" if validation.success else "open"
    heading = f'<summary>{escape(name)} <span class="{css_class}">{met}</span></summary>'
    return f"<details {unfolded}>{heading}<p>{escape(SUITES[name])}.</p>{tables}</details>"


def data_docs(results: pl.DataFrame, run_name: str) -> str:
    """From one run's rows of the view `check_results`."""
    by_suite = results.partition_by("suite", as_dict=True)
    body = "".join(_suite_html(name, by_suite[name,], run_name) for name in SUITES if (name,) in by_suite)
    style = (files("expectations") / "data_docs.css").read_text(encoding="utf-8")
    return _PAGE.format(title=escape(run_name), style=style, body=body)
