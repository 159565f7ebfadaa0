"""Tidy tables of results, for other programs."""
