"""A measure of work that does not depend on the machine or its load."""

import sys


def lines_run(work):
    """How many lines of Python it runs."""
    count = 0

    def tally(*_):
        nonlocal count
        count += 1
        return tally

    sys.settrace(tally)
    try:
        work()
    finally:
        sys.settrace(None)
    return count
