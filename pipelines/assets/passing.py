"""Calls a step that still takes the whole run."""

import inspect
from types import SimpleNamespace
from typing import Any


def call(step: Any, run: Any, loaded: Any, *arguments: Any) -> Any:
    if len(inspect.signature(step).parameters) > 1:
        return step(*arguments)
    known = {"draft": run.draft, "record": run.record, "has_changed": run.basis.has_changed}
    return step(SimpleNamespace(**vars(run.basis), **vars(loaded), **known, to_read={"path": loaded.paths}))
