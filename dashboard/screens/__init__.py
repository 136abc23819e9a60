"""The dashboard's pages. Each is one module here with one `Screen`; dashboard/menu.py says where it is found."""

from collections.abc import Callable
from dataclasses import dataclass

from dashboard.visit import Visit

SECTIONS = ("Production", "Products", "Tools", "Data")


@dataclass(frozen=True)
class Screen:
    path: str  # in the address; empty for the first page
    title: str
    section: str  # a screen that the menu does not name gets a link under this heading
    order: int  # within the section
    show: Callable[[Visit], None]
    icon: str | None = None  # such as ":material/search:"
