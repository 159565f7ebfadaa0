"""Questions about results. Each works through a large file piece by piece."""
