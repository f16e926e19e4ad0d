"""Run at each release: keeps the wiring of its plants, and snapshots of them for the tests of later ones.

python tests/simulation/record_release.py
"""

import tomllib
from pathlib import Path

import allrelay
from allrelay.language import examples, read_file, write_netlist
from allrelay.netlist import Netlist

HERE = Path(__file__).resolve().parent
WIRING = HERE.parents[1] / "src" / "allrelay" / "simulation" / "released" / allrelay.__version__
STATES = "# By plant: when each relay that was added later is up, as a condition on this release's plant.\n"


def record():
    cases = tomllib.loads((HERE / "released" / "cases.toml").read_text("utf-8"))
    WIRING.mkdir(exist_ok=True)
    if not (WIRING / "states.toml").exists():
        (WIRING / "states.toml").write_text(STATES, "utf-8")
    for plant in examples():
        whole = read_file(f"example:{plant}")
        wiring = Netlist(whole.devices, whole.batteries, whole.rungs, whole.settings)
        heading = f"The wiring of example:{plant} in allrelay {allrelay.__version__}. Do not edit it."
        (WIRING / f"{plant}.relay").write_text(write_netlist(wiring, heading), "utf-8")
    folder = HERE / "released" / allrelay.__version__
    folder.mkdir(exist_ok=True)
    for name, case in cases.items():
        plant = allrelay.Plant(allrelay.loads(case["circuit"]))
        plant.do(case.get("before", ""))
        (folder / f"{name}.snapshot").write_bytes(plant.snapshot())
        plant.do(case.get("after", ""))


if __name__ == "__main__":
    record()
