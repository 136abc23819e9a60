"""Who may write. The servers here are the tests' own, and all listen on loopback."""

import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from dashboard.access import editor
from pumplab.servers import dashboard_server
from tests.dashboard.driving import local_request, serving
from tests.lab import free_port, wait_for
from transforms.errors import Refusal
from warehouse.settings import Editors, load_settings

SITE = {"host": "pumps.test", "origin": "https://pumps.test"}
BY_HEADER = Editors(names=("Quality",), header="X-Remote-User", proxies=("10.0.0.7",))
BY_LOGIN = Editors(names=("quality@example.com",))


@pytest.mark.parametrize("editors", [Editors(), BY_HEADER, BY_LOGIN])
@pytest.mark.parametrize("host", ["localhost:8501", "127.0.0.1:8501", "[::1]:8501"])
def test_the_browser_on_this_machine_writes(host, editors):
    assert editor(local_request(host=host, origin=f"http://{host}"), editors) is None


@pytest.mark.parametrize("editors", [Editors(), BY_HEADER, BY_LOGIN])
@pytest.mark.parametrize(
    "given",
    [
        {"listens_on": "0.0.0.0"},
        {"listens_on": ""},
        {"peer": "10.0.0.9"},
        SITE,
        {"host": "localhost.pumps.test:8501", "origin": "http://localhost.pumps.test:8501"},
        {"host": "localhost:8080", "origin": "http://localhost:8080"},
        {"origin": "https://pumps.test"},
        {"origin": "http://localhost:9000"},
        {"origin": "null"},
        {"origin": "http://["},
        {"origin": None},
        {"host": None, "origin": None},
        {"x_forwarded_for": "127.0.0.1"},
        {"forwarded": "for=10.0.0.9"},
        {"via": "1.1 proxy"},
    ],
    ids=str,
)
def test_everyone_else_only_reads(given, editors):
    with pytest.raises(Refusal, match="only read"):
        editor(local_request(**given), editors)


@pytest.mark.parametrize(
    ("given", "editors", "name"),
    [
        ({"x_remote_user": "quality"}, BY_HEADER, "quality"),
        ({"x_remote_user": "Quality", "listens_on": "0.0.0.0", "peer": "10.0.0.7"}, BY_HEADER, "Quality"),
        (
            {"login": "quality@example.com", "listens_on": "0.0.0.0", "peer": "10.0.0.9"},
            BY_LOGIN,
            "quality@example.com",
        ),
    ],
)
def test_an_editor_is_known_by_name(given, editors, name):
    assert editor(local_request(**SITE | given), editors) == name


@pytest.mark.parametrize(
    ("given", "editors"),
    [
        ({"x_remote_user": "Sales"}, BY_HEADER),
        ({"x_remote_user": ["Quality", "Sales"]}, BY_HEADER),
        ({"x_remote_user": "Quality", "listens_on": "0.0.0.0", "peer": "10.0.0.9"}, BY_HEADER),
        ({"x_remote_user": "Quality", "origin": "https://other.test"}, BY_HEADER),
        ({"x_remote_user": "Quality"}, Editors(header="X-Remote-User")),
        ({"x_remote_user": "quality@example.com"}, BY_LOGIN),
        ({"login": "sales@example.com"}, BY_LOGIN),
        ({"login": "quality@example.com", "origin": "https://other.test"}, BY_LOGIN),
    ],
)
def test_a_name_that_is_not_listed_or_not_vouched_for_only_reads(given, editors):
    with pytest.raises(Refusal, match="only read"):
        editor(local_request(**SITE | given), editors)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize(("sent", "listed"), [("Jürgen", "JÜRGEN"), ("Jürgen", "Ju\u0308rgen"), ("Nicolà", "Nicolà")])
def test_an_editors_name_need_not_be_ascii(sent, listed, encoding):
    request = local_request(**SITE, x_remote_user=sent.encode(encoding).decode("latin-1"))
    assert editor(request, Editors(names=(listed,), header="X-Remote-User")) == sent


