"""The .col and .row files, which name the variables and the rows of the .nl file beside them."""

from pathlib import Path

from bensonqc.formats.atomic import COMPRESSIONS
from bensonqc.formats.nl_header import Header
from bensonqc.formats.source import Source


def names_beside(name: str, header: Header) -> tuple[list[str], list[str]]:
    """The names of the variables, and of the rows and then the objectives. Either may be empty."""
    path = Path(name)
    path = path.with_suffix("") if path.suffix.lower() in COMPRESSIONS else path
    columns = _names(path.with_suffix(".col"), header.variables, header.defined_variables)
    return columns, _names(path.with_suffix(".row"), header.rows + header.objectives, 0)


def _names(path: Path, count: int, spare: int) -> list[str]:
    if not (path.is_file() and path.stat().st_size):
        return []
    source = Source.open(path)
    names = [line.strip() for line in source.text.strip().split("\n")]
    if not count <= len(names) <= count + spare:
        cause = f"it holds {len(names)} names where the model needs {count}"
    elif len(set(names[:count]) - {""}) < count:
        cause = "a name in it is blank, or comes twice"
    else:
        return names[:count]
    source.warn(None, f"{cause}, so it was not used.")
    return []
