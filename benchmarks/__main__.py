"""Runs the benchmarks, and writes their figures as a table, as JSON and as a chart."""

import compileall
import json
import platform
import tempfile
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import click

from allrelay import files
from allrelay.simulation.arguments import cores
from benchmarks.figures import Figure

PARTS = {
    "settling": "settling.figures",
    "records": "settling.on_records",
    "plants": "scale.plants",
    "copies": "scale.copies",
    "idle": "scale.idle",
    "batch": "scale.batch",
    "lanes": "scale.lanes",
    "trains": "plants.trains",
    "loading": "plants.loading",
    "calls": "calls.figures",
    "spice": "spice.figures",
    "capacitors": "capacitors.figures",
    "c": "exported_c.figures",
    "soak": "soak.figures",
    "panel": "panel.figures",
    "prove": "prove.figures",
    "released-proofs": "plants.proofs",
    "design": "design.figures",
    "liverpool": "design.largest_proof",
}


def _machine() -> dict[str, object]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(models, platform.processor())
    return {
        "processor": processor,
        "cores": cores(),
        "python": platform.python_version(),
        "numba": version("numba"),
    }


def _chart(figures: list[Figure], path: Path) -> None:
    """How far each figure is on the right side of its target."""
    from matplotlib.figure import Figure as Chart

    aimed = [figure for figure in reversed(figures) if figure.met is not None]
    margins = [f.ratio / f.at_least if f.at_least else f.at_most / f.ratio for f in aimed]
    chart = Chart(figsize=(11, 1 + 0.3 * len(aimed)), layout="constrained")
    axes = chart.subplots()
    names = [figure.name.replace("`", "") for figure in aimed]
    bars = axes.barh(
        names, [m - 1 for m in margins], left=1, color=["#2a7" if f.met else "#c43" for f in aimed]
    )
    axes.bar_label(bars, [f"{f.ratio:,.1f} ({f.target})" for f in aimed], padding=3, fontsize=8)
    axes.set(
        xscale="log",
        xlabel="times better than the target",
        xlim=(min([1, *margins]) / 4, max([1, *margins]) * 5),
    )
    axes.tick_params(labelsize=8)
    axes.axvline(1, color="black", linewidth=1)
    with files.replacing(path) as stream:
        chart.savefig(stream, format="svg", metadata={"Date": None, "Creator": None})


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--out", type=Path, default=Path("build/benchmarks"), show_default=True)
def main(parts: tuple[str, ...], out: Path) -> None:
    """Run some parts, or all. Nothing else should run meanwhile."""
    out.mkdir(parents=True, exist_ok=True)
    compileall.compile_dir(Path(files.__file__).parent, quiet=1)  # as an install does
    figures: list[Figure] = []
    print("| Work | allrelay | Peer | Ratio | Target |\n| --- | --- | --- | --- | --- |")
    for part in parts or PARTS:
        module, function = PARTS[part].split(".")
        with tempfile.TemporaryDirectory() as folder:
            for figure in getattr(import_module(f"benchmarks.{module}"), function)(Path(folder)):
                figures.append(figure)
                print(figure.row(), flush=True)
    results = {"machine": _machine(), "figures": [figure.as_json() for figure in figures]}
    files.write(out / "figures.json", json.dumps(results, indent=1))
    _chart(figures, out / "figures.svg")


if __name__ == "__main__":
    main()
