"""Write a file whole or not at all."""

import importlib
import os
import shutil
from pathlib import Path

from bensonqc.base.errors import InputError
from bensonqc.formats.source import PathLike

COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace a file in one step. Text is saved as UTF-8; `.gz`, `.bz2` and `.xz` compress."""
    target = Path(path)
    require_writable(target)
    data = content.encode() if isinstance(content, str) else content
    if module := COMPRESSIONS.get(target.suffix.lower()):
        data = importlib.import_module(module).compress(data)
    try:
        if _is_stream(target):
            target.write_bytes(data)
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise InputError(f"{target} cannot be written ({error.strerror}).") from None


def require_writable(path: PathLike) -> None:
    """Refuse a path that plainly cannot be written, before any work is spent on its content."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        cause = "it is a folder. Name a file in it"
    elif os.path.exists(path) and not os.access(path, os.W_OK):
        cause = "it is read-only"
    elif _is_stream(path):
        return
    elif not os.path.isdir(folder):
        cause = f"there is no folder {folder}. Create it first"
    elif not os.access(folder, os.W_OK):
        cause = f"the folder {folder} is read-only"
    else:
        return
    raise InputError(f"{os.fspath(path)} cannot be written: {cause}.")


def extension(path: PathLike) -> str:
    """The extension in lower case, under that of a compression."""
    name = Path(os.fspath(path).lower())
    return (name.with_suffix("") if name.suffix in COMPRESSIONS else name).suffix


def _is_stream(path: PathLike) -> bool:
    """A pipe or a device is written to, and must never be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".bensonqc-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
