"""The dashboard's pages. Each is one module here with one `Screen`."""

from collections.abc import Callable
from dataclasses import dataclass

from dashboard.visit import Visit

SECTIONS = ("Production", "Products", "Tools", "Data")


@dataclass(frozen=True)
class Screen:
    path: str  # in the address; empty for the first page
    title: str
    section: str  # of the menu; one that is not in SECTIONS comes after those
    order: int  # within the section
    show: Callable[[Visit], None]
    icon: str | None = None  # such as ":material/search:"
