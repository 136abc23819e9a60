import csv
import re

from tests.lab import REPOSITORY


def test_every_place_that_the_table_of_sources_names_exists():
    rows = csv.DictReader((REPOSITORY / "docs/sources.csv").read_text(encoding="utf-8-sig").splitlines())
    paths = [path for row in rows for path in re.findall(r"\w+/[\w/.]*", row["Where"])]
    assert paths
    assert [path for path in paths if not (REPOSITORY / path).exists()] == []


def test_every_link_of_the_manual_leads_to_a_file_and_its_heading():
    broken = []
    for page in (REPOSITORY / "README.md", *(REPOSITORY / "docs").glob("*.md")):
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            text = target.read_text(encoding="utf-8") if anchor and target.exists() else ""
            titles = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
            anchors = {"", *(re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles)}
            if not target.exists() or anchor not in anchors:
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []
