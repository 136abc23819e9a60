from tests.lab import catalogue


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


def test_pages_word_a_files_faults_and_remedies_for_themselves(show, lab):
    above, table = "Serial,7\nModel,P-1\n\n", "Flow [m3/h],Head [m]\n0,40\n50,37\n100,30\n125,24\n"
    lab.drop("catalogue.csv", catalogue())
    lab.drop("slow.csv", f"Test ID,T-1\n{above}{table}")
    lab.drop("a.csv", f'Test ID,T-2\n{above}{table}130,"a.csv: 2"\n140,x\n')
    lab.ingest()

    (row,) = show(lab, "quality").table("set aside")
    assert row["What is wrong, and what to do"].startswith('row 10: head "a.csv: 2" is not a number.')
    assert row["What is wrong, and what to do"].count("a.csv") == 1

    page = show(lab, "test", id="T-1").text
    assert "Add the speed to the file, or give the speed on the Add data page." in page
    assert "in a profile" not in page
    stored = lab.value("SELECT message FROM findings WHERE code = 'no_speed'")
    assert stored.endswith('Add the speed to the file, or a line such as speed = "2900 rpm" under [test] in a profile.')
