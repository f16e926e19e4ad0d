"""`allrelay panel`."""

import threading
import webbrowser

import click

from allrelay.cli import shell


@click.command()
@click.argument("file")
@click.option(
    "--port", type=click.IntRange(0, 65535), help="Default: 8236, or any free one if that is taken."
)
@click.option("--host", default="127.0.0.1", show_default=True, help="Whoever reaches it can work the plant.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(file: str, port: int | None, host: str, no_browser: bool) -> None:
    """Work the plant in a browser."""
    with shell.extra("panel", "starlette", "uvicorn", "websockets"):
        from allrelay.serve.panel.server import address_of, listen, server

    from allrelay.serve.panel.tower import Tower

    build = shell.build(file)
    try:
        listener = listen(host, port)
    except (OSError, UnicodeError) as error:
        where = host if port is None else f"{host}, port {port}"
        raise shell.Wrong(f"cannot listen on {where}: {getattr(error, 'strerror', error)}") from None
    with listener:
        panel = server(Tower(file, build), host, listener)
        click.echo(f"The panel is at {address_of(listener)} (Ctrl-C stops it)")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address_of(listener)], daemon=True).start()
        panel.run([listener])
