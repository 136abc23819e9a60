"""The head of a page that has several parts: its title and its tabs. Only the open part is drawn."""

from collections.abc import Sequence
from html import escape

import streamlit as st

from dashboard.menu import MODELS, Link
from dashboard.visit import Visit
from dashboard.widgets.address import choose, remember
from dashboard.widgets.elements import heading
from warehouse.queries.comparison import pump_models
from warehouse.queries.trends import batch_models, key_of

# Choices that make sense for one model only.
_OF_ONE_MODEL = ("metric", "rig", "since", "family", "rating", "stages", "impeller", "speed", "datasheet")
_ALL_MODELS = "All models"


def show_tabs(visit: Visit, link: Link, path: str, **selection: object) -> None:
    tabs = "".join(
        f'<a href="{escape(visit.url(part, **selection))}" target="_self"'
        f' aria-current="{"page" if part == path else "false"}">{escape(name)}</a>'
        for part, name in link.parts.items()
    )
    st.html(f'<div class="pl-tabs" role="navigation" aria-label="{escape(link.title)}">{tabs}</div>')


def open_model(visit: Visit, path: str, default: str | None, *, clears: Sequence[str] = ()) -> str:
    """The head of a model's page. Returns the model, which the address may spell in any case.

    A `default` of "" also offers all models at once, and "" is returned for that. None stands for any model.
    """
    names: dict[str, str] = {}
    for query in (pump_models, batch_models):
        names.update(visit.ask(query).select("model_key", "model").iter_rows())
    if named := names.get(key_of(st.query_params.get("model", ""))):
        remember("model", named)
    options = sorted(names.values())
    if default == "":
        options.insert(0, "")
    model = ""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        title = st.container()
        if names:
            with st.container(width=260):
                model = choose(
                    "Model",
                    options,
                    "model",
                    default=names.get(key_of(default or "")),
                    text=lambda name: name or _ALL_MODELS,
                    clears=(*_OF_ONE_MODEL, *clears),
                )
    with title:
        heading(model or _ALL_MODELS, 1)
    show_tabs(visit, MODELS, path, model=model or None)
    return model
