"""`serve --mqtt` against a real mosquitto."""

import os
import signal
import socket
import ssl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from click.testing import CliRunner

from allrelay.cli import main
from allrelay.language import read_text
from allrelay.serve.mqtt import broker
from allrelay.serve.mqtt.mapping import parse_map, plain_map
from allrelay.simulation.build import Build
from tests import outside
from tests.serve.mqtt.mosquitto import (
    HOST,
    Cable,
    Mosquitto,
    certificates,
    certificates_by_the_manual,
    eventually,
)
from tests.serve.siding import SIDING

MAST, STATE = "track/signalmast/2S", "allrelay/state"
STOP, CLEAR = "Stop; Lit; Unheld", "Clear; Lit; Unheld"


@pytest.fixture
def mosquitto(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ALLRELAY_MQTT_PASSWORD", raising=False)
    (tmp_path / "siding.relay").write_text(SIDING)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    server = Mosquitto(tmp_path)
    yield server
    server.kill()
    for number, handler in handlers.items():
        signal.signal(number, handler)


@contextmanager
def serving(mosquitto, mapping=None, text=SIDING, host=HOST, tls=None):
    """On a thread, at the port of a `Mosquitto` or a `Cable`. Gives what it tells and warns of."""
    build, told = Build(read_text(text)), []
    mapping = parse_map(build, mapping or plain_map(build))
    service = broker.Service(
        build.netlist, mapping, broker.Broker(host, mosquitto.port, tls=tls), told.append, told.append
    )
    with ThreadPoolExecutor() as pool:
        running = pool.submit(service.run)
        try:
            yield told
        finally:
            service.stop()
            running.result()


@contextmanager
def command(mosquitto, *options, **environment):
    arguments = ["-m", "allrelay", "serve", "siding.relay", "--mqtt", f"{HOST}:{mosquitto.port}", *options]
    with subprocess.Popen(
        [sys.executable, *arguments], env=os.environ | environment, stderr=subprocess.PIPE
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def invoke(*options, **environment):
    return CliRunner().invoke(
        main, ["serve", "siding.relay", *options], env=environment, catch_exceptions=False
    )


def clear_the_signal(node, prefix=""):
    node.say(f"{prefix}track/sensor/1T", "INACTIVE")
    node.say(f"{prefix}track/sensor/2.R", "ACTIVE")
    node.sees(prefix + MAST, CLEAR)


def test_a_switch_takes_real_time_and_what_is_published_is_retained(mosquitto):
    mosquitto.start()
    node = mosquitto.node()
    node.say("track/sensor/1T", "INACTIVE")
    with serving(mosquitto):
        node.sees(STATE, "ONLINE")
        thrown = time.monotonic()
        node.say("track/turnout/1", "THROWN")
        node.sees("track/light/1K", "ON")
        assert time.monotonic() - thrown >= 0.199
        late = mosquitto.node()
        eventually(lambda: {("track/turnout/1W", "THROWN", True), (MAST, STOP, True)} <= set(late.log))
        assert node.heard("track/turnout/1W") == ["CLOSED", "THROWN"]
    node.sees(STATE, "OFFLINE")


def test_it_waits_for_a_broker_and_fails_safe_when_that_is_killed_and_restarted(mosquitto):
    with serving(mosquitto) as told:
        eventually(lambda: told)
        assert "tracks count as occupied" in told[0]
        mosquitto.start()
        clear_the_signal(mosquitto.node())
        mosquitto.kill()
        mosquitto.start()
        node = mosquitto.node()
        node.sees(STATE, "ONLINE")
        node.sees("track/turnout/1W", "CLOSED")
        node.sees("track/light/2RL", "ON")
        eventually(lambda: node.heard(MAST))
        assert node.heard(MAST) == [STOP]
        node.say("track/sensor/1T", "INACTIVE")
        node.sees(MAST, CLEAR)


@pytest.mark.slow
def test_a_broker_that_goes_silent_is_given_up(mosquitto, monkeypatch):
    monkeypatch.setattr(broker, "_KEEPALIVE", 1)
    mosquitto.start()
    with serving(mosquitto) as told:
        eventually(lambda: told)
        mosquitto.process.send_signal(signal.SIGSTOP)
        eventually(lambda: "tracks count as occupied" in told[-1])
        mosquitto.process.send_signal(signal.SIGCONT)
        eventually(lambda: told[-1].startswith("connected"))


@pytest.mark.slow
@pytest.mark.parametrize("retain", [True, False])
def test_a_report_that_the_broker_drops_in_a_flood_still_puts_the_signal_to_stop(
    mosquitto, monkeypatch, retain
):
    monkeypatch.setattr(broker, "_ROUND", 0.3)
    mosquitto.start()
    node = mosquitto.node()
    with Cable(mosquitto.port) as cable, serving(cable):
        clear_the_signal(node)
        node.client.unsubscribe("#")
        node.client.subscribe(MAST)
        cable.held = True  # so that the broker's queue is sure to fill
        for _ in range(4000):
            node.client.publish("track/sensor/AT", "x" * 5000)
        node.client.publish("track/sensor/1T", "ACTIVE", qos=1, retain=retain).wait_for_publish(60)
        assert "being dropped" in (mosquitto.folder / "mosquitto.log").read_text()
        if not retain:
            node.say("track/sensor/1T", "")  # this is dropped too, and leaves nothing to read again
        cable.held = False
        node.sees(MAST, STOP)
        node.say("track/sensor/1T", "INACTIVE")
        node.sees(MAST, CLEAR)


@pytest.mark.slow
def test_a_plant_that_hears_nothing_in_time_puts_its_signals_to_stop(mosquitto, monkeypatch):
    monkeypatch.setattr(broker, "_PARTING", 0.1)
    mosquitto.start()
    node = mosquitto.node()
    with Cable(mosquitto.port) as cable, serving(cable) as told:
        clear_the_signal(node)
        monkeypatch.setattr(broker, "_KEEPALIVE", 1)
        cable.held = True
        node.sees(MAST, STOP)
        cable.held = False
        eventually(lambda: any("has not answered" in text for text in told))
        node.sees(MAST, CLEAR)


@pytest.mark.slow
def test_a_backlog_that_the_plant_cannot_work_through_is_given_up(mosquitto, monkeypatch):
    mosquitto.start()
    node = mosquitto.node()
    with serving(mosquitto) as told:
        clear_the_signal(node)
        monkeypatch.setattr(broker, "_KEEPALIVE", 1)

        def endless(link, _):
            if not link.inbox:
                link.inbox.extend([broker.Message("track/sensor/AT", "ACTIVE")] * 3_000_000)

        with monkeypatch.context() as patch:
            patch.setattr(broker._Link, "_exchange", endless)
            node.sees(MAST, STOP)
        eventually(lambda: any("flooded" in text for text in told))


@pytest.mark.slow
def test_the_will_of_a_link_cut_at_the_plant_does_not_outlast_the_next_connection(mosquitto):
    mosquitto.start()
    node = mosquitto.node()
    with Cable(mosquitto.port) as cable, serving(cable):
        node.sees(STATE, "ONLINE")
        cable.cut = True
        eventually(lambda: node.heard(STATE).count("ONLINE") == 2)
        told = node.heard(STATE)
        cable.orphans[0].close()
        clear_the_signal(node)
        assert node.heard(STATE) == told and told[-1] == "ONLINE"
        node.say(STATE, "OFFLINE")  # as the will of an earlier run would
        eventually(lambda: node.heard(STATE)[len(told) :] == ["OFFLINE", "ONLINE"])


def test_its_own_command_on_a_shared_topic_is_not_taken_for_feedback(mosquitto):
    mosquitto.start()
    node = mosquitto.node()
    node.say("track/turnout/1W", "THROWN")
    mapping = "clear = ['AT', '1T']\n[sensor]\nPB = 'PB'\n[light]\n1K = '1K'\nPB = 'PB'\n"
    with serving(mosquitto, mapping + "[turnout]\n1 = '1'\n1W = { name = '1W', feedback = true }"):
        node.sees(STATE, "ONLINE")
        node.say("track/turnout/1", "THROWN")
        eventually(lambda: node.heard("track/turnout/1W") == ["THROWN", "CLOSED", "THROWN"])
        node.say("track/sensor/PB", "ACTIVE")  # it comes after the echo
        node.sees("track/light/PB", "ON")
        assert node.heard("track/light/1K") == ["OFF"]
        node.say("track/turnout/1W", "THROWN")
        node.sees("track/light/1K", "ON")


@pytest.mark.slow
def test_all_of_a_large_retained_state_is_taken_in_before_anything_is_published(mosquitto):
    mosquitto.start()
    node, tracks = mosquitto.node(), [f"T{number}" for number in range(1200)]
    for track in tracks:
        node.client.publish(f"track/sensor/{track}", "INACTIVE", qos=1, retain=True)
    node.say("done", "yes")
    mapping = f"[light]\nall = '{' & '.join(tracks)}'\n[sensor]\n" + "".join(f"{t} = '{t}'\n" for t in tracks)
    with serving(mosquitto, mapping, f"track {', '.join(tracks)}"):
        node.sees(STATE, "ONLINE")
        assert node.heard("track/light/all") == ["ON"]


def test_a_short_ends_the_command_with_the_signals_at_stop(mosquitto):
    mosquitto.start()
    node = mosquitto.node()
    with ThreadPoolExecutor() as pool:
        pool.submit(clear_the_signal, node).add_done_callback(
            lambda _: node.say("track/sensor/BRIDGE", "ACTIVE")
        )
        result = invoke("--mqtt", f"{HOST}:{mosquitto.port}")
    assert result.exit_code == 1 and "short circuit" in result.stderr
    node.sees(STATE, "OFFLINE")
    assert node.heard(MAST)[-2:] == [CLEAR, STOP]


@pytest.mark.slow
def test_the_broker_tells_of_a_plant_that_is_killed(mosquitto):
    mosquitto.start()
    node = mosquitto.node()
    with command(mosquitto):
        eventually(lambda: node.heard(STATE) == ["ONLINE"], 300)
    node.sees(STATE, "OFFLINE")


@pytest.mark.slow
def test_a_password_and_tls_let_it_in_and_sigterm_leaves_the_signals_at_stop(mosquitto, tmp_path):
    certificates(tmp_path)
    subprocess.run([outside.program("mosquitto_passwd"), "-c", "-b", "users", "tower", "sésame"], check=True)
    files = {
        "cafile": "authority.pem",
        "certfile": "broker.pem",
        "keyfile": "broker.key",
        "password_file": "users",
    }
    mosquitto.start("require_certificate true", *(f"{key} {tmp_path / name}" for key, name in files.items()))
    node = mosquitto.node("tower", "sésame", broker.tls_context("authority.pem", "client.pem", "client.key"))
    identity = ["--user", "tower", "--cert", "client.pem", "--key", "client.key"]

    for trust, words in [(["--ca", "authority.pem"], "Not authorized"), ([], "certificate is not trusted")]:
        result = invoke(
            "--mqtt", f"{HOST}:{mosquitto.port}", *identity, *trust, ALLRELAY_MQTT_PASSWORD="barley"
        )
        assert result.exit_code == 2 and words in result.stderr and "barley" not in result.stderr

    options = [*identity, "--ca", "authority.pem", "--prefix", "club"]
    with command(mosquitto, *options, ALLRELAY_MQTT_PASSWORD="sésame") as process:
        eventually(lambda: node.heard(f"club/{STATE}") == ["ONLINE"], 300)
        clear_the_signal(node, "club/")
        process.terminate()
        assert process.wait(60) == 0
    node.sees(f"club/{MAST}", STOP)
    node.sees(f"club/{STATE}", "OFFLINE")


def test_a_certificate_for_another_name_is_refused(mosquitto, tmp_path):
    certificates(tmp_path)
    mosquitto.start(
        "allow_anonymous true", f"certfile {tmp_path}/client.pem", f"keyfile {tmp_path}/client.key"
    )
    result = invoke("--mqtt", f"{HOST}:{mosquitto.port}", "--ca", "authority.pem")
    assert result.exit_code == 2 and "mismatch" in result.stderr


@pytest.mark.slow
def test_certificates_made_by_mosquittos_manual_pass_whatever_python_demands(
    mosquitto, tmp_path, monkeypatch
):
    def as_from_python_3_13(make=ssl.create_default_context, **options):
        context = make(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    certificates(tmp_path)
    certificates_by_the_manual(tmp_path, "localhost")
    mosquitto.start(
        "allow_anonymous true", f"certfile {tmp_path}/server.crt", f"keyfile {tmp_path}/server.key"
    )
    with serving(mosquitto, host="localhost", tls=broker.tls_context("ca.crt", None, None)) as told:
        eventually(lambda: told)
        assert told[0].startswith("connected")
    for host, authority, words in [
        (HOST, "ca.crt", "mismatch"),
        ("localhost", "authority.pem", "not trusted"),
    ]:
        result = invoke("--mqtt", f"{host}:{mosquitto.port}", "--ca", authority)
        assert result.exit_code == 2 and words in result.stderr


@pytest.mark.parametrize(
    "answer", [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9, b"\x20\x02\x00\x03", b"\x30\x00"]
)
def test_a_server_that_is_no_broker_is_told_of_and_tried_again(mosquitto, answer):
    with socket.create_server((HOST, mosquitto.port)) as server, serving(mosquitto) as told:
        server.settimeout(60)
        for _ in range(2):
            with server.accept()[0] as link:
                link.recv(1000)
                link.sendall(answer)
        assert told[0].startswith("no broker at")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "give one of"),
        ("--stdio --mqtt BROKER", "give one of"),
        ("--stdio --prefix a", "--prefix goes with --mqtt"),
        ("--mqtt BROKER0000", "port from 1 to 65535"),
        ("--mqtt mqtt://BROKER", "HOST or HOST:PORT"),
        ("--mqtt BROKER --key a", "--key goes with --cert"),
        ("--mqtt BROKER --ca none.pem", "none.pem: cannot be read"),
        ("--mqtt BROKER --cert siding.relay", "siding.relay: cannot be read"),
        ("--mqtt BROKER --map none.toml", "none.toml: No such file"),
        ("--mqtt BROKER --map siding.relay", "siding.relay: Expected"),
        ("--mqtt BROKER --prefix +", "cannot be a topic"),
    ],
)
def test_a_wrong_command_line_is_refused(mosquitto, options, words):
    result = invoke(*options.replace("BROKER", f"{HOST}:{mosquitto.port}").split())
    assert result.exit_code == 2 and words in result.stderr


def test_without_its_extra_it_says_what_to_install(mosquitto, monkeypatch):
    monkeypatch.delitem(sys.modules, broker.__name__)
    monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    result = invoke("--mqtt", f"{HOST}:{mosquitto.port}")
    assert result.exit_code == 2 and "allrelay[mqtt]" in result.stderr


def test_the_default_map_is_printed(mosquitto):
    text = invoke("--print-map").stdout
    assert '[turnout]\n"1" = "1"\n"1W" = "1W"\n' in text and "JMRI 5.15.5" in text


def test_an_address_has_the_usual_port_unless_it_gives_one():
    texts = ("tower", "tower:7", "::1", "[::1]", "[::1]:7")
    found = [broker.address(text, False) for text in texts]
    assert found == [("tower", 1883), ("tower", 7), ("::1", 1883), ("::1", 1883), ("::1", 7)]
    assert broker.address("localhost", True) == ("localhost", 8883)
