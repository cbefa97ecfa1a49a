"""All that `cotside_hil` may use beyond the public API. It imports nothing else that is private.

It is in several modules only so that `cotside --help`, which needs `commands`, stays quick.
"""
