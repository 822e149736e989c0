"""Read text however it was saved, and write files so that a failure loses nothing."""

import codecs
import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from srfkit.errors import SrfkitError

PathLike = str | os.PathLike[str]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# An error handler: bytes that are not UTF-8 are read as Windows-1252.
WINDOWS_FALLBACK = "srfkit-windows-1252"
_WINDOWS_1252 = [bytes([i]).decode("cp1252", "ignore") or chr(i) for i in range(256)]


def _read_as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError) or error.encoding != "utf-8":
        raise error
    return _WINDOWS_1252[error.object[error.start]], error.start + 1


codecs.register_error(WINDOWS_FALLBACK, _read_as_windows)


def detect_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes show: by a mark, or by UTF-16's alternate zeros."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def checked_path(path: object, advice: str = "Give a file's name.") -> Path:
    if not isinstance(path, str | os.PathLike):
        raise SrfkitError(f"{path!r} is not a path. {advice}")
    return Path(path)


def unreadable(path: PathLike, error: OSError) -> SrfkitError:
    return SrfkitError(f"{path}: cannot be read: {error.strerror or error}. Check the path.")


def read_text(path: PathLike, most_bytes: int) -> str:
    """Read a whole text file in any usual encoding, with every line ending as a newline."""
    try:
        with open(path, "rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    except ValueError as error:
        raise SrfkitError(f"{str(path)!r} is not a file name: {error}.") from None
    if len(data) > most_bytes:
        raise SrfkitError(
            f"{path}: the file is larger than the limit of {most_bytes >> 20} MiB. "
            "Check that it is the right file, or split it and use 'include'."
        )
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding, WINDOWS_FALLBACK)
    except UnicodeDecodeError as error:
        raise SrfkitError(
            f"{path}: byte {error.start:,} is not valid {encoding}. Save the file as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextlib.contextmanager
def replacing(path: PathLike, *, durable: bool = True) -> Iterator[BinaryIO]:
    """Write beside `path` and rename at the end, so that an earlier file survives any failure."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device holds nothing to lose, and must not be renamed over.
            with open(path, "wb") as file:
                yield file
        else:
            yield from _write_and_rename(Path(os.path.realpath(path)), durable)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SrfkitError(
            f"{path}: cannot be written: {error.strerror or error}. Check the folder, its "
            "permissions and the free space. Any earlier file is intact."
        ) from None


def _write_and_rename(target: Path, durable: bool) -> Iterator[BinaryIO]:
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    try:
        with open(draft, "xb") as file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
