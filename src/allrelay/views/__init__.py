"""Ways to look at a circuit and at a run."""
