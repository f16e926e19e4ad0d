"""Text to netlist, and netlist to text."""

from allrelay.language.decode import examples, find_file, locate, read_source
from allrelay.language.fragments import Fragments
from allrelay.language.quantities import quantity, write_number, write_quantity
from allrelay.language.quoting import unquoted, write_name
from allrelay.language.reader import read_file, read_text, title_key
from allrelay.language.writer import (
    write_chain,
    write_condition,
    write_element,
    write_fault,
    write_netlist,
    write_scenario,
    write_step,
    write_title,
)

__all__ = [
    "Fragments",
    "examples",
    "find_file",
    "locate",
    "quantity",
    "read_file",
    "read_source",
    "read_text",
    "title_key",
    "unquoted",
    "write_chain",
    "write_condition",
    "write_element",
    "write_fault",
    "write_name",
    "write_netlist",
    "write_number",
    "write_quantity",
    "write_scenario",
    "write_step",
    "write_title",
]
