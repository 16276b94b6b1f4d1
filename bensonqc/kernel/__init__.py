"""The compiled inner loops. They hold no global state and release the GIL."""

import sys
from pathlib import Path

# A checkout shadows the installed package but has no compiled module: look there as well.
__path__ += [str(Path(entry, "bensonqc", "kernel")) for entry in sys.path if entry]
