"""Where tasks run: local processes or Dask, behind one small interface.

Internal to schelling-sweep; the supported interface is the package ``sweep``.
"""
