"""Tell a file's format, and read it."""

import re
from collections.abc import Callable
from pathlib import PurePath

from bensonqc.formats.lp import parse_lp
from bensonqc.formats.mps import parse_mps
from bensonqc.formats.problem import Problem
from bensonqc.formats.source import PathLike, Source

_PARSERS: dict[str, Callable[[Source], Problem]] = {
    "lp": parse_lp,
    "mps": parse_mps,
    "qps": parse_mps,
}
_OPENING = re.compile(
    r"(?:\s*+(?:[\\*]|c(?!\S)).*+)*+\s*+"
    r"(?:(?P<lp>m(?:in|ax)(?:imi[sz]e|imum)?)|(?P<mps>name|rows|objsense))\b",
    re.IGNORECASE,
)


def read(path: PathLike) -> Problem:
    """Read an `.lp`, `.mps` or `.vlp` file, which may be compressed with gzip, bzip2 or xz.

    A malformed file raises an `InputError` that names the line. Where programs disagree on what a
    form means, a warning says what was assumed. docs/files.md lists those forms.
    """
    source = Source.open(path)
    return _PARSERS[_format(source)](source)


def _format(source: Source) -> str:
    """The first word after the comments decides; the extension only picks who complains."""
    if opening := _OPENING.match(source.text):
        return str(opening.lastgroup)
    for extension in reversed(PurePath(source.name).name.lower().split(".")[1:]):
        if extension in _PARSERS:
            return extension
    raise source.error(
        None, "this is not an .lp, .mps or .vlp file, which start with Minimize, NAME or p vlp."
    )
