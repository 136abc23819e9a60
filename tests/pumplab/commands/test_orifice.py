import json

import pytest

from pumplab.cli import main

TWIN = "--delivery-pipe 50 --pressure-pipe 40 --field-length 30 --rig-length 3"
PACKER = (
    "--delivery-pipe 50 --pressure-pipe 50 --outer-pipe 80 --outer-bore 80.8 "
    "--field-length 33 --rig-length 6 --field-annulus 29 --rig-annulus 3"
)


@pytest.mark.parametrize(
    ("options", "plates_mm", "equivalent_m"),
    [
        (TWIN, [32.17, 24.86], None),
        (f"{TWIN} --k 0.9", [32.99, 24.86], None),
        (PACKER, [32.17, 26.42], 63.39),
        (
            "--units us --delivery-pipe 2 --pressure-pipe 1.5 --field-length 98.43 --rig-length 3m",
            [32.17, 24.86],
            None,
        ),
    ],
)
def test_examples_of_annex_c(capsys, options, plates_mm, equivalent_m):
    assert main(["orifice", *options.split(), "--format", "json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert [plate["plate_bore_mm"] for plate in answer["plates"]] == pytest.approx(plates_mm, abs=0.006)
    assert answer["annulus_equivalent_m"] == pytest.approx(equivalent_m, abs=0.006)


def test_shows_its_working(capsys):
    main(["orifice", *PACKER.split()])
    printed = capsys.readouterr().out
    assert "Plate in the pressure pipe: 26.42 mm" in printed
    assert "64.39 m" in printed


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (f"{TWIN} --delivery-pipe 45", "nominal size of Table 4"),
        (f"{TWIN} --rig-length 30", "no plate can make up"),
        (f"{TWIN} --rig-length -1", "must lie between 0 m and 1000 m"),
        (f"{TWIN} --k 0", "must lie between 0.1 and 1."),
        (f"{TWIN} --outer-pipe 80", "length of concentric pipe"),
        (f"{PACKER} --outer-bore 60", "does not fit"),
        (f"{PACKER} --field-annulus 34", "cannot be longer"),
    ],
)
def test_refuses(capsys, options, cause):
    assert main(["orifice", *options.split()]) == 1
    assert cause in capsys.readouterr().err
