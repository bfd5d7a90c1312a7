"""The one place where a user's file becomes text."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from orchestrator.errors import BadInput

MOST_BYTES = 256 << 20
MOST_ROWS = 2_000_000
_CUT = "Cut it to the part to play."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding=[\"']([\w-]+)")


def read_text(file: Path) -> str:
    """The file's text, unpacked if it is gzipped, whatever its encoding, with plain newlines."""
    data = _read_bytes(file)
    if data.startswith(b"PK\3\4"):
        raise BadInput(f"{file} is a workbook or a zip archive. Save its data as CSV or GPX.")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise BadInput(f"{file} is not a text file. Unpack it, or save it as CSV or GPX in UTF-8.")


def kind_of(file: Path) -> str:
    """Its suffix, less any .gz."""
    return Path(file.name.lower().removesuffix(".gz")).suffix


def check_rows(file: Path, count: int, what: str = "lines") -> None:
    if count > MOST_ROWS:
        raise BadInput(f"{file} has {count:,} {what}, over the limit of {MOST_ROWS:,}. {_CUT}")


def _read_bytes(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            is_packed = stream.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=stream) if is_packed else stream).read(MOST_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise BadInput(f"{file} is a damaged gzip file ({error}). Copy it afresh.") from None
    except OSError as error:
        raise BadInput(f"Cannot read {file}: {error.strerror}.") from None
    if len(data) > MOST_BYTES:
        unpacked = " when unpacked" * is_packed
        raise BadInput(f"{file} is over the limit of {MOST_BYTES >> 20} MB{unpacked}. {_CUT}")
    return data


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if data[1:4:2] == b"\0\0":
        return ["utf-16-le"]
    if data[0:4:2] == b"\0\0":
        return ["utf-16-be"]
    declared = [match[1].decode()] if (match := _DECLARED.match(data)) else []
    # Numbers read the same in every code page, so a wrong guess can only garble a name.
    return ["utf-8", *declared, "cp1252", "latin-1"]
