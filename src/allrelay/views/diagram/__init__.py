"""The track diagram, drawn from a layout."""

from allrelay.views.diagram.drawing import Diagram

__all__ = ["Diagram"]
