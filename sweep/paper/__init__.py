"""The paper again: its sweeps, its ten figures, and a check of its claims."""
