import json
import re
import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from pipeline.cli import main
from pipeline.logs import configure_logs
from pipeline.monitor.http_server import MAX_CONNECTIONS
from pipeline.monitor.web.feed import Feed
from pipeline.monitor.web.server import STATIC, web_server
from pipeline.runtime.control_server import Answer
from tests.processes import wait_for

CHANGE = '{"channel.p": "0.02"}'
JSON = {"Content-Type": "application/json"}


class WillingFeed(Feed):
    def __init__(self):
        super().__init__("greenhouse")
        self.changes = []

    def change(self, wanted):
        self.changes.append(wanted)
        return Answer(id="1", ok=True, set=dict(wanted))


@pytest.fixture(scope="module")
def served():
    feed = WillingFeed()
    with web_server(feed, 0) as url:
        yield feed, urlsplit(url).port


@pytest.fixture
def feed(served):
    served[0].changes.clear()
    return served[0]


@pytest.fixture
def port(served):
    return served[1]


def ask(port, path, body=None, headers=None):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("POST" if body else "GET", path, body, headers or {})
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers


@pytest.mark.parametrize("host", ["127.0.0.1:{}", "localhost:{}", "localhost:9000"])
def test_the_page_itself_reads_and_changes_also_through_a_tunnel(feed, port, host):
    host = host.format(port)
    own = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert json.loads(ask(port, "/state", headers=own)[1])["name"] == "greenhouse"
    assert ask(port, "/control", CHANGE, own | JSON)[0] == 200
    assert feed.changes == [{"channel.p": "0.02"}]


@pytest.mark.parametrize(
    "foreign",
    [
        {"Host": "other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.other.example"},
        {"Host": ""},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_another_site_neither_reads_nor_changes(feed, port, foreign):
    status, text, _ = ask(port, "/state", headers=foreign)
    assert status == 403 and "greenhouse" not in text
    assert ask(port, "/control", CHANGE, foreign | JSON)[0] == 403
    assert not feed.changes


@pytest.mark.parametrize(
    ("body", "kind", "status"),
    [
        (CHANGE, "text/plain", 415),
        (CHANGE, "application/x-www-form-urlencoded", 415),
        ("{", "application/json", 400),
        ("[1]", "application/json", 400),
        ('{"sink.path": "x"}', "application/json", 400),
    ],
)
def test_a_bad_change_never_reaches_the_link(feed, port, body, kind, status):
    assert ask(port, "/control", body, {"Content-Type": kind})[0] == status
    assert not feed.changes


@pytest.mark.parametrize("length", ["2000", "-1", "many"])
def test_a_change_of_a_bad_length_is_not_waited_for(port, length):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("POST", "/control", headers=JSON | {"Content-Length": length})
        assert connection.getresponse().status == 400


@pytest.mark.parametrize("path", ["/../server.py", "/static/main.js", "/%2e%2e/feed.py"])
def test_only_the_pages_files_are_served(port, path):
    assert ask(port, path)[0] == 404


def test_any_site_may_link_to_the_page_but_none_may_frame_it(port):
    status, _, headers = ask(port, "/", headers={"Sec-Fetch-Site": "cross-site"})
    policy = headers["Content-Security-Policy"]
    assert status == 200 and "unsafe" not in policy
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy


def test_no_script_makes_markup_from_text():
    scripts = "".join(file.read_text("utf-8") for file in STATIC.glob("*.js"))
    assert scripts and not re.search("innerHTML|outerHTML|insertAdjacentHTML", scripts)


def test_stalled_browsers_hold_up_no_other_and_their_number_is_bounded():
    def is_served():
        try:
            return ask(port, "/state")[0] == 200
        except OSError:
            return False

    with web_server(Feed("link"), 0) as url:
        port = urlsplit(url).port
        with ExitStack() as stalled:
            for number in range(MAX_CONNECTIONS + 1):
                stalled.enter_context(socket.create_connection(("127.0.0.1", port)))
                if number == 5:
                    assert is_served()
            assert not is_served()
        wait_for(is_served)


def test_a_change_with_no_link_says_so():
    with web_server(Feed("link"), 0) as url:
        status, text, _ = ask(urlsplit(url).port, "/control", CHANGE, JSON)
    assert (status, json.loads(text)["error"]) == (503, "The link is not running.")


def test_a_page_that_cannot_be_served_costs_no_run(port, capsys):
    try:
        assert main(["run", "--web", "--broker", "memory"]) == 2
        assert "--broker embedded" in " ".join(capsys.readouterr().err.split())
        assert main(["run", "--web-port", str(port)]) == 1
        error = capsys.readouterr().err
        assert f"port {port}" in error and "started" not in error
    finally:
        configure_logs(None)
