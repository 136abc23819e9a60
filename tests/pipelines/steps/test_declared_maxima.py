"""A limit or a failure is not lost by a later test that leaves it out."""

from tests.lab import catalogue, pump_file

LIMIT = {"Max vibration [mm/s]": 4.5}
STUDY = {"Study": "Trial"}


def shaking(speed_mm_s):
    return {"Vibration [mm/s]": speed_mm_s}


HISTORIES = {
    "over a forgotten limit": ([shaking(3) | LIMIT, shaking(7)], "suspect"),
    "under a forgotten limit": ([shaking(3) | LIMIT, shaking(4)], "conforms"),
    "met, then not measured": ([shaking(3) | LIMIT, {}], "conforms"),
    "never measured": ([LIMIT, {}], "suspect"),
    "leak in a study": ([{}, STUDY | {"Seal leakage": "yes"}, {}], "suspect"),
    "leak in a study, then tight": ([STUDY | {"Seal leakage": "yes"}, {"Seal leakage": "no"}], "conforms"),
    "study, then a wider limit": ([STUDY | shaking(7) | LIMIT, shaking(7) | {"Max vibration [mm/s]": 8}], "suspect"),
    "second point": ([shaking(3) | LIMIT | {"Vibration NDE [mm/s]": 9}], "undecided"),
    "limit without unit": ([shaking(7) | {"Vibration limit": 4.5}], "undecided"),
}


def test_a_pump_conforms_only_where_each_limit_is_shown_to_be_met(lab):
    lab.drop("catalogue.csv", catalogue())
    for number, (tests, _) in enumerate(HISTORIES.values()):
        for day, above in enumerate(tests, start=1):
            name, dated = f"T{number}-{day}", above | {"Tested at": f"2026-03-0{day} 10:00"}
            lab.drop(
                f"{name}.csv", pump_file(name, 1 + (10 * day + number) / 3000, serial=f"SN7310{number}", above=dated)
            )
    lab.ingest()
    statuses = [status for (status,) in lab.rows("SELECT status FROM units ORDER BY serial")]
    assert dict(zip(HISTORIES, statuses, strict=True)) == {name: status for name, (_, status) in HISTORIES.items()}
