"""Generated tests are quick and seeded, unless ALLRELAY_FUZZ gives a number of examples for a long run."""

import os

from hypothesis import HealthCheck, settings

LONG = int(os.environ.get("ALLRELAY_FUZZ", "0"))


def fuzz(examples):
    """Settings for so many examples in a quick run. A long one takes a fresh seed."""
    return settings(
        max_examples=LONG or examples,
        derandomize=not LONG,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
