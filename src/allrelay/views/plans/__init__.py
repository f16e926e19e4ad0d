"""Circuit plans: the wiring as written, on SVG sheets in North American signal symbols."""

from allrelay.views.plans.book import Plans, Sheet

__all__ = ["Plans", "Sheet"]
