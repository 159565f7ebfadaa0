"""Runs as compressed chunks: their shapes, their form in transit, and making them."""
