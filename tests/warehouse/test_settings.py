import pytest

from transforms.errors import Refusal
from warehouse.settings import load_settings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[schedule]\ntimezon = 'UTC'",
            '"schedule.timezon" is not a setting. Did you mean "schedule.timezone"',
        ),
        ("[shedule]\ntime = '02:00'", 'Did you mean "schedule"'),
        ("[schedule]\ntime = '25:00'", '"schedule.time" is wrong'),
        ("[schedule]\ntime = 2", 'write the time like "02:00"'),
        ("[schedule]\ntimezone = 'Mars/Olympus'", "not a known time zone"),
        ("[digest]\nsmtp_host = 'localhost'", "mail needs all of"),
        ("[digest]\nsmtp_password = 'x'", '"digest.smtp_password" is not a setting'),
        ("[judging.grades.X]\nflow_pct = [5, -5]\nhead_pct = [-3, 3]", "judging.grades.X.flow_pct"),
        ("[judging]\nnpsh_exponent = nan", "judging.npsh_exponent"),
        ("time = ", "not valid TOML"),
    ],
)
def test_a_wrong_setting_is_named(lab, text, words):
    lab.home.settings_file.write_text(text)
    with pytest.raises(Refusal, match=r"pumplab\.toml") as refusal:
        load_settings(lab.home)
    assert words in str(refusal.value)
