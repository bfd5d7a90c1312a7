"""A workload's part in the results: its files, its scores and how they are shown as text.

It is in the workload's `judge.py`.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from motefield.network.vocabulary.records import Event
from motefield.orchestrator.common.workload_parts import parts
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.world.world import World

Summary = Mapping[str, Any]
Row = dict[str, Any]


class Judge:
    """Each method does nothing here."""

    #: Pairs of a sweep's numbers to plot against each other, if it shows both.
    trades: ClassVar[tuple[tuple[str, str], ...]] = ()

    def __init__(self, world: World, folder: RunFolder) -> None:
        self.world, self.folder = world, folder

    def begin(self) -> None:
        """Writes what is known before the run, so that a folder that is cut off has it."""

    def restore(self) -> None:
        """Gives a stored run's world what `begin` or `conclude` wrote. Raises BadInput."""

    def node_columns(self) -> dict[str, list[float]]:
        """More columns for nodes.csv."""
        return {}

    def watchers(self, journal: Journal) -> dict[str, Callable[[Event], None]]:
        """For the name of an event, what to call with each such event."""
        return {}

    def metered_from_s(self) -> float | None:
        """If it gives a time, `conclude` finds each node's use since then in `journal.use`."""
        return None

    def at_end(self, journal: Journal, ended_s: float, is_complete: bool) -> list[str]:
        """The journal is still open. Returns warnings."""
        return []

    def latest_s(self) -> float:
        """Of a run that was cut off: the latest time of which its own files know."""
        return 0.0

    def conclude(self, journal: Journal, ended_s: float) -> dict[str, Any]:
        """Writes its tables, and returns its keys of the summary."""
        return {}

    @classmethod
    def lines(cls, summary: Summary) -> dict[str, str]:
        """For the terminal, by their labels."""
        return {}

    @classmethod
    def columns(cls, summary: Summary) -> Row:
        """For a batch's row, which has each plain number of the summary anyway."""
        return {}

    @classmethod
    def shown(cls, rows: list[Row]) -> list[str]:
        """The columns that a batch shows and plots, with the one that says most first."""
        return []


def judge_types() -> list[type[Judge]]:
    return parts("judge", Judge)


def judges_of(world: World, folder: RunFolder) -> list[Judge]:
    return [kind(world, folder) for kind in judge_types()]
