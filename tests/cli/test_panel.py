import re
import signal
import socket
import subprocess
import sys
from http.client import HTTPConnection

import pytest
from click.testing import CliRunner

from allrelay.cli import main


@pytest.mark.slow
def test_it_listens_on_loopback_prints_its_address_and_stops_on_ctrl_c():
    start = (
        "import signal; signal.signal(2, signal.default_int_handler); from allrelay.cli import main; main()"
    )
    command = [sys.executable, "-c", start, "panel", "example:peru", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            connection = HTTPConnection(
                re.search(r"http://(127\.0\.0\.1:\d+)/", process.stdout.readline())[1]
            )
            connection.request("GET", "/")
            assert b"Relay rack" in connection.getresponse().read()
            connection.close()
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = CliRunner().invoke(main, ["panel", "example:peru", "--port", port, "--no-browser"])
    assert result.exit_code == 2
    assert f"cannot listen on 127.0.0.1, port {port}" in result.stderr


def test_without_its_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "allrelay.serve.panel.server", raising=False)
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    result = CliRunner().invoke(main, ["panel", "example:peru"])
    assert (result.exit_code, "allrelay[panel]" in result.stderr) == (2, True)
