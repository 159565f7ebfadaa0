"""Graphs from files and from other libraries, with one module for each format."""
