"""What surrounds every page: the menu, the search box, the units switch, banners and refusals."""

from functools import partial
from importlib.resources import files

import streamlit as st

from dashboard.menu import CHOOSE, DATA, MENU, UNLISTED, link_of
from dashboard.screens import SECTIONS, Screen, Visit
from dashboard.screens.search import search_box
from dashboard.widgets.address import PAGES
from dashboard.widgets.elements import HAS_TITLE, heading, notice
from dashboard.widgets.parts import show_tabs
from dashboard.widgets.saving import show_outcome
from transforms.discovery import registered
from transforms.errors import Refusal
from transforms.units.systems import Units
from warehouse.home import Home
from warehouse.queries.origin import synthetic_tests
from warehouse.settings import Editors, load_settings
from warehouse.storage.snapshot import open_snapshot

_SYSTEMS = {"metric": "Metric", "us": "US"}
# Without one of our own, the browser would fetch each page's icon from Google for its tab.
_TAB_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="none" stroke="#1f5f8b" '
    'stroke-width="2"><path d="M1 1v14h14M1 4q9 0 13 8"/></svg>'
)


def screens() -> list[Screen]:
    found = registered("dashboard.screens", Screen)
    sections = [*SECTIONS, *(screen.section for screen in found)]
    return sorted(found, key=lambda screen: (sections.index(screen.section), screen.order))


def run() -> None:
    st.set_page_config(layout="wide", page_icon=_TAB_ICON)
    pages = st.session_state[PAGES] = {screen.path: _page(screen) for screen in screens()}
    ours = [*(path for link in MENU for path in link.parts), *UNLISTED]
    sections = {"": [pages[path] for path in ours if path in pages]}
    for screen in screens():
        if screen.path not in ours:
            sections.setdefault(screen.section, []).append(pages[screen.path])
    st.navigation(sections, expanded=True).run()


def _page(screen: Screen) -> st.Page:
    link = link_of(screen.path)
    is_listed = screen.path == link.path if link else screen.path not in UNLISTED
    return st.Page(
        partial(show, screen),
        title=link.title if link else screen.title,
        icon=link.icon if link else screen.icon,
        url_path=screen.path or "overview",
        default=not screen.path,
        visibility="visible" if is_listed else "hidden",
    )


def show(screen: Screen) -> None:
    style, script = ((files("dashboard") / name).read_text(encoding="utf-8") for name in ("style.css", "sorting.js"))
    link = link_of(screen.path)
    if link:  # Streamlit marks a link only while its first part is open
        style += f'[data-testid="stSidebarNavLink"][href$="/{link.path}"] {{ background: #dde3e9; font-weight: 600; }}'
    st.html(f"<style>{style}</style><script>{script}</script>", unsafe_allow_javascript=True)
    st.session_state[HAS_TITLE] = False
    try:
        home = Home.find()
        settings = load_settings(home)
        visit = Visit(open_snapshot(home), settings, _units_switch(settings.lab.units))
        _sign_in_button(settings.editors)
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container(width=440):
                search_box(visit)
            if count := visit.ask(synthetic_tests):
                notice(f"Synthetic data: {count:,} tests here were made up for the demo, not measured.")
            # It is in this row so that the page below keeps its place, and what is typed there, when it comes or goes.
            if problem := visit.why_stale():
                notice(problem, "error", title="These figures may be out of date")
        if link and link in (CHOOSE, DATA):  # a model's page draws its own head, since that holds the choice of model
            heading(link.title, 1)
            show_tabs(visit, link, screen.path)
            st.session_state[HAS_TITLE] = True
        show_outcome()
        screen.show(visit)
    except Refusal as refusal:
        notice(str(refusal), "error")


def _sign_in_button(editors: Editors) -> None:
    if not editors.names or editors.header:
        return
    if st.user.get("is_logged_in"):
        st.sidebar.button("Sign out", on_click=st.logout, icon=":material/logout:")
    elif st.secrets.load_if_toml_exists() and "auth" in st.secrets:
        st.sidebar.button("Sign in", on_click=st.login, icon=":material/login:")


def _units_switch(default: str) -> Units:
    """The units in the address come first. The menu's links drop them, so the session remembers the last choice."""

    def write() -> None:
        st.query_params["units"] = st.session_state["units_switch"]

    asked = st.query_params.get("units", "").lower()
    system = asked if asked in _SYSTEMS else st.session_state.get("units", default)
    st.session_state["units"] = st.session_state["units_switch"] = system
    if system not in (asked, default):
        write()
    st.sidebar.segmented_control(
        "Units",
        list(_SYSTEMS),
        format_func=_SYSTEMS.__getitem__,
        required=True,
        label_visibility="collapsed",
        key="units_switch",
        on_change=write,
    )
    return Units(system)
