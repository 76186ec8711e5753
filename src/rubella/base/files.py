"""Reading users' text in any common encoding, and writing without ever losing a file."""

from __future__ import annotations

import codecs
import os
import re
import secrets
import warnings
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path

from rubella.base.errors import InputError
from rubella.base.messages import say

StrPath = str | os.PathLike[str]
MEGABYTE = 1_000_000

_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)  # around text that was pasted from Markdown
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class SavedElsewhere(UserWarning):
    def __init__(self, wanted: Path, used: Path) -> None:
        self.wanted, self.used = wanted, used
        super().__init__(
            say(
                "{wanted} cannot be replaced, and may be open in another program. The result is in {used}.",
                wanted=str(wanted),
                used=str(used),
            )
        )


def read_bytes(path: StrPath, *, limit: int) -> bytes:
    """A file's content, refused unread when it is over `limit` bytes."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            check_size(os.fstat(stream.fileno()).st_size, limit, name)
            data = stream.read(limit + 1)
    except FileNotFoundError:
        raise InputError("there is no such file", "Check the name and folder.", file=name) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the file cannot be read ({reason})", file=name) from None
    check_size(len(data), limit, name)
    return data


def check_size(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise InputError(f"the file is larger than the limit of {limit // MEGABYTE} MB", file=name)


def decode(data: bytes, name: str) -> tuple[str, str]:
    """The text with Unix line ends, and the name of the encoding it had."""
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    for encoding in marked[:1] or _unmarked_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
            return _FENCE.sub("", text) if "```" in text[:200] else text, encoding
    raise InputError("this is not a text file", "Save it as UTF-8 text.", file=name)


def _unmarked_encodings(data: bytes) -> list[str]:
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def check_output(path: StrPath, inputs: Iterable[StrPath | None] = ()) -> Path:
    """The path to write, refused when it is a folder or one of the inputs."""
    target = Path(path)
    if target.is_dir():
        raise InputError("this is a folder", "Name a file to write.", file=str(path))
    for source in inputs:
        if source and target.exists() and Path(source).exists() and target.samefile(source):
            raise InputError(
                "writing here would overwrite an input", "Choose another name.", file=str(path)
            )
    return target


def write_whole(path: StrPath, write: Callable[[Path], object]) -> Path:
    """Have `write` fill a temporary file, which then takes the place of `path`."""
    return _write_then(path, write, os.replace)


def write_file(path: StrPath, content: str | bytes) -> Path:
    return write_whole(path, _writer(content))


def write_result(path: StrPath, content: str | bytes | Callable[[Path], object]) -> Path:
    """Where the result is: at `path` or, if another program holds that file open, beside it."""
    return _write_then(path, content if callable(content) else _writer(content), _replace_or_keep)


def _writer(content: str | bytes) -> Callable[[Path], object]:
    return lambda path: path.write_bytes(content.encode() if isinstance(content, str) else content)


def _write_then(
    path: StrPath, write: Callable[[Path], object], move: Callable[[Path, Path], Path | None]
) -> Path:
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.exists() and not target.is_file():
        write(target)  # a pipe or device is written to, never replaced
        return target
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        write(temporary)
        with open(temporary, "rb+") as stream:
            os.fsync(stream.fileno())
        return move(temporary, target) or target
    finally:
        temporary.unlink(missing_ok=True)


def _replace_or_keep(temporary: Path, target: Path) -> Path:
    try:
        os.replace(temporary, target)
        return target
    except PermissionError:  # Windows does not replace a file that Excel has open
        names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
        os.replace(temporary, other := next(name for name in names if not name.exists()))
    warnings.warn(SavedElsewhere(target, other), stacklevel=2)
    return other
