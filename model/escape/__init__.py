"""Mean convergence times, including those too long to simulate. docs/escape.md has the method."""
