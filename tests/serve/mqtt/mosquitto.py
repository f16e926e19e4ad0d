"""A real broker on loopback, and a client that stands for JMRI and the layout's nodes."""

import getpass
import select
import socket
import subprocess
import threading
import time
from contextlib import suppress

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
        self.folder, self.process = folder, None
        self._clients = []
        with socket.create_server((HOST, 0)) as free:
            self.port = free.getsockname()[1]

    def start(self, *settings):
        lines = [
            f"user {getpass.getuser()}",
            f"listener {self.port} {HOST}",
            *(settings or ["allow_anonymous true"]),
        ]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        log = self.folder / "mosquitto.log"
        with log.open("w") as stream:
            command = [outside.program("mosquitto"), "-c", self.folder / "mosquitto.conf"]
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


class Cable:
    """It carries connections from a port of its own to the broker's, and can be held up or cut."""

    def __init__(self, port):
        self._broker_port = port
        self._server = socket.create_server((HOST, 0))
        self.port = self._server.getsockname()[1]
        self.held = False
        """Nothing is carried from the broker to the client."""
        self.cut = False
        """Set it to close the client's end. The broker's is left open, in `orphans`."""
        self.orphans = []
        self._open = True
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        for link in (self._server, *self.orphans):
            link.close()

    def _run(self):
        while self._open:
            if select.select([self._server], [], [], 0.02)[0]:
                self.orphans.append(socket.create_connection((HOST, self._broker_port)))
                with self._server.accept()[0] as client, suppress(ConnectionError):
                    self._carry(client, self.orphans[-1])
                self.cut = False

    def _carry(self, client, broker):
        other_end = {client: broker, broker: client}
        while self._open and not self.cut:
            for link in select.select([client] if self.held else [client, broker], [], [], 0.02)[0]:
                if not (data := link.recv(65536)):
                    return
                other_end[link].sendall(data)


def certificates_by_the_manual(folder, name):
    """As mosquitto-tls(7) has it: an authority with no key usage, and a certificate with no extensions."""
    for command in (
        "req -new -x509 -days 2 -extensions v3_ca -keyout ca.key -out ca.crt -nodes -subj /CN=authority",
        "genrsa -out server.key 2048",
        f"req -out server.csr -key server.key -new -subj /CN={name}",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt -days 2",
    ):
        subprocess.run(
            [outside.program("openssl"), *command.split()], cwd=folder, capture_output=True, check=True
        )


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
