"""Mean convergence times, including those too long to simulate. The manual has the method."""
