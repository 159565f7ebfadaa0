"""Where tasks run: local processes or Dask behind one small interface, on any system.

Internal to schelling-sweep; the supported interface is the package ``sweep``.
"""
