"""Opens the formats that are zip archives: Excel workbooks and KMZ."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator

from orchestrator.common import text
from orchestrator.common.errors import BadInput
from orchestrator.scenario.readers.source import Source

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def members(source: Source) -> list[str]:
    """The names in the archive. There are none if the file is not a zip archive."""
    if not source.data.startswith(b"PK\3\4"):
        return []
    with _opened(source) as archive:
        return archive.namelist()


def is_workbook(source: Source) -> bool:
    return any(name.startswith("xl/") and name.endswith("workbook.xml") for name in members(source))


def kml_in(source: Source) -> str | None:
    """The largest, since a KMZ's first document may only link to it."""
    if not (names := [name for name in members(source) if name.lower().endswith(".kml")]):
        return None
    with _opened(source) as archive:
        return max(
            names, key=lambda name: ("__MACOSX" not in name, archive.getinfo(name).file_size)
        )


def unpacked(source: Source, names: Iterable[str]) -> Iterator[bytes]:
    with _opened(source) as archive:
        # zipfile unpacks no more of a member than the size that the archive states.
        if sum(one.file_size for one in archive.infolist()) > text.MOST_BYTES:
            raise text.too_large(source.file, is_packed=True)
        try:
            yield from map(archive.read, names)
        except _ZIP_ERRORS as error:
            raise damaged(source, error) from None


def damaged(source: Source, error: Exception) -> BadInput:
    return BadInput(
        f"{source.file} is a damaged workbook or zip archive ({error!s:.120}). Save it afresh."
    )


def _opened(source: Source) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(source.data))
    except _ZIP_ERRORS as error:
        raise damaged(source, error) from None
