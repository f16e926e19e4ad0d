"""The five plants, each with one flaw written in."""

import shutil

import allrelay
from tests.outside import ROOT


def seeded(folder, plant, file, old, new):
    path = shutil.copytree(ROOT / "circuits" / plant, folder / plant) / f"{file}.relay"
    text = path.read_text("utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), "utf-8")
    return allrelay.load(path.with_stem(plant))
