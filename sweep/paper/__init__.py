"""The paper again: its sweeps, its figures, and a check of its claims."""
