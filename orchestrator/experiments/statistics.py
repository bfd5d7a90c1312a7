"""Means over seeds, with their confidence intervals."""

import json
import math
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from motefield.network.util.numbers import plain
from motefield.orchestrator.experiments.rows import Row


class Mean(NamedTuple):
    value: float | None
    ci95: float | None  # half the interval's width, by Student's t; None for a single run
    runs: int | None = None  # how many runs had the number, if others had none

    @classmethod
    def from_summary(cls, line: Row, number: str) -> "Mean":
        return cls(line.get(number), line.get(f"{number}_ci95"), line.get(f"{number}_runs"))

    def __str__(self) -> str:
        if self.value is None:
            return "n/a"
        width = "" if self.ci95 is None else f" ± {plain(self.ci95, 2)}"
        some = f" ({self.runs} run{'s' * (self.runs != 1)})" if self.runs else ""
        return f"{plain(self.value, 4)}{width}{some}"


def mean_of(values: Iterable[float | None]) -> Mean:
    values = list(values)
    known = [value for value in values if value is not None]
    runs = len(known) if 0 < len(known) < len(values) else None
    if len(known) < 2:
        return Mean(known[0] if known else None, None, runs)
    from scipy.special import stdtrit  # slow to load

    width = float(stdtrit(len(known) - 1, 0.975)) * stdev(known) / math.sqrt(len(known))
    return Mean(fmean(known), width, runs)


def mean_over(rows: list[Row], number: str) -> Mean:
    return mean_of(row.get(number) for row in measured(rows, number))


def measured(rows: list[Row], number: str) -> list[Row]:
    """The runs to average. There are none if the missing values would be the largest.

    A run in which no battery ran out has the latest first death of all, at an unknown time.
    """
    rows = whole(rows)
    is_censored = number == "first_death_s" and any(row.get(number) is None for row in rows)
    return [] if is_censored else rows


def grouped(rows: list[Row], keys: Sequence[str]) -> list[list[Row]]:
    """The rows that agree on `keys`, in order of first appearance."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(json.dumps([row[key] for key in keys]), []).append(row)
    return list(groups.values())


def summarise(rows: list[Row], keys: Sequence[str]) -> list[Row]:
    """A row for each setting, with every number's mean and interval over its seeds."""
    text = {*keys, "seed", "status", "run", "crashed", "reason", "warnings", "version"}
    text |= {key for row in rows for key, value in row.items() if isinstance(value, str)}
    numbers = dict.fromkeys(key for row in rows for key in row if key not in text)
    summary = []
    for group in grouped(rows, keys):
        failed = sum(row["status"] != "complete" for row in group)
        line = {key: group[0][key] for key in keys} | {"runs": len(group), "failed": failed}
        for key in numbers:
            line[key], line[f"{key}_ci95"], runs = mean_over(group, key)
            line |= {f"{key}_runs": runs} if runs else {}
        summary.append(line | {"version": group[0]["version"]})
    return summary


def table_of(summary: list[Row], plain_keys: list[str], numbers: list[str]) -> list[list[str]]:
    """The rows of `summarise` as text, under a row of headings."""
    return [[*plain_keys, *map(heading, numbers)]] + [
        [str(line[key]) for key in plain_keys] + [str(Mean.from_summary(line, n)) for n in numbers]
        for line in summary
    ]


def heading(number: str) -> str:
    return number.removeprefix("tallies.")


def whole(rows: list[Row]) -> list[Row]:
    """The runs that did not crash. A crashed run's numbers describe only its start."""
    return [row for row in rows if not row["crashed"]]
