"""The control panel: one plant, worked from any number of browser tabs."""
