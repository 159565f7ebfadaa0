"""Adaptive sampling: from the runs so far to the further runs that a goal needs."""
