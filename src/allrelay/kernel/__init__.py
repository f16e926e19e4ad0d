"""The layout of tables and state, and the numba functions that run them."""
