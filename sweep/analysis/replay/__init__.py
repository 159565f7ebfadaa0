"""Making stored runs again, to see or measure states that the file does not hold."""
