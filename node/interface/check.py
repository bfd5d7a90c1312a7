"""The interface of a check: a property of the whole network, tested from outside the radio."""

from collections.abc import Iterable
from typing import Any, ClassVar, Protocol, Self

from motefield.network.vocabulary.frames import Message, Point


class Truth(Protocol):
    """Where the stations and the targets really are."""

    def position(self, station: int) -> Point:
        """Where a node or the sink is now."""

    def targets(self, t_s: float | None = None) -> dict[int, Point]:
        """The position of each target that exists now, or at `t_s`, by its number in truth.csv."""

    def paths(self) -> list[list[tuple[float, float, float]]]:
        """Each target's corners, as (t_s, x_m, y_m). It goes straight from each to the next."""

    def in_range(self, sender: int, receiver: int) -> bool:
        """Whether the sender's frames can reach the receiver, if no fault stops them."""

    def connected_to_sink(self, nodes: Iterable[int]) -> set[int]:
        """Those of `nodes` that have a way to the sink through others of them."""


class CheckHost(Protocol):
    """What a check needs of the run."""

    nodes: tuple[int, ...]
    scenario: Any
    settings: Any

    @property
    def truth(self) -> Truth: ...

    @property
    def up(self) -> frozenset[int]: ...

    @property
    def calm_from_s(self) -> float | None: ...

    def fail(self, check: "Check", text: str, t_s: float | None) -> None: ...

    def reach(self, check: "Check", name: str) -> None: ...

    def tally(self, name: str, value: float) -> None: ...


class Check:
    """Sees what every station does, and cannot affect any. Override the handlers that it needs.

    A failed `assert` in a handler is a violation, as a call of `fail` is. The run goes on.
    """

    #: What its violations are called. Left out, it is the class's name.
    name: ClassVar[str] = ""
    #: Situations that some run of a soak should reach, or else the soak has not tested them.
    sometimes: ClassVar[tuple[str, ...]] = ()

    __host: CheckHost

    @classmethod
    def hosted_by(cls, host: CheckHost) -> Self:
        """An instance whose own `__init__`, if it has one, can already use the host."""
        check = cls.__new__(cls)
        check.__host = host
        check.nodes = host.nodes
        check.truth = host.truth
        check.scenario = host.scenario
        check.settings = host.settings
        cls.__init__(check)
        return check

    nodes: tuple[int, ...]  # all their numbers; the sink is not a node
    truth: Truth
    scenario: Any  # its keys, as in `scenario.radio.range_m`
    settings: Any  # the scheme's keys

    @property
    def up(self) -> frozenset[int]:
        """The nodes that are running now: not killed, paused or out of energy."""
        return self.__host.up

    @property
    def calm_from_s(self) -> float | None:
        """When the faults stop, or None if the run has no calm phase, or it has been broken."""
        return self.__host.calm_from_s

    def fail(self, text: str, t_s: float | None = None) -> None:
        """Record a violation, at `t_s` if it was not just now. Unlike `assert`, this returns."""
        self.__host.fail(self, text, t_s)

    def reached(self, name: str) -> None:
        """This run has reached one of `sometimes`."""
        self.__host.reach(self, name)

    def tally(self, name: str, value: float = 1.0) -> None:
        """Add to a measure, as a scheme's `Tally` does."""
        self.__host.tally(name, value)

    def applies(self) -> bool:
        """Whether to check this run at all."""
        return True

    def on_start(self, t_s: float) -> None: ...

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        """Any line of the journal that is not about a frame: notes, roles, saves and faults."""

    def on_send(self, t_s: float, node: int, message: Message) -> None:
        """A message of the scheme goes on the air. Its retries and later hops are left out."""

    def on_receive(self, t_s: float, node: int, sender: int, message: Message) -> None:
        """A message is about to be given to the scheme's `on_message`."""

    def on_end(self, t_s: float) -> None:
        """The run has played to its end. A run that crashed or was interrupted has no end."""
