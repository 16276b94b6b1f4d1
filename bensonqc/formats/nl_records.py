"""The records of an .nl file, which are the same in its text form and its binary one."""

import math
import re
import struct
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from bensonqc.base.errors import InputError
from bensonqc.formats.source import Source, quote

HEADER_LINES = 10
CUT_SHORT = "Was the file cut short?"

_KINDS = {"i": "a whole number", "h": "a whole number", "d": "a number", "s": "a name"}
_ALL_ALIKE: dict[str, type] = {"i": int, "ii": int, "d": float, "dd": float}
_WHOLE = re.compile(r"[+-]?[0-9]{1,18}")


class Records(ABC):
    """Fields come as `kinds` says: i and h whole, d real, s a name."""

    source: Source
    line: int
    """Where the record that was taken last starts."""

    @abstractmethod
    def letter(self) -> str:
        """The character that opens the next record, or nothing at the end of the file."""

    @abstractmethod
    def fields(self, kinds: str) -> list[Any]:
        """The rest of the record that `letter` opened, or else a record that has no letter."""

    @abstractmethod
    def _pairs_at_once(self, count: int, kind: str) -> dict[int, float]:
        """The next pairs, without moving on. Raises ValueError if any is malformed."""

    @abstractmethod
    def _skip_pairs(self, count: int, kind: str) -> None: ...

    @property
    @abstractmethod
    def most_left(self) -> int:
        """How many more records there can be."""

    def take_zero(self) -> bool:
        """A short cut past the expression 0, which is all that most rows have."""
        return False

    def skip_whole_numbers(self, count: int) -> None:
        self.require_room(count)
        for _ in range(count):
            self.fields("i")

    def pairs(self, count: int, size: int, noun: str, kind: str = "d") -> dict[int, float]:
        """Values by the index of a `noun`, of which there are `size`."""
        try:
            pairs = self._pairs_at_once(count, kind)
            is_sound = len(pairs) == count and min(pairs) >= 0 and max(pairs) < size
        except ValueError:
            is_sound = False
        if is_sound and math.isfinite(sum(pairs.values())):
            self._skip_pairs(count, kind)
            return pairs
        return self._pairs_one_by_one(count, size, noun, kind)

    def _pairs_one_by_one(self, count: int, size: int, noun: str, kind: str) -> dict[int, float]:
        """Slower, but it finds the faulty record."""
        self.require_room(count)
        pairs: dict[int, float] = {}
        for _ in range(count):
            index, value = self.fields("i" + kind)
            if self.index(index, size, noun) in pairs:
                raise self.error(f"this segment has a second entry for {noun} {index}. Keep one.")
            pairs[index] = self.finite(value)
        return pairs

    def index(self, index: int, size: int, noun: str) -> int:
        if not 0 <= index < size:
            raise self.error(f"there is no {noun} {index}: the header has {size}, counted from 0.")
        return index

    def finite(self, value: float) -> float:
        if not math.isfinite(value):
            raise self.error(f"{value} is infinite; only a bound may be.")
        return value

    def require_room(self, count: int) -> None:
        if count < 0:
            raise self.error(f"{count} is not a number of entries.")
        if count > self.most_left:
            raise self.error(f"{count} entries are announced, but fewer follow. {CUT_SHORT}")

    def error(self, cause: str) -> InputError:
        return self.source.error(self.line, cause)


class TextRecords(Records):
    """One record a line."""

    def __init__(self, source: Source) -> None:
        self.source, self.line = source, HEADER_LINES
        text = re.sub(r"#.*", "", source.text).rstrip()
        self._lines = text.split("\n")
        self._rest: str | None = None
        # Python reads 1_0 and nan as numbers, so a file that holds either is checked word by word.
        self._is_plain = (
            not ("_" in text and re.search(r"\d_\d", text)) and "nan" not in text.lower()
        )

    @property
    def most_left(self) -> int:
        return len(self._lines) - self.line

    def letter(self) -> str:
        lines, text = self._lines, ""
        while not text and self.line < len(lines):
            text = lines[self.line].strip()
            self.line += 1
        self._rest = text[1:]
        return text[:1]

    def fields(self, kinds: str) -> list[Any]:
        text = self.letter() + str(self._rest) if self._rest is None else self._rest
        words, self._rest = text.split(), None
        if len(words) != len(kinds):
            wanted = " and ".join(map(_KINDS.__getitem__, kinds)) or "nothing more"
            hint = "" if self.most_left else f" {CUT_SHORT}"
            raise self.error(f"expected {wanted}, not {quote(text)}.{hint}")
        try:
            if self._is_plain and kinds in _ALL_ALIKE:
                return list(map(_ALL_ALIKE[kinds], words))
        except ValueError:
            pass
        return list(map(self._field, kinds, words))

    def take_zero(self) -> bool:
        is_zero = self._lines[self.line : self.line + 1] == ["n0"]
        self.line += is_zero
        return is_zero

    def skip_whole_numbers(self, count: int) -> None:
        if sum(map(str.isdecimal, self._lines[self.line : self.line + count])) == count:
            self.line += count
        else:
            super().skip_whole_numbers(count)

    def _field(self, kind: str, word: str) -> float | str:
        if kind == "d":
            return self.source.number(self.line, word, infinite=True)
        if kind != "s" and not _WHOLE.fullmatch(word):
            raise self.error(f"{quote(word)} is not a whole number.")
        return word if kind == "s" else int(word)

    def _pairs_at_once(self, count: int, kind: str) -> dict[int, float]:
        lines = self._lines[self.line : self.line + count] if self._is_plain else []
        return {int(index): float(value) for index, value in map(str.split, lines)}

    def _skip_pairs(self, count: int, kind: str) -> None:
        self.line += count


@dataclass(frozen=True)
class _BinarySource(Source):
    place = "byte"


class BinaryRecords(Records):
    """Letters of one byte, and numbers as the writing machine holds them."""

    def __init__(self, name: str, data: bytes, start: int, *, is_big_endian: bool) -> None:
        self.source, self.line = _BinarySource(name, ""), start
        self._data, self._position, self._order = data, start, ">" if is_big_endian else "<"

    @property
    def most_left(self) -> int:
        return len(self._data) - self._position

    def letter(self) -> str:
        self.line = self._position
        return self._take(1).decode("latin-1") if self.most_left else ""

    def fields(self, kinds: str) -> list[Any]:
        return list(map(self._field, kinds))

    def _field(self, kind: str) -> Any:
        if kind == "s":
            self.require_room(length := self._field("i"))
            return self._take(length).decode(errors="replace")
        layout = self._order + kind
        (value,) = struct.unpack(layout, self._take(struct.calcsize(layout)))
        if math.isnan(value):
            raise self.error("this record holds NaN, which is not a number.")
        return value

    def _take(self, size: int) -> bytes:
        if size > self.most_left:
            raise self.error(f"the file stops inside this record. {CUT_SHORT}")
        self._position += size
        return self._data[self._position - size : self._position]

    def _pairs_at_once(self, count: int, kind: str) -> dict[int, float]:
        layout = struct.Struct(f"{self._order}i{kind}")
        if not 0 <= (size := count * layout.size) <= self.most_left:
            raise ValueError
        return dict(layout.iter_unpack(self._data[self._position : self._position + size]))

    def _skip_pairs(self, count: int, kind: str) -> None:
        self._position += count * struct.calcsize(f"{self._order}i{kind}")
