"""The residents of each node, from the columns of a map or from a table beside any graph."""
