"""Netlist to logic, and logic to tables."""
