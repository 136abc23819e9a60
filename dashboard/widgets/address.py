"""Widgets whose choice lives in the address, so that every view can be bookmarked and sent on."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import streamlit as st

from dashboard.widgets.elements import notice
from transforms.units.quantities import leading_number

T = TypeVar("T")
PAGES = "pages"  # where the session keeps the menu's pages, by path


def go_to(path: str, **selection: object) -> None:
    """Leave for another page. A screen that is run alone, without the menu, stays and takes the selection."""
    chosen = {name: str(value) for name, value in selection.items()}
    if PAGES in st.session_state:
        st.switch_page(st.session_state[PAGES][path], query_params=chosen)
    st.query_params.from_dict(chosen)


def remember(key: str, value: object) -> None:
    """Put a choice in the address; an empty one is taken out."""
    if value is None or value == "" or value == []:
        st.query_params.pop(key, None)
    else:
        st.query_params[key] = [str(each) for each in value] if isinstance(value, list) else str(value)


def add_missing_unit(key: str, unit: str) -> None:
    """Write the unit after a bare number in the address, so that it keeps its meaning if the units are switched."""
    given = st.query_params.get(key, "").strip()
    found = leading_number(given)
    if found is None:
        return
    _, typed_unit = found
    if unit and not typed_unit:
        remember(key, f"{given} {unit}")


def _bound(key: str, value: object, clears: Sequence[str]) -> dict[str, Any]:
    """Arguments that make a widget show the value, and write the user's change to the address."""
    widget = f"address_{key}"

    def write() -> None:
        remember(key, st.session_state[widget])
        for other in clears:
            remember(other, None)

    st.session_state[widget] = value
    return {"key": widget, "on_change": write}


def _named(label: str, options: Sequence[T], key: str) -> list[T]:
    """The options that the address names. Any other name in it gets a warning."""
    by_text = {str(option): option for option in options}
    wanted = list(dict.fromkeys(st.query_params.get_all(key)))
    for text in wanted:
        if text not in by_text:
            notice(f'{label}: "{text}" from the address is not among the choices.', "warning")
    return [by_text[text] for text in wanted if text in by_text]


def choose(
    label: str,
    options: Sequence[T],
    key: str,
    *,
    default: T | None = None,
    text: Callable[[T], str] = str,
    clears: Sequence[str] = (),
) -> T:
    """One of the options, which must not be empty. A change takes the keys in `clears` out of the address."""
    named = _named(label, options, key)
    fallback = default if default in options else options[0]
    chosen = named[0] if named else fallback
    st.selectbox(label, options, format_func=text, **_bound(key, chosen, clears))
    return chosen  # type: ignore[return-value]


def choose_many(
    label: str, options: Sequence[T], key: str, *, default: Sequence[T] = (), text: Callable[[T], str] = str
) -> list[T]:
    is_emptied = st.session_state.get(f"address_{key}") == []
    chosen = _named(label, options, key) or ([] if is_emptied else list(default))
    st.multiselect(label, options, format_func=text, **_bound(key, chosen, ()))
    return chosen


def typed(label: str, key: str, *, placeholder: str = "", clears: Sequence[str] = ()) -> str:
    given = st.query_params.get(key, "")
    st.text_input(label, placeholder=placeholder, **_bound(key, given, clears))
    return given.strip()
