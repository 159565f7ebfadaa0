"""A city from a map: its files, its areas and which of them are neighbours."""
