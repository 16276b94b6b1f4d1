"""The algorithms. Each offers points and bounds to a `Run`."""
