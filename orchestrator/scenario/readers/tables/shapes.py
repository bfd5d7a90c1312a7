"""Finds a table's header and its first row of data, under any titles and comments."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from orchestrator.scenario.readers.tables.cells import NUMBER, is_value
from orchestrator.scenario.readers.tables.rows import COMMENTS, DELIMITERS, Shape, split

MOST_TITLES = 50  # lines above the data, not counting comments
MOST_COMMENTS = 5000

#: How many columns a row of cells names. It is 0 if the row cannot be the header.
CountNames = Callable[[list[str]], int]


class Line(NamedTuple):
    number: int  # from 0
    text: str
    is_comment: bool


class Candidate(NamedTuple):
    shape: Shape
    is_comment: bool
    data_at: int | None  # the first line of data, if it is as wide as this header


def find_shape(lines: list[str], count_names: CountNames) -> Shape | None:
    """A header that we know and that fits the data below it, or else the first row of numbers."""
    top = list(_top(lines))
    plain = [line for line in top if not line.is_comment]
    found = [one for line in top if (one := _as_header(line, plain, count_names))]
    if fitting := [one for one in found if one.data_at is not None]:
        # A title may name the columns too. The header is then the nearer to the data.
        rivals = [one for one in fitting if one.data_at == fitting[0].data_at]
        return max(rivals, key=lambda one: (not one.is_comment, one.shape.first)).shape
    return found[0].shape if found else _without_header(plain)


def _top(lines: list[str]) -> Iterator[Line]:
    left = MOST_TITLES + 2
    for number, text in enumerate(lines[:MOST_COMMENTS]):
        if left and text.strip(" \t,;"):
            is_comment = text.lstrip(' \t"').startswith(COMMENTS)
            left -= not is_comment
            yield Line(number, text, is_comment)


def _as_header(line: Line, plain: list[Line], count_names: CountNames) -> Candidate | None:
    text = line.text.lstrip("#%/ ")
    if line.is_comment:  # such as "# columns: t x y"
        text = re.sub(r"^[A-Za-z ]{1,30}[:=]\s*", "", text)
    for own in DELIMITERS:
        if count_names(header := split(text, own)):
            break
    else:
        return None
    shape = Shape(line.number + 1, own, header, len(header))
    under = [one for one in plain if one.number > line.number]
    may_be_prose = line.is_comment or own == " " or not _first_data(under, own)
    if not (below := _first_data(under, own + DELIMITERS * may_be_prose)):
        return Candidate(shape, line.is_comment, None)
    data, delimiter, width = below
    # R's write.table numbers the rows, and gives that column no name.
    if width == len(header) + 1 and data.text.startswith('"1"'):
        header = ["", *header]
        shape = Shape(line.number + 1, own, header, width)
    elif len(header) < width <= len(split(text + own + "x", own)) - 1 and own != " ":
        header += [""] * (width - len(header))  # its last columns have no names
        shape = Shape(line.number + 1, own, header, width)
    shape = shape._replace(delimiter=delimiter)
    if width == len(header) or (width < len(header) and not may_be_prose):
        return Candidate(shape, line.is_comment, data.number)
    # "# t x y in metres" is a header all the same, but "# x y of the robot" over three is not.
    if may_be_prose and count_names(header[:width]) < min(width, 3):
        return None
    if line.is_comment:
        shape = shape._replace(width=max(width, len(header)))
    return Candidate(shape, line.is_comment, None)


def _first_data(lines: list[Line], delimiters: str) -> tuple[Line, str, int] | None:
    """The first line that has two values, with its delimiter and its width."""
    for line in lines:
        for delimiter in delimiters:
            if sum(map(is_value, cells := split(line.text, delimiter))) >= 2:
                return line, delimiter, len(cells)
    return None


def _without_header(lines: list[Line]) -> Shape | None:
    for i, line in enumerate(lines[:MOST_TITLES]):
        following = [one.text for one in lines[i + 1 : i + 3]]
        if delimiter := _delimiter_of_data(line.text, following):
            width = len(split(line.text, delimiter))
            above = split(lines[i - 1].text, delimiter) if i else []
            is_headed = len(above) == width and not any(map(is_value, above))
            return Shape(line.number, delimiter, above if is_headed else None, width)
    return None


def _delimiter_of_data(text: str, following: list[str]) -> str | None:
    """None if the line is a title."""

    def numbers(line: str, delimiter: str) -> list[bool]:
        return [bool(NUMBER.fullmatch(cell)) for cell in split(line, delimiter)]

    # A data row may have one name or date. A title may end in one number, but not two.
    for delimiter in sorted(DELIMITERS, key=lambda one: not all(numbers(text, one))):
        if sum(own := numbers(text, delimiter)) >= max(2, len(own) - 1):
            # A line of counts or limits is narrower than the rows, or has another delimiter.
            widths = [len(split(line, delimiter)) for line in following]
            is_title = len(widths) == 2 and widths[0] == widths[1] and not 1 < widths[0] <= len(own)
            return None if is_title else delimiter
    # A row with more names than that is known by the rows below it.
    for delimiter in DELIMITERS:
        cells = split(text, delimiter)
        if following and sum(map(is_value, cells)) >= 2:
            alike = [list(map(is_value, split(line, delimiter))) for line in (text, *following)]
            if all(one == alike[0] for one in alike):
                return delimiter
    return None
