"""Track and trains around a circuit. It moves track inputs and reads switches and signals."""
