"""Split the lines of an MPS file into fields: at blanks, or at the fixed columns."""

import re
from collections.abc import Iterator

from bensonqc.formats.source import Source

_FIXED_WIDTH = 61
_FIXED_LINE = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")


def records(source: Source) -> Iterator[tuple[int, list[str]]]:
    """The number and the fields of each line that is not a comment."""
    split = _split_fixed if _needs_fixed_columns(source) else str.split
    for number, line in source.lines():
        fields = split(line)
        if fields and line[0] != "*" and fields[0] != "*":
            yield number, fields


def _needs_fixed_columns(source: Source) -> bool:
    """The two ways of splitting differ only where a name holds a blank."""
    has_blank = False
    for _, line in source.lines():
        if line.startswith(" ") and len(line.split()) > 1:
            if not (fields := _FIXED_LINE.fullmatch(line.ljust(_FIXED_WIDTH))):
                return False
            names, number = fields.group(2, 3, 5), fields[4]
            has_blank |= not number.isspace() and any(" " in name.strip() for name in names)
    return has_blank


def _split_fixed(line: str) -> list[str]:
    if fields := _FIXED_LINE.fullmatch(line.ljust(_FIXED_WIDTH)):
        return [field.strip() for field in fields.groups() if not field.isspace()]
    return line.strip().split(maxsplit=1)
