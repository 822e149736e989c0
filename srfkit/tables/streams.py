"""A table's bytes: from a file or a stream, unpacked, and as UTF-8 if they are text."""

import codecs
import contextlib
import gzip
import io
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

from srfkit.errors import SrfkitError
from srfkit.files import WINDOWS_FALLBACK, PathLike, detect_encoding, unreadable

# A path, "-" for the standard stream, or a binary file.
FileLike = PathLike | IO[bytes]

_OTHER_FORMATS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. In Excel or LibreOffice, export the sheet with "
    "File > Save As > CSV UTF-8; unpack an archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook. Export the sheet with File > Save As > CSV UTF-8",
    b"ULog\x01": "a PX4 ULog. Turn it into CSV files with ulog2csv, from pyulog",
    b"\xfd7zXZ": "packed with xz. Unpack it, or pipe it to standard input",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it, or pipe it to standard input",
    b"BZh9": "packed with bzip2. Unpack it, or pipe it to standard input",
}


class _Rejoined(io.RawIOBase):
    """A stream with the bytes that were already read put back in front."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest
        self.consumed = 0

    def read(self, size: int = -1) -> bytes:
        data = self._head.read(size) or self._rest.read(size)
        self.consumed += len(data)
        return data


class Input:
    """An open table file. `size` and `consumed` count its bytes as stored."""

    def __init__(self, file: IO[bytes], name: str, cleanup: contextlib.ExitStack) -> None:
        self.name, self._file, self._cleanup = name, file, cleanup
        self.size = 0
        with contextlib.suppress(OSError, AttributeError):
            self.size = os.fstat(file.fileno()).st_size
        self._stream: Any = file
        self.head = self.read(4096)
        if isinstance(self.head, str):
            raise SrfkitError(f"{name}: the file is open as text. Open it with mode 'rb'.")
        self._stream = self._stored = _Rejoined(self.head, file)
        if self.head.startswith(b"\x1f\x8b"):
            self._stream = gzip.GzipFile(fileobj=self._stream)
            self.head = self.read(4096)
            self._stream = _Rejoined(self.head, self._stream)
        for magic, advice in _OTHER_FORMATS.items():
            if self.head.startswith(magic):
                raise SrfkitError(f"{name}: this is {advice}.")

    @property
    def consumed(self) -> int:
        return self._stored.consumed

    def read(self, size: int) -> bytes:
        try:
            return self._stream.read(size)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise SrfkitError(
                f"{self.name}: the gzip data is damaged or cut short ({error}). "
                "To convert what is left, pipe it from 'gzip -dc' to standard input."
            ) from None
        except OSError as error:
            raise unreadable(self.name, error) from None

    def seekable_file(self) -> IO[bytes]:
        """The whole file for a reader that jumps about, by way of a copy if it is a pipe."""
        if self._stream is self._stored and self._file.seekable():
            return self._file
        copy = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(self._stream, copy)
        return copy


class Utf8Reader:
    """Reads text of any encoding as UTF-8 bytes, never splitting a character."""

    def __init__(self, source: Input, encoding: str | None) -> None:
        self._source = source
        found = detect_encoding(source.head)
        self.had_mark = found in ("utf-8-sig", "utf-16", "utf-32")
        self.guessed_windows = False
        self._guessing = encoding is None
        try:
            self._encoding = codecs.lookup(encoding or found).name
            b"    ".decode(self._encoding, "ignore")
        except LookupError:
            raise SrfkitError(f"no encoding is called {encoding!r}. Try utf-8 or cp1252.") from None
        if self._encoding == "utf-8" and found == "utf-8-sig":
            self._encoding = found
        self._decoder = codecs.getincrementaldecoder(self._encoding)()

    def read(self, size: int) -> bytes:
        """Empty only at the end."""
        while True:
            data = self._source.read(size)
            if self._encoding == "utf-8" and data.isascii() and not self._decoder.getstate()[0]:
                return data
            if (text := self._decode(data)) or not data:
                return text.encode()

    def _decode(self, data: bytes) -> str:
        state = self._decoder.getstate()
        try:
            return self._decoder.decode(data, final=not data)
        except UnicodeError as error:
            if self._guessing and self._encoding.startswith("utf-8"):
                self.guessed_windows, self._decoder.errors = True, WINDOWS_FALLBACK
                self._decoder.setstate(state)
                return self._decoder.decode(data, final=not data)
            if not data:  # The last character is cut short, and so is its line.
                return ""
            raise SrfkitError(
                f"{self._source.name}: this is not valid {self._encoding} ({error}). "
                "Give the right --encoding, or save the file as UTF-8."
            ) from None


@contextlib.contextmanager
def open_input(source: FileLike) -> Iterator[Input]:
    with contextlib.ExitStack() as cleanup:
        if source == "-":
            file, name = sys.stdin.buffer, "standard input"
        elif isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            try:
                file = cleanup.enter_context(open(source, "rb"))
            except OSError as error:
                raise unreadable(name, error) from None
        elif hasattr(source, "read"):
            file, name = source, str(getattr(source, "name", "the input"))
        else:
            raise SrfkitError(
                f"a {type(source).__name__} is not a table. Give a path, a binary file, a pandas "
                "or Polars DataFrame, or an Arrow Table."
            )
        yield Input(file, name, cleanup)
