"""Reads an interlocking of Bernard Greenberg's NXSYS simulator as a circuit. See `docs/nxsys.md`."""

from allrelay.nxsys.convert import Import, read_trk

__all__ = ["Import", "read_trk"]
