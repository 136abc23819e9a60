import pytest

from tests.statistics_lab import studied
from warehouse.home import Home


@pytest.fixture
def study(tmp_path):
    drafts = []

    def run(tests, *attributes, **options):
        while drafts:
            drafts.pop().close()
        drafts.append(studied(Home(tmp_path), tests, *attributes, **options))
        return drafts[0]

    yield run
    while drafts:
        drafts.pop().close()
