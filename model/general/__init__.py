"""The general simulator, for every rule that the tuned one does not know.

This package lays out the arrays for the kernels in `model.kernel.general`.
"""
