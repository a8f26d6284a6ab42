"""Reading text, however it was saved."""

import codecs
import gzip
import io
import os
import zlib
from pathlib import Path

PathLike = str | os.PathLike[str]

_BLOCK = 2**20
"""Text is checked so many characters at a time."""
_HEAD_BYTES = 400
"""UTF-16 without a mark shows in so much of a file's start."""

# The bytes with which each kind of file starts.
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: PathLike) -> str:
    """A file's text with plain newlines, whatever its encoding, gzipped or not."""
    return lines_of(read_utf8(path)).read()


def lines_of(utf8: bytes) -> io.TextIOWrapper:
    """Decodes as it goes, so that a long table is in memory only once."""
    return io.TextIOWrapper(io.BytesIO(utf8), "utf-8")


def read_utf8(path: PathLike, max_bytes: int | None = None) -> bytes:
    """A file's text as UTF-8, without the marks that some systems put at its ends."""
    file = Path(path).expanduser()
    too_long = f"it holds more than {max_bytes or 0:,} bytes, which is the limit; use a part of it"
    if max_bytes and file.stat().st_size > max_bytes:
        raise ValueError(f"cannot read {path}: {too_long}")
    data = file.read_bytes()
    try:
        if data.startswith(_GZIP):
            # One byte past the limit shows that it is too long, and -1 reads it all.
            size = max_bytes + 1 if max_bytes else -1
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(size)
        if max_bytes and len(data) > max_bytes:
            raise ValueError(too_long)
        if data.startswith((_ZIP, _OLD_WORKBOOK)):
            raise ValueError(
                "it is a workbook or an archive; save it as plain text, or pass a frame, as from "
                "pandas.read_excel(path)"
            )
        if data.startswith(_PARQUET):
            raise ValueError("it is Parquet; pass a frame, as from pandas.read_parquet(path)")
        data = _as_utf8(data)
    except (OSError, EOFError, zlib.error, ValueError) as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data.rstrip(b"\x1a\x00")


def _as_utf8(data: bytes) -> bytes:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding).encode()
    # In UTF-16, every other byte of plain text is 0, and other encodings have no such bytes.
    head = data[:_HEAD_BYTES]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if even_zeros + odd_zeros > len(head) / 4:
        return data.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le").encode()
    try:
        text = lines_of(data)
        while text.read(_BLOCK):
            pass
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every legacy code page, so a wrong guess alters no value.
        return data.decode("cp1252", errors="replace").encode()
    return data
