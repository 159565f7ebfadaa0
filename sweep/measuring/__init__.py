"""`sweep.measure`: functions of the counts, applied to stored or replayed states."""
