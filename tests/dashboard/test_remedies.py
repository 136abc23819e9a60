import pytest

from pipelines.inspection.examine import examine
from transforms.findings import page_message

ROWS = "0,40,5\n50,37.5,8.2\n100,30,11.4\n125,24.4,13\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Flow,Head [m],Shaft power [kW]\n" + ROWS, "If this is right, say so on the Add data page."),
        ("Flow [m3/h],Head [m],Shaft power [W]\n" + ROWS, "If this is right, say so on the Add data page."),
        ("Flow [m3/h],Suction pressure [kPa]\n0,-8\n5,-9\n9,-10\n", "name their column on the Add data page."),
        ("Flow [m3/h],Head [foo]\n0,40\n50,37\n100,30\n", "choose it on the Add data page."),
        ("Date,03/04/2026\n\nFlow [m3/h],Head [m],Shaft power [kW]\n" + ROWS, "Choose which on the Add data page"),
        ("Flow [m3/h],Head [m],Power [kW]\n" + ROWS, '"Power [kW]" as motor input in kW.'),
    ],
)
def test_no_profile_is_quoted_where_a_drop_down_will_do(text, expected):
    messages = examine(f"Model,P\nSerial,7\n{'' if 'Date' in text else chr(10)}{text}".encode(), "a.csv").findings
    said = " ".join(messages.select(page_message(messages)).to_series())
    assert expected in said
    assert " = " not in said and "in a profile" not in said
