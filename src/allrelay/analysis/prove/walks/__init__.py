"""Random walks of the transition system, in exact time. They gather most of the samples.

The `explorer` steps many copies at once. Each has one of the `operators`, and its `trains`. They share a
`repertoire` of moves, and a copy that shows little `novelty` gives way to a twin of one that shows much.
"""
