"""The suites. Each is a function that writes its tables and targets to a `Report`."""
