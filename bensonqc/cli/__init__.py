"""The command line."""

from bensonqc.cli.solve import main

__all__ = ["main"]
