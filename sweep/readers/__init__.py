"""Users' files, as people really save them: specs, graphs and weights."""
