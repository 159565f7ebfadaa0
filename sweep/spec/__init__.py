"""What to run: the settings, the grid that they span, and the variables that come of it."""
