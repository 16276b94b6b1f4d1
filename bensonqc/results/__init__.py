"""The incumbent, the bound and the status of a run, and the checks of a result."""
