"""The results file: defining, writing, reading and checking it."""
