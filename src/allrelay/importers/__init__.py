"""Reads other programs' track plans: JMRI's Layout Editor panels and TS2's simulations."""

from allrelay.importers.convert import ImportedPlan, is_nxsys, read_plan

__all__ = ["ImportedPlan", "is_nxsys", "read_plan"]
