"""`python -m bensonqc`."""

import sys

from bensonqc.cli import main

if __name__ == "__main__":
    sys.exit(main())
