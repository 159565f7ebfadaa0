"""The science: graphs, rules, compiled kernels and the mean field.

Internal to schelling-sweep; the supported interface is the package ``sweep``.
numba comes in only with ``kernel``, the simulators, and ``escape`` besides its ``results``.
"""

STREAM_VERSION = 1
"""Raised whenever the same seed would give other runs."""
