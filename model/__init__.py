"""The science: graphs, rules, compiled kernels and the mean field.

Internal to schelling-sweep; the supported interface is the package ``sweep``.
Only ``model.simulator`` and ``model.kernel`` import numba.
"""

STREAM_VERSION = 1
"""Raised whenever the same seed would give other runs."""
