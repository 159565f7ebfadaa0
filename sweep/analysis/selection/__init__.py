"""Making sense of a dataset that the user may have selected from, masked or joined."""
