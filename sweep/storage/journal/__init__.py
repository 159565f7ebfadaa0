"""The folder beside an output that holds all the work of an unfinished sweep."""
