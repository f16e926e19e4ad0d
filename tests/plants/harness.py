"""The five plants, compiled once, and ways to spoil them."""

import runpy
from functools import cache

import allrelay
from allrelay.netlist import Fail, with_faults
from allrelay.scenario.runner import run
from allrelay.simulation.build import Build
from allrelay.simulation.circuit import build_of
from tests.outside import ROOT

PLANTS = ("pekin", "peru", "weldon", "danville", "gresham")
GRESHAM = ROOT / "circuits" / "gresham"


@cache
def shipped(plant):
    return allrelay.load(f"example:{plant}")


@cache
def build(plant, reverse=False):
    return Build(build(plant).netlist, True) if reverse else build_of(shipped(plant))


@cache
def gresham_script():
    return runpy.run_path(str(GRESHAM / "wire.py"))


def spoiled(plant, contact, where):
    """The plant with a contact taken out, and the gap wired across, in the rungs of a coil or a wire."""
    whole = build(plant)
    (step,) = whole.fragments.steps(f"fault welded {contact} in {where}")
    assert isinstance(step.action, Fail)
    return Build(with_faults(whole.netlist, [step.action.fault]), earlier=whole)


def without(plant, contact, where):
    """The first error that the scenarios give with that contact taken out, or None if none notices."""
    lacking = spoiled(plant, contact, where)
    errors = (run(lacking, scenario.steps).error for scenario in lacking.netlist.scenarios)
    return next(filter(None, errors), None)
