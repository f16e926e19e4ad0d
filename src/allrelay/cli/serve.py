"""`allrelay serve`."""

import os
import signal
import sys

import click

from allrelay.cli import shell

_PASSWORD = "ALLRELAY_MQTT_PASSWORD"


@click.command()
@click.argument("file")
@click.option("--stdio", is_flag=True, help="Answer JSON lines on standard input. The host owns the clock.")
@click.option("--mqtt", metavar="HOST[:PORT]", help="Run in real time, on JMRI's topics at this broker.")
@click.option("--print-map", is_flag=True, help="Print the default map for --mqtt, to be edited.")
@click.option("--map", "map_file", metavar="FILE", help="Which topic is which device. Default: its own name.")
@click.option("--prefix", metavar="TEXT", help="What every topic starts with: JMRI's channel.")
@click.option("--user", metavar="NAME", help=f"The password is taken from {_PASSWORD}.")
@click.option("--tls", is_flag=True, help="Encrypt, and check the broker's certificate.")
@click.option("--ca", metavar="FILE", help="Trust this authority instead of the system's. Implies --tls.")
@click.option("--cert", metavar="FILE", help="A client certificate. Implies --tls.")
@click.option("--key", metavar="FILE", help="Its key, if the certificate's file does not hold it.")
def command(
    file: str,
    stdio: bool,
    mqtt: str | None,
    print_map: bool,
    map_file: str | None,
    prefix: str | None,
    user: str | None,
    tls: bool,
    ca: str | None,
    cert: str | None,
    key: str | None,
) -> None:
    """Run as part of another simulator, or on a model railroad."""
    if [stdio, mqtt is not None, print_map].count(True) != 1:
        raise shell.Wrong("give one of --stdio, --mqtt HOST[:PORT] and --print-map")
    if mqtt is None:
        given = {"map": map_file, "prefix": prefix, "user": user, "ca": ca, "cert": cert, "key": key}
        for name, value in (*given.items(), ("tls", tls or None)):
            if value is not None:
                raise shell.Wrong(f"--{name} goes with --mqtt")
        if stdio:
            _stdio(file)
        else:
            _print_map(file)
        return
    if key is not None and not cert:
        raise shell.Wrong("--key goes with --cert")
    if user is not None and not (user.isprintable() and len(user) < 10_000):
        raise shell.Wrong("--user takes a short name of printable characters")
    build = shell.build(file)

    with shell.extra("mqtt", "paho"):
        from allrelay.serve.mqtt.broker import Broker, Service, address, tls_context
    from allrelay.serve.mqtt.jmri import MAST_ADVICE, JmriMast
    from allrelay.serve.mqtt.mapping import read_map

    password = os.environ.get(_PASSWORD)
    if password and user is None:
        _warn(f"{_PASSWORD} is not used without --user")
    tls = tls or ca is not None or cert is not None
    broker = Broker(
        *address(mqtt, tls),
        user,
        os.fsencode(password) if password else None,
        tls_context(ca, cert, key) if tls else None,
    )
    mapping = read_map(build, map_file, prefix)
    if any(isinstance(output, JmriMast) for output in mapping.outputs.values()):
        _tell(MAST_ADVICE)
    service = Service(build.netlist, mapping, broker, _tell, _warn)
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: service.stop())
    service.run()


def _stdio(file: str) -> None:
    netlist = shell.read(file)

    from allrelay.serve.stdio import serve
    from allrelay.simulation.circuit import Circuit

    if sys.stdin is None or sys.__stdout__ is None:
        raise shell.Wrong("--stdio needs standard input and output to be open")
    serve(Circuit(netlist), sys.stdin.buffer, sys.stdout.buffer)


def _print_map(file: str) -> None:
    build = shell.build(file)

    from allrelay.serve.mqtt.mapping import plain_map

    sys.stdout.buffer.write(plain_map(build).encode())


def _tell(text: str) -> None:
    click.echo(f"allrelay: {text}", err=True)


def _warn(text: str) -> None:
    _tell(f"{shell.colored('warning:', 'yellow')} {text}")
