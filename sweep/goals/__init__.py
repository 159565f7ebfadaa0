"""Asking for a precision or a resolution: pure functions from finished runs to more runs."""
