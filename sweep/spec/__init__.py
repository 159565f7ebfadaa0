"""What to run: the settings, the values and graphs that they take, and the grid that they span."""
