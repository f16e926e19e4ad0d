"""Circuits, simulations, batches and snapshots. The public names are those of `allrelay` itself."""
