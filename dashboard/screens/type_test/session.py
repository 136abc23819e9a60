"""Where a draft is kept: in the page's address, so that a reload loses nothing and no two tabs share one."""

import streamlit as st

from dashboard.content.typed_test.draft import Draft, from_address, to_address
from dashboard.widgets.elements import notice
from dashboard.widgets.saving import unique_name

_DRAFT = "draft"
_FROM_LINK = ("rig", "model", "order_no", "serial")


def current_draft() -> Draft:
    """The session's draft is the newer one, unless the address holds another test. The menu's links hold none."""
    kept: Draft | None = st.session_state.get(_DRAFT)
    if _DRAFT in st.query_params:
        in_address = from_address(st.query_params[_DRAFT])
        if in_address is None:
            notice("The readings in this address cannot be read. It may have been cut short.", "warning")
        elif kept is None or kept.started != in_address.started:
            return in_address
    if kept is not None:
        return kept.model_copy(deep=True)
    names = {name: " ".join(st.query_params.get(name, "").split()) for name in _FROM_LINK}
    return Draft.model_validate({"started": unique_name(), **names})


def keep(draft: Draft) -> None:
    st.session_state[_DRAFT] = draft.model_copy(deep=True)
    if st.query_params.get(_DRAFT) != (text := to_address(draft)):
        st.query_params[_DRAFT] = text


def start_again(draft: Draft, **changes: object) -> None:
    """Keeps the draft's names, columns and constants, and empties its readings."""
    keep(draft.model_copy(update={"started": unique_name(), "rows": [], **changes}))
