"""Explains a circuit, proves its rules, and finds what its author did not think of."""
