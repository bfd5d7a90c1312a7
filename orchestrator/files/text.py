"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from orchestrator.errors import BadInput

MOST_BYTES = 256 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding=[\"']([\w-]+)")


def read_text(file: Path) -> str:
    """The file's text, whatever its encoding, with plain newlines."""
    try:
        with file.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise BadInput(f"Cannot read {file}: {error.strerror}.") from None
    if len(data) > MOST_BYTES:
        raise BadInput(
            f"{file} is over the limit of {MOST_BYTES >> 20} MB. Cut it to the part to play."
        )
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise BadInput(f"{file} is not a text file. Unpack it, or save it as CSV or GPX in UTF-8.")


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
