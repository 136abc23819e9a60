"""One showing of a page: the data that it reads, the settings and the units."""

from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any, Concatenate, ParamSpec, TypeVar
from urllib.parse import urlencode

import streamlit as st

from transforms.units.systems import Units
from warehouse.home import Home
from warehouse.settings import Settings
from warehouse.storage.run_log import freshness_problem, recent_runs
from warehouse.storage.snapshot import Snapshot

P = ParamSpec("P")
T = TypeVar("T")


@st.cache_data(max_entries=256, show_spinner=False, hash_funcs={FunctionType: lambda f: (f.__module__, f.__qualname__)})
def _answer(generation: str, question: object, arguments: object, _work: Callable[[], Any]) -> Any:
    """Streamlit makes the cache's key from the arguments whose names do not start with an underscore."""
    return _work()


@dataclass(frozen=True)
class Visit:
    """What one showing of a page works with."""

    snapshot: Snapshot
    settings: Settings
    units: Units

    @property
    def home(self) -> Home:
        return self.snapshot.home

    def ask(self, query: Callable[Concatenate[Snapshot, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """`query(snapshot, …)`, cached until the data changes. The cache uses the query's name: pass no lambda."""
        answer: T = _answer(
            str(self.snapshot.path), query, (args, kwargs), lambda: query(self.snapshot, *args, **kwargs)
        )
        return answer

    def why_stale(self) -> str | None:
        """Why the figures may be out of date. A new home has nothing that could be."""
        runs = recent_runs(self.home)
        return freshness_problem(runs, self.settings.schedule.stale_after_h, home=self.home) if runs else None

    def url(self, path: str, **selection: object) -> str:
        """The address of a screen, in the same units. A list repeats its key, and None is left out."""
        given = {name: value for name, value in selection.items() if value is not None}
        return f"./{path}?{urlencode({**given, 'units': self.units.system}, doseq=True)}"
