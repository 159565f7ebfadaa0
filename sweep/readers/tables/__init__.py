"""Delimited text as people save it, and the weights and residents that it holds."""
