"""The letterhead and the nightly time."""

import base64
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from zoneinfo import available_timezones

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from dashboard.reports.printing import logo_file
from dashboard.screens import Screen, Visit
from dashboard.widgets.elements import caption, facts, heading, notice
from dashboard.widgets.saving import may_write, save_file, save_settings, signature, signer
from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.settings import Lab

_LOGO_TYPES = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".svg": "svg+xml"}
_LARGEST_LOGO_MB = 5  # every report carries it


def show(visit: Visit) -> None:
    heading("Settings", 1)
    lab, schedule = visit.settings.lab, visit.settings.schedule
    nightly = f"{schedule.time:%H:%M}, {schedule.zone_name}"
    facts([("Name on reports", lab.name), ("Time of the nightly run", nightly)])
    _show_logo(visit)
    if may_write(visit):
        letterhead, night = st.columns(2)
        with letterhead, st.form("letterhead"):
            _letterhead_form(visit)
        with night, st.form("nightly"):
            _nightly_form(visit)
    caption(f"A sampling plan is chosen on the page of a batch. Other settings are in {visit.home.settings_file}.")


def _show_logo(visit: Visit) -> None:
    try:
        logo = logo_file(visit.home, visit.settings.lab)
    except Refusal as refusal:
        notice(str(refusal), "warning")
        return
    if logo:
        source = f"data:image/{_LOGO_TYPES[logo.suffix.lower()]};base64,{base64.b64encode(logo.read_bytes()).decode()}"
        st.html(f'<img class="pl-logo" alt="The logo on reports" src="{source}">')


def _letterhead_form(visit: Visit) -> None:
    lab = visit.settings.lab
    heading("Letterhead")
    name = st.text_input("Name of your company or lab", lab.name, max_chars=200).strip()
    logo = st.file_uploader("Logo", list(_LOGO_TYPES), max_upload_size=_LARGEST_LOGO_MB)
    is_removed = bool(lab.logo) and st.checkbox("Remove the logo")
    address = st.text_input("Address, for certificates", lab.address, max_chars=300).strip()
    is_3_1 = st.checkbox(
        "Print EN 10204 type 3.1 on issued certificates",
        bool(lab.certificate_type),
        help="Only if those who approve them are independent of production.",
    )
    typed_name = signature(visit, "letterhead")
    if not st.form_submit_button("Save the letterhead", type="primary"):
        return
    changes: dict[str, object] = {"lab.name": name}
    if address != lab.address:
        changes["lab.address"] = address
    if is_3_1 != bool(lab.certificate_type):
        changes["lab.certificate_type"] = "3.1" if is_3_1 else None
    if is_removed:
        changes["lab.logo"] = None
    try:
        signer(visit, typed_name)
        if logo and not is_removed:
            changes["lab.logo"] = _saved_logo(visit, logo)
    except Refusal as refusal:
        notice(str(refusal), "error")
        return
    save_settings(visit, changes, typed_name)


def _saved_logo(visit: Visit, logo: UploadedFile) -> str:
    """Its path in the home, once it is known to be printable."""
    name = "logo" + PurePath(logo.name).suffix.lower()
    with TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(logo.getvalue())
        try:
            logo_file(Home(Path(folder)), Lab(logo=name))
        except Refusal:
            raise Refusal("Nothing was saved: the logo cannot be read. Save it again as PNG or JPEG.") from None
    path = save_file(visit, visit.home.root / "letterhead", name, logo.getvalue())
    return path.relative_to(visit.home.root).as_posix()


def _nightly_form(visit: Visit) -> None:
    schedule = visit.settings.schedule
    heading("Nightly run")
    time = st.time_input("Time of day", schedule.time)
    zones = ["", *sorted(available_timezones() | {schedule.timezone} - {""})]
    zone = st.selectbox("Time zone", zones, zones.index(schedule.timezone), lambda name: name or "As this computer")
    caption(
        f"The nightly run happens only while this command runs: {visit.home.command('serve')}\n"
        "It takes a new time within about a minute. If cron or Task Scheduler starts your runs, change the time there."
    )
    typed_name = signature(visit, "nightly")
    if st.form_submit_button("Save the time", type="primary"):
        save_settings(visit, {"schedule.time": f"{time:%H:%M}", "schedule.timezone": zone or None}, typed_name)


SCREEN = Screen("settings", "Settings", "Data", 90, show, ":material/settings:")
