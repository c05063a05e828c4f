"""Reads text in whatever encoding it was saved, and writes files whole or not at all."""

import codecs
import os
import shutil
import unicodedata
from pathlib import Path
from uuid import uuid4

from truck_fleet_planner.errors import InputError, did_you_mean

FilePath = str | os.PathLike[str]

MEGABYTE = 1_000_000
LARGEST_FILE = 20 * MEGABYTE
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: FilePath, limit: int = LARGEST_FILE) -> bytes:
    """Return a file's content, refusing one of more than `limit` bytes."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        neighbours = (each.name for each in path.parent.glob("*"))
        raise InputError(f"{path}: no such file{did_you_mean(path.name, neighbours)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {_reason(error)}") from None
    if len(content) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // MEGABYTE} MB")
    return content


def read_text(path: FilePath, limit: int = LARGEST_FILE) -> str:
    """Return a file's text with Unix line ends, plain spaces and composed accents."""
    return decode(read_bytes(path, limit), path)


def decode(content: bytes, path: FilePath) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and failing those Windows-1252."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
            text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
            return unicodedata.normalize("NFC", text)
    raise InputError(f"{path}: this is not a text file in UTF-8, UTF-16 or Windows-1252")


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one as it was."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # A pipe or device must be written to, not replaced.
        else:
            _replace(Path(path).resolve(), data)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {_reason(error)}") from None


def check_writable(path: FilePath) -> None:
    """Refuse an output path before the long work whose result would go there."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: permission denied")


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    if b"\0" in content[:2]:
        return ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
