"""Where results live: the journal while a sweep runs, and the netCDF file."""
