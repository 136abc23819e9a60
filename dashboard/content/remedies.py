"""Findings with their remedies, as the Add data page lists them."""

import polars as pl

from transforms.findings import page_message

c = pl.col
_MOST_ALIKE = 4


def listed_findings(findings: pl.DataFrame) -> str:
    """One line for each finding. Where many have the same code, only the first is listed."""
    findings = findings.with_columns(alike=pl.len().over("code"), message=page_message(findings, is_on_add_data=True))
    is_first = c("code").is_first_distinct()
    has_several_tests = findings["test_id"].drop_nulls().n_unique() > 1
    lines = []
    for finding in findings.filter(is_first | (c("alike") <= _MOST_ALIKE)).iter_rows(named=True):
        test_id = finding["test_id"] if has_several_tests else None
        places = (("sheet", finding["sheet"]), ("test", test_id), ("row", finding["source_row"]))
        place = ", ".join(f"{word} {value}" for word, value in places if value is not None)
        message = finding["message"]
        line = f"{place}: {message}" if place else message
        more = f" ({finding['alike'] - 1:,} more like this.)" if finding["alike"] > _MOST_ALIKE else ""
        lines.append(line[:1].upper() + line[1:] + more)
    return "\n".join(dict.fromkeys(lines))
