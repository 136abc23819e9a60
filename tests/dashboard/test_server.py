from unittest.mock import Mock

import pytest
from streamlit import net_util
from streamlit.web.server.server_util import is_url_from_allowed_origins

from dashboard.server import stay_private
from pumplab.servers import dashboard_server


def test_a_foreign_origin_is_refused_without_asking_the_internet(monkeypatch):
    fetch = Mock(return_value="192.0.2.1")
    monkeypatch.setattr(net_util, "_make_blocking_http_get", fetch)
    monkeypatch.setattr(net_util, "get_internal_ip", lambda: "127.0.0.1")
    monkeypatch.setattr(net_util, "get_external_ip", net_util.get_external_ip.__wrapped__)  # without its cache
    assert not is_url_from_allowed_origins("http://other.test")
    fetch.assert_called_once()  # as Streamlit comes

    stay_private()
    assert not is_url_from_allowed_origins("http://other.test")
    assert is_url_from_allowed_origins("http://localhost:8501")
    fetch.assert_called_once()
    assert dashboard_server("127.0.0.1", 8501).arguments[:2] == ["-m", "dashboard.server"]


def test_the_dashboard_does_not_start_if_streamlit_has_renamed_its_look_up(monkeypatch):
    monkeypatch.delattr(net_util, "get_external_ip")
    with pytest.raises(SystemExit, match="public address"):
        stay_private()
