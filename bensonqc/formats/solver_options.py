"""Options as modelling systems hand them to a solver: by their usual names, and often as text."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bensonqc.base.errors import InputError

_USUAL_NAMES = {"timelimit": "time_limit", "timelim": "time_limit", "mipgap": "rtol"}
_FLAGS = ("progress", "check", "trace", "certify")


def split_options(text: str) -> dict[str, str]:
    """Of pairs such as `a=1 b = 2 c 3`."""
    try:
        words = shlex.split(text.replace("=", " "))
    except ValueError:
        raise InputError(f"the options {text!r} hold a quote that is not closed.") from None
    if len(words) % 2:
        raise InputError(f"the options {text!r} must be pairs, such as time_limit=60 rtol=1e-4.")
    return dict(zip(words[::2], words[1::2], strict=True))


def as_keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    """They are checked by the call that gets them."""
    names = (_USUAL_NAMES.get(name.lower(), name.lower()) for name in options)
    keywords = dict(zip(names, map(_value, options.values()), strict=True))
    return keywords | {
        name: bool(keywords[name]) for name in _FLAGS if keywords.get(name) in (0, 1)
    }


def _value(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    with suppress(ValueError):
        return int(number) if (number := float(given)).is_integer() else number
    return {"true": True, "false": False}.get(given.lower(), given)
