"""Shows an error in a user's code by the user's own lines."""

import os
import re
import traceback
from collections.abc import Iterable

from motefield.network.vocabulary.ending import OUT_OF_MEMORY, NodeFailed
from motefield.orchestrator.common.packages import PACKAGE

MOST_CHARACTERS = 20_000  # of a description

_OURS = f"{PACKAGE}{os.sep}"
_STANDARD = os.path.dirname(os.__file__) + os.sep
_PLUMBING = (_OURS, f"{_STANDARD}asyncio", f"{_STANDARD}importlib", "<frozen ")
_PLACE = re.compile(r'^ +File "(.*)", line (\d+)', re.MULTILINE)
# Before an exception's name: the package that holds a user's files, or the module of `Unsendable`.
_PRIVATE_PACKAGE = re.compile(
    r"\bscheme_[0-9a-f]{12}\.|^motefield\.[\w.]+\.(?=Unsendable)", re.MULTILINE
)


def is_our_file(file: str) -> bool:
    return file.startswith(_OURS)


def is_users_file(file: str) -> bool:
    return not (
        file.startswith((*_PLUMBING, _STANDARD))
        or file == "<string>"
        or re.search(r"/(site|dist)-packages/", file)
    )


def describe(error: BaseException, with_ours: bool = True) -> str:
    """The traceback. Motefield's own frames are left out if a line of the user's is in it."""
    if isinstance(error, NodeFailed):
        return _shortened(str(error))
    if isinstance(error, MemoryError):  # the line that met it need not be the one that caused it
        return OUT_OF_MEMORY
    whole = traceback.TracebackException.from_exception(error)
    if not with_ours or any(
        is_users_file(file) for file, _ in _PLACE.findall("".join(whole.format()))
    ):
        link: traceback.TracebackException | None = whole
        while link:
            link.stack[:] = [one for one in link.stack if not one.filename.startswith(_PLUMBING)]
            link = link.__cause__ or link.__context__
    return _shortened(_PRIVATE_PACKAGE.sub("", "".join(whole.format())))


def _shortened(text: str) -> str:
    """Its middle goes, since its start says where the error is, and its end says what it is."""
    if len(text) <= MOST_CHARACTERS:
        return text
    gap = f" … ({len(text):,} characters in all) … "
    half = (MOST_CHARACTERS - len(gap)) // 2
    return text[:half] + gap + text[-half:]


def user_line(frames: Iterable[traceback.FrameSummary]) -> str | None:
    """The innermost line of the user's, as "raft.py, line 41"."""
    own = [frame for frame in frames if is_users_file(frame.filename)]
    return f"{os.path.basename(own[-1].filename)}, line {own[-1].lineno}" if own else None


def with_user_line(error: str) -> str:
    """Add the user's failing line, and the exception, to the heading above a traceback."""
    heading, _, rest = error.partition("\n")
    frames = (traceback.FrameSummary(file, int(line), "") for file, line in _PLACE.findall(rest))
    if not (where := user_line(frames)):
        return error
    what = re.findall(r"^[\w.]+(?::.*)?$", rest, re.MULTILINE)[-1:]
    rest = rest.removeprefix("".join(what) + "\n")  # with no frame left, it would be said twice
    return f"{heading[:-1]} at {where}: {''.join(what)}\n{rest}"
