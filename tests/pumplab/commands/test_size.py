import json
import re
import shlex

import pytest

from pumplab.cli import main
from tests.lab import REPOSITORY, SAMPLES, Lab


@pytest.fixture(scope="module")
def all_samples(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("all_samples"))
    lab.ingest(SAMPLES)
    return lab


def size(lab, *options):
    return main(["size", *options, "--home", str(lab.home.root)])


def test_all_samples_load_in_one_run_except_the_damaged_chart(all_samples):
    aside = all_samples.rows("SELECT path, reason FROM files WHERE status = 'quarantined'")
    assert [(path.endswith("chart_damaged.csv"), "5–19, 24–36" in reason) for path, reason in aside] == [(True, True)]
    loaded = all_samples.value("SELECT count(*) FROM files WHERE status = 'loaded'")
    assert loaded == len(list(SAMPLES.rglob("*.csv"))) - 2  # expected.csv is no lab's file
    kinds = dict(all_samples.rows("SELECT test_type, count(*) FROM tests GROUP BY ALL"))
    assert kinds == {"centrifugal": 6, "jet": 5, "cavitation": 1, "booster": 1, "experiment": 1}
    assert all_samples.value("SELECT npsh3_m FROM tests WHERE test_id = 'T-N1'") == pytest.approx(3.2, abs=0.03)


def test_shows_choice_working_rejections_and_dimensions(all_samples, capsys):
    duty = ("--flow", "12 gpm", "--lift", "-10 ft", "--head", "10 ft", "--pressure", "50 psig")
    assert size(all_samples, *duty) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Use LL 1 1/4: at 50 psig it pumps 12.87 gpm, and uses 10.42 gpm.")
    assert all(text in printed for text in ("12 gpm ÷ 21 gpm = 0.5714", "LH: Its chart does not", "A 9 in"))


@pytest.mark.parametrize(
    ("options", "name", "flows"),
    [
        ("solids --units us --flow 5 --head 20", "LM 2 1/2", (72.9, 76.1)),
        (
            "steam --units us --flow 52 --lift -10 --head 30 --pressure 120 --temperature 120",
            "GL 2",
            (65.5, 710),
        ),
        (
            "liquid --units metric --flow 2.7 --lift -3.05 --head 3.05 --pressure 3.45bar",
            "LL 1 1/4",
            (2.924, 2.367),
        ),
    ],
)
def test_answers_in_json(all_samples, capsys, options, name, flows):
    assert size(all_samples, *options.split(), "--format", "json") == 0
    answer = json.loads(capsys.readouterr().out)
    assert f"{answer['model']} {answer['size']}" == name
    assert (answer["suction_flow"], answer["motive_flow"]) == pytest.approx(flows, rel=4e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--flow 12 --lift 0ft --head 10ft --pressure 50psig", "has no unit"),
        ("--units us --flow 12 --lift 10 --head 30 --pressure 100", "never extrapolated"),
    ],
)
def test_refuses(all_samples, capsys, options, cause):
    assert size(all_samples, *options.split()) == 1
    assert cause in capsys.readouterr().err


def test_the_manuals_examples(all_samples, capsys):
    manual = (REPOSITORY / "docs/other-tests.md").read_text(encoding="utf-8")
    choices = []
    for options in re.findall(r"^pumplab size (.*)", manual, re.MULTILINE):
        size(all_samples, *shlex.split(options))
        choices.append(capsys.readouterr().out.partition(":")[0])
    assert choices == ["Use LL 1 1/4", "Use LM 2 1/2", "Use GL 2"]


@pytest.mark.parametrize("options", ["solids --flow 5 --head 20", "--flow 30 --lift -7 --head 12 --pressure 45"])
def test_the_demo_has_charts_to_size_from(demo_lab, options):
    assert size(demo_lab, "--units", "us", *options.split()) == 0
