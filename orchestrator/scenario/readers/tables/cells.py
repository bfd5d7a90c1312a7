"""Recognises and converts the numbers, ids and missing values in a table's cells."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

NUMBER = re.compile(r"[+\-\N{MINUS SIGN}]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
GROUPED = re.compile(r"[+\-\N{MINUS SIGN}]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # or has three decimals
MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "#n/a", "#div/0!", "#value!", "#ref!"}
TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
_VALUE = re.compile(r"[NSEW]? ?[+\-\N{MINUS SIGN}]?[.,]?\d[\d\W_eTZ]*(?:[A-Z]{1,5})?")
_DATED = re.compile(r"(?:[A-Za-z]{3,9},? ){0,2}\d[^;\t|]{0,30}\d:\d\d[^,;\t|]*")
_WHOLE_AS_FLOAT = re.compile(r"[+-]?\d+[.,]0*|[+-]?\d[.,]\d+e\+\d\d")


def to_float(cell: str) -> float:
    """`cell` must match `NUMBER`."""
    return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))


def ungrouped(cell: str, decimal: str) -> str:
    return re.sub(rf"(?<=\d)[{'.,'.replace(decimal, '')}'’\s](?=\d{{3}}(?!\d))", "", cell)


def tidy_id(cell: str) -> str:
    """Normalise an id. `7.0` becomes `7`, since numpy and spreadsheets save whole numbers so."""
    name = " ".join(unicodedata.normalize("NFC", cell).split())
    return f"{to_float(name):.15g}" if _WHOLE_AS_FLOAT.fullmatch(name) else name


def loose_id(name: str) -> str:
    """What is left of an id however it was typed, or if a spreadsheet dropped its zeros."""
    name = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
    return name.lstrip("0") or "0" if name.isdecimal() else name


def name_finder(names: Collection[str]) -> Callable[[str], str | None]:
    """Finds the node that an id in a log or a trace means: it is exact, or near only one name."""
    counts = Counter(map(loose_id, names))
    near = {loose_id(name): name for name in names if counts[loose_id(name)] == 1}
    return cache(lambda name: name if name in names else near.get(loose_id(name)))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date, a time or an angle, and so is not a column's name."""
    return bool(NUMBER.fullmatch(cell) or _VALUE.fullmatch(cell) or _DATED.fullmatch(cell))


def groups_of(cells: Sequence[object]) -> NDArray[np.intp]:
    """A number for each cell, which equal cells share. The numbers first appear in order."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(cell, len(numbers)) for cell in cells], np.intp)
