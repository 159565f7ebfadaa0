"""Users' files, as people really save them: specs, graphs, maps and tables."""
