"""`allrelay examples`."""

from pathlib import Path

import click

from allrelay import files
from allrelay.cli import shell


@click.command()
@click.argument("name", required=False)
@click.argument("folder", required=False)
def command(name: str | None, folder: str | None) -> None:
    """List the shipped plants, or copy one into FOLDER (default: its name)."""
    from allrelay.language import examples, locate

    if name is None:
        for known, top in examples().items():
            title = top.read_text("utf-8").partition("\n")[0].lstrip("# ")
            click.echo(f"{'example:' + known:<18}{title}")
        return
    top = locate("example:" + name.removeprefix("example:"))
    target = Path(folder or top.stem)
    copies = {
        target / source.relative_to(top.parent): source.read_bytes()
        for source in sorted(top.parent.rglob("*"))
        if source.is_file() and source.suffix != ".pyc"
    }
    for path, content in copies.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise shell.Wrong(f"{path} exists and differs, so nothing was copied; choose another folder")
    for path in copies:
        path.parent.mkdir(parents=True, exist_ok=True)
    files.write_together(copies.items())
    click.echo(f"copied {len(copies)} files; try: allrelay run {target / top.name}")
