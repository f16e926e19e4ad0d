"""A real broker on loopback, and a client that stands for JMRI and the layout's nodes."""

import getpass
import socket
import subprocess
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests import outside

HOST = "127.0.0.1"


def eventually(test, seconds=60):
    deadline = time.monotonic() + seconds
    while not test():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.02)


class Mosquitto:
    def __init__(self, folder):
        self._folder, self.process = folder, None
        self._clients = []
        with socket.create_server((HOST, 0)) as free:
            self.port = free.getsockname()[1]

    def start(self, *settings):
        lines = [
            f"user {getpass.getuser()}",
            f"listener {self.port} {HOST}",
            *(settings or ["allow_anonymous true"]),
        ]
        (self._folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        log = self._folder / "mosquitto.log"
        with log.open("w") as stream:
            command = [outside.program("mosquitto"), "-c", self._folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=stream, stderr=stream)
        eventually(lambda: " running" in log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        while self._clients:
            self._clients.pop().loop_stop()

    def node(self, user=None, password=None, tls=None):
        node = Node(self.port, user, password, tls)
        self._clients.append(node.client)
        return node


class Node:
    """It hears every topic."""

    def __init__(self, port, user, password, tls):
        self.log = []
        self.client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.on_message = lambda _, __, m: self.log.append((m.topic, m.payload.decode(), m.retain))
        subscribed = []
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.username_pw_set(user, password)
        if tls:
            self.client.tls_set_context(tls)
        self.client.connect(HOST, port)
        self.client.subscribe("#")
        self.client.loop_start()
        eventually(lambda: subscribed)

    def say(self, topic, payload):
        self.client.publish(topic, payload, qos=1, retain=True).wait_for_publish(60)

    def heard(self, topic):
        return [payload for own, payload, _ in self.log if own == topic]

    def sees(self, topic, payload):
        eventually(lambda: self.heard(topic)[-1:] == [payload])


def certificates(folder):
    """An authority, and what it has signed for the broker and for a client."""

    def make(name, *options):
        command = [outside.program("openssl"), "req", "-x509", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
        command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
        command += ["-keyout", f"{name}.key", "-out", f"{name}.pem", *options]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)

    make("authority", "-addext", "keyUsage=keyCertSign")
    signed = ["-CA", "authority.pem", "-CAkey", "authority.key", "-addext", "basicConstraints=CA:FALSE"]
    make("broker", *signed, "-addext", f"subjectAltName=IP:{HOST}")
    make("client", *signed)
