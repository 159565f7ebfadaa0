"""The science: graphs, rules, compiled kernels and the mean field.

Internal to schelling-sweep; the supported interface is the package ``sweep``.
numba comes in only with ``kernel``, ``simulator``, and the parts of ``escape`` besides ``results``.
"""

STREAM_VERSION = 1
"""Raised whenever the same seed would give other runs."""
