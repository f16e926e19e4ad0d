"""The guards, on a server of the tests' own."""

import json
from contextlib import ExitStack
from http.client import HTTPConnection

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from allrelay.serve.panel import server
from tests.serve.panel.rig import serving, tower_of


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    with serving(tower_of(tmp_path_factory.mktemp("panel"))) as address:
        yield address.split("/")[2]


def get(place, path, method="GET", **headers):
    connection = HTTPConnection(place, timeout=20)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        connection.close()
        return response


def line(place, **options):
    return connect(f"ws://{place}/socket", proxy=None, **options)


def next_of(socket, kind):
    while (message := json.loads(socket.recv(20)))["type"] != kind:
        pass
    return message


def close_code(socket):
    with pytest.raises(ConnectionClosed) as closed:
        next_of(socket, "nothing")
    return closed.value.rcvd and closed.value.rcvd.code


def test_the_page_may_load_nothing_from_elsewhere(place):
    response = get(place, "/")
    assert response.status == 200
    assert "default-src 'none'" in response.getheader("Content-Security-Policy")


@pytest.mark.parametrize("path", ["/server.py", "/../server.py", "/%2e%2e%2fserver.py", "/static/page.js"])
def test_no_file_is_served_but_the_pages_own(place, path):
    assert get(place, path).status == 404
    assert get(place, "/page.js").status == 200


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example", "192.0.2.1", "localhost@x", ""])
def test_a_request_under_another_name_is_turned_away(place, host):
    assert get(place, "/", Host=host).status == 403
    assert get(place, "/", Host="localhost:9").status == 200


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1"])
def test_a_page_of_another_site_cannot_connect(place, origin):
    with pytest.raises(InvalidStatus, match="403"), line(place, origin=origin):
        pass
    with line(place, origin=f"http://{place}") as socket:
        assert next_of(socket, "plant")["title"] == "Test junction"


def test_a_wrong_message_is_answered_and_the_line_stays_open(place):
    with line(place) as socket:
        for message, said in ((b"\xff", "not JSON"), ('{"do": "step", "text": "set 9 R"}', "9")):
            socket.send(message)
            assert said in next_of(socket, "notice")["text"]


def test_too_long_a_message_closes_the_line(place):
    with line(place) as socket:
        socket.send("x" * (server.MESSAGE_BYTES + 1))
        assert close_code(socket) in (1009, None)  # the reset can overtake the reason


def test_too_many_messages_close_the_line(place, monkeypatch):
    monkeypatch.setattr(server, "RATE", 0)
    with line(place) as socket:
        for _ in range(server.BURST + 1):
            socket.send('{"do": "run"}')
        assert close_code(socket) == 1008


def test_too_many_tabs_are_turned_away(place, monkeypatch):
    monkeypatch.setattr(server, "TABS", 3)
    with ExitStack() as stack:
        sockets = [stack.enter_context(line(place)) for _ in range(4)]
        assert close_code(sockets[-1]) == 1013