class Connection:
    """What a browser sends to the Settings page, with headers of the test's choosing."""

    def __init__(self, stack, port, host, origin=None, **headers):
        opening = connect(
            f"ws://{host}/_stcore/stream",
            sock=socket.create_connection(("127.0.0.1", port)),
            origin=origin or f"http://{host}",
            additional_headers={name.replace("_", "-"): value for name, value in headers.items()},
            max_size=None,
        )
        self.socket = stack.enter_context(opening)

    def run(self, form=None, name=None):
        """The page's elements; after saving that name, given the elements of a page with the form."""
        request = BackMsg()
        request.rerun_script.page_name = "settings"
        if form:
            _search, box, *others = (each.text_input for each in form if each.HasField("text_input"))
            signature = next(each for each in others if each.label == "Your name")
            request.rerun_script.widget_states.widgets.add(id=signature.id, string_value="Admin")
            button = next(each.button for each in form if each.button.label == "Save the letterhead")
            request.rerun_script.widget_states.widgets.add(id=box.id, string_value=name)
            request.rerun_script.widget_states.widgets.add(id=button.id, trigger_value=True)
        self.socket.send(request.SerializeToString())
        elements = []
        while True:
            message = ForwardMsg.FromString(self.socket.recv(120))
            elements.append(message.delta.new_element)
            if message.HasField("script_finished") and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                return elements


@pytest.mark.slow
def test_a_running_dashboard_refuses_the_write_itself(lab):
    editors = '[editors]\nnames = ["Quality", "Jürgen 泵"]\nheader = "X-Remote-User"\n'
    lab.configure(editors)
    with serving(lab) as url, ExitStack() as stack:
        port = urlsplit(url).port
        here = f"localhost:{port}"

        def saves(connection, name, form):
            said = " ".join(each.html.body for each in connection.run(form, name))
            is_saved = load_settings(lab.home).lab.name == name
            assert is_saved != ("You can only read" in said)
            return is_saved

        local = Connection(stack, port, here)
        form = local.run()
        # An Origin under another name would make Streamlit look up this machine's public address.
        for given in (
            {"host": f"pumps.test:{port}"},
            {"host": here, "origin": "http://localhost:1"},
            {"host": here, "X_Forwarded_For": "127.0.0.1"},
            {"host": "pumps.test", "X_Remote_User": "Sales"},
        ):
            assert not saves(Connection(stack, port, **given), "Refused", form), given
        assert saves(local, "Local", form)

        in_utf8 = Connection(stack, port, "pumps.test", X_Remote_User="Jürgen 泵".encode().decode("latin-1"))
        assert saves(in_utf8, "By Jürgen", in_utf8.run())

        first, second = (Connection(stack, port, "pumps.test", X_Remote_User="Quality") for _ in range(2))
        assert saves(first, "By an editor", first.run())
        form = second.run()
        lab.configure(editors.replace("Quality", "Lab"))
        assert not saves(second, "By a former editor", form)


@pytest.mark.slow
def test_a_program_on_this_machine_cannot_pose_as_the_listed_proxy(lab):
    lab.configure('[editors]\nnames = ["Quality"]\nheader = "X-Remote-User"\nproxies = ["10.0.0.7"]\n')
    # 127.1 is short for 127.0.0.1. pumplab takes it for a shared address, yet the server listens on loopback only.
    server = dashboard_server("127.0.0.1", free_port())
    process = lab.start("dashboard", "--host", "127.1", "--port", server.port, "--no-browser")
    try:
        wait_for(lambda: process.poll() is not None or server.is_listening(), "the dashboard")
        with ExitStack() as stack:
            posing = Connection(stack, server.port, "pumps.test", X_Remote_User="Quality", X_Forwarded_For="10.0.0.7")
            page = " ".join(each.html.body for each in posing.run())
    finally:
        process.terminate()
        process.wait(60)
    assert "You can only read" in page
