"""The text of an input file, however it was saved, and messages that point into it."""

import codecs
import importlib
import io
import math
import os
import re
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from inspect import currentframe
from itertools import takewhile
from pathlib import Path
from traceback import walk_stack
from typing import ClassVar, Self, TypeAlias

from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError
from bensonqc.base.options import Options

PathLike: TypeAlias = str | os.PathLike[str]

MEMORY_PER_BYTE = 8
"""What a reader holds for each byte of text, at the least."""

_CHUNK = 1 << 22
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]": "bz2", rb"\xfd7zXZ": "lzma"}
_ARCHIVES = re.compile(rb"PK\x03\x04|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar\x20*\0", re.S)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LINE_END = re.compile(r"\r\r\n|\r\n?")  # Converting a file twice leaves CR CR LF.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")


@dataclass(frozen=True)
class Source:
    """A file's name and its text, in which every line ends with a line feed alone."""

    name: str
    text: str
    place: ClassVar[str] = "line"

    @classmethod
    def open(cls, path: PathLike) -> Self:
        return cls.decode(*load(path))

    @classmethod
    def decode(cls, name: str, data: bytes) -> Self:
        """The first bytes tell the encoding."""
        text = _decode(name, data)
        # Joining files leaves byte-order marks inside, and DOS ends a file with Ctrl-Z.
        text = text.replace("\ufeff", "").removesuffix("\x1a")
        source = cls(name, _LINE_END.sub("\n", text))
        if control := _CONTROL.search(source.text):
            cause = f"the control character {control[0]!r} has no place in a text file."
            raise source.error(source.line_at(control.start()), cause)
        if not text or text.isspace():
            raise source.error(None, "the file is empty.")
        return source

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its number, counted from 1."""
        return enumerate(self.text.split("\n"), 1)

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    @property
    def last_line(self) -> int:
        return self.line_at(len(self.text.rstrip()))

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(self._locate(line, cause))

    def warn(self, line: int | None, assumption: str) -> None:
        warn_caller(self._locate(line, assumption))

    def number(self, line: int, word: str, *, infinite: bool = False) -> float:
        """The value of a decimal number, whose exponent may be Fortran's D."""
        try:
            value = float(word)
        except ValueError:
            is_fortran = re.fullmatch(r"[+-]?(\d++\.?\d*+|\.\d+)[dD][+-]?\d+", word)
            value = float(word.lower().replace("d", "e")) if is_fortran else math.nan
        if math.isnan(value) or "_" in word:
            fix = " Write a decimal point, and no separator of thousands." if "," in word else ""
            raise self.error(line, f"{quote(word)} is not a number.{fix}")
        if math.isinf(value) and not infinite:
            raise self.error(line, f"{quote(word)} is infinite; only a bound may be.")
        return value

    def _locate(self, line: int | None, message: str) -> str:
        where = f", {self.place} {line}" if self.place and line is not None else ""
        return f"{self.name}{where}: {message}"


def load(path: PathLike) -> tuple[str, bytes]:
    """A file's name and content. Its first bytes, not its name, tell its compression."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    name = os.fsdecode(path)
    return name, _unpack(name, _load(name))


def warn_caller(message: str) -> None:
    """The warning points at the first line outside this package."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    depth = len(list(takewhile(lambda name: name.startswith("bensonqc."), modules)))
    warnings.warn(message, stacklevel=depth + 1)


def quote(text: str) -> str:
    """A piece of a file, made short and printable for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _load(name: str) -> bytes:
    try:
        with Path(name).open("rb") as stream:
            return _read_all(name, stream)
    except OSError as error:
        raise InputError(f"{name}: the file cannot be read ({error.strerror}).") from None


def _unpack(name: str, data: bytes) -> bytes:
    for signature, module in _COMPRESSIONS.items():
        if re.match(signature, data):
            library = importlib.import_module(module)
            try:
                data = _read_all(name, library.open(io.BytesIO(data)))
            except (EOFError, OSError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
                raise InputError(
                    f"{name}: the compressed data is cut short or damaged ({error})."
                ) from None
    if _ARCHIVES.match(data):
        raise InputError(f"{name}: this is an archive. Unpack it, or use gzip, bzip2 or xz.")
    return data


def _read_all(name: str, stream: io.BufferedIOBase) -> bytes:
    """Read in pieces, since a small compressed file can unpack to more than the machine holds."""
    limit = Budget(Options()).memory_limit / MEMORY_PER_BYTE
    chunks: list[bytes] = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        if len(chunks) * _CHUNK > limit:
            raise InputError(
                f"{name}: it holds over {limit / 1e6:.0f} MB, too much for this machine's memory."
            )
    return b"".join(chunks)


def _decode(name: str, data: bytes) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{name}: it starts as {encoding.upper()} text, but is cut short or damaged at "
                f"byte {error.start}. Save it as UTF-8."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes of its first characters.
    if re.match(rb"([^\0]\0){2}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){2}", data) else None
