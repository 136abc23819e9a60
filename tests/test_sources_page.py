import re

from tests.lab import REPOSITORY


def test_every_place_that_the_table_of_sources_names_exists():
    paths = re.findall(r"`(\w+/[\w/.]*)`", (REPOSITORY / "docs/sources.md").read_text(encoding="utf-8"))
    assert paths
    assert [path for path in paths if not (REPOSITORY / path).exists()] == []
