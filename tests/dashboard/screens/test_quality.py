def test_a_file_set_aside_has_its_row_and_cause(show, awkward_lab):
    shown = show(awkward_lab, "quality")
    (row,) = shown.table("set aside")
    assert row["File"] == "bad.csv"
    assert row["What is wrong, and what to do"].startswith('row 15: flow "1x3" is not a number')
    assert "1 file needs your help" in shown.text
    assert shown.html.xpath("//a[text()='bad.csv']/@href")[0].startswith("./add?file=bad.csv")


def test_voided_and_superseded_tests_are_listed(show, awkward_lab):
    shown = show(awkward_lab, "quality")
    rows = {row["Test"]: (row["State"], row["Reason"]) for row in shown.table("retired tests")}
    assert rows == {"T-5": ("voided", "Gauge stuck"), "T-4": ("superseded", "–")}
    assert (shown.facts["Tests voided"], shown.facts["Files set aside"]) == ("1", "1")


def test_findings_are_narrowed_by_kind_and_by_text(show, awkward_lab):
    shown = show(awkward_lab, "quality")
    assert len(shown.table("findings")) == awkward_lab.value("SELECT count(*) FROM findings")
    shown.app.selectbox[0].select("shared_test_id")
    assert [row["Test"] for row in shown.run().table("findings")] == ["TWIN", "TWIN"]
    assert {row["File"] for row in show(awkward_lab, "quality", find="SHORT.csv").table("findings")} == {"short.csv"}


def test_data_docs_are_built_when_asked_for(show, awkward_lab):
    shown = show(awkward_lab, "quality", run=1)
    assert not shown.app.get("iframe")
    next(button for button in shown.app.button if button.label == "Open Data Docs").click()
    (docs,) = shown.run().app.get("iframe")
    assert "Checks of run 1" in docs.proto.srcdoc and "Efficiency is at most 100 %" in docs.proto.srcdoc
