"""All that differs between Linux, macOS and Windows. No other code asks which it runs on.

cpus        how many CPUs a process may use
files       syncing, locking, and replacing or deleting a file that somebody has open
processes   starting workers, signals, priority, standard streams and the shell's quotes
"""
