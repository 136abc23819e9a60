"""The side bar's links. Each opens one page, whose parts are screens with addresses of their own."""

from typing import NamedTuple


class Link(NamedTuple):
    title: str
    icon: str
    parts: dict[str, str]  # from a screen's path to the name of its tab; the link opens the first

    @property
    def path(self) -> str:
        return next(iter(self.parts))


TO_DO = Link("To do", ":material/checklist:", {"": "", "worklist": ""})
MODELS = Link(
    "Models",
    ":material/stacked_line_chart:",
    {"trends": "Trend", "models": "Curves", "honesty": "Claims", "energy": "Energy indices", "odd": "Odd pumps"},
)
CHOOSE = Link("Choose a pump", ":material/target:", {"duty": "For a duty", "calculators": "Calculators"})
DATA = Link(
    "Data",
    ":material/database:",
    {
        "add": "Add data",
        "quality": "Problems",
        "doubt": "Tests left out",
        "runs": "Runs",
        "audit": "Audit log",
        "settings": "Settings",
    },
)
MENU = (
    TO_DO,
    Link("Type a test", ":material/keyboard:", {"type": ""}),
    Link("Compare production", ":material/compare_arrows:", {"compare": ""}),
    MODELS,
    Link("Families", ":material/account_tree:", {"families": ""}),
    CHOOSE,
    Link("Rigs", ":material/speed:", {"rigs": ""}),
    Link("Monthly review", ":material/calendar_month:", {"review": ""}),
    DATA,
)
# These are reached by the search box and by links.
UNLISTED = ("search", "test", "pump", "batch")


def link_of(path: str) -> Link | None:
    return next((link for link in MENU if path in link.parts), None)
