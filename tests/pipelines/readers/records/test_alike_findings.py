"""Findings are alike by what they are about, whatever their cells hold."""

from tests.bench import read


def test_cells_of_one_column_are_said_once_and_another_column_apart():
    rows = "".join(f"T{n},{n} l/s,30\nU{n},50,{n} ft\n" for n in range(1, 5))
    messages = read(f"Test ID,Flow [m3/h],Head [m]\nV,60,28\n{rows}").findings.filter(code="bad_unit")["message"]
    assert [message.split()[0] for message in messages] == ["flow", "head"]
    assert messages.str.ends_with("The same holds in 3 more places.").all()


def test_a_quotation_mark_in_the_cell_does_not_keep_findings_apart():
    rows = "".join(f'"WELL {inches}"" {letter}",2900,,\n' for inches, letter in enumerate("ABC", 2))
    findings = read(f"Model,Rated speed [rpm],Rated flow [m3/h],Rated head [m]\nNM-50,2900,80,40\n{rows}").findings
    assert findings.filter(code="empty_rating")["message"].item().endswith("The same holds in 2 more places.")
