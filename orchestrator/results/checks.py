"""Gives a run's records to its checks, and collects what they find."""

import copy
import inspect
import math
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.records import (
    Event,
    Reception,
    Sent,
    as_json,
    as_text,
    check_tally,
)
from motefield.node.interface.check import Check
from motefield.node.interface.leg import Leg
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.common.tracebacks import describe, user_line, with_user_line
from motefield.orchestrator.results.messages import MessageReader
from motefield.orchestrator.results.truth import WorldTruth
from motefield.orchestrator.results.violations import Violations
from motefield.orchestrator.scenario.code import check_name
from motefield.orchestrator.world.world import World

MOST_DETAIL_CHARACTERS = 1000
AT_ONCE_S = 1e-6
BROKEN_CALM = "A fault from outside the run broke the calm phase, so liveness was not checked."
_HOSTS_OWN = ("begin", "register", "lag")  # events that differ between engines
_BUILT_IN = ("motefield.node.schemes.", "motefield.orchestrator.workloads.")
_FOLLOWED = {"fault", "died", "crash", "restart", "resume", "move"}


def _refuse_to_ignore(handler: str, returned: Any) -> None:
    """Each of these is a verdict that would otherwise never be heard."""
    if inspect.isgenerator(returned):
        raise TypeError(f"{handler} yields, but a check has no effects")
    if inspect.iscoroutine(returned):
        returned.close()
        raise TypeError(f"{handler} is async, and so would never run. Write it with `def`")
    if returned is False:
        raise TypeError(f"{handler} returns False. A check fails by `assert` or `self.fail`")


class Checks:
    """The host of a run's checks. One that crashes is dropped, and fails the run at its end."""

    def __init__(
        self,
        world: World,
        scheme: type[Scheme],
        kinds: Sequence[type[Check]],
        violations: Violations,
        add_tally: Callable[[float, str, float], None],
    ) -> None:
        self.nodes = tuple(range(len(world.positions)))
        self.scenario = copy.deepcopy(world.scenario) if kinds else None
        self.settings = scheme.settings_type(**world.scenario.scheme_keys) if kinds else None
        self.has_users = any(not kind.__module__.startswith(_BUILT_IN) for kind in kinds)
        self.error: str | None = None
        self.sometimes: dict[str, Counter[str]] = {}
        self.described: dict[str, str] = {}  # each check that applies, with its docstring's start
        self.on_reached: Callable[[float, str], None] = lambda t_s, situation: None
        self.left_out: list[str] = []  # the checks that do not apply
        self._world, self._violations, self._add_tally = world, violations, add_tally
        self._now_s = 0.0
        self._node: int | None = None  # whose record is being checked
        self._legs: dict[int, Leg] = {}
        self._down: set[int] = set()
        self._up: frozenset[int] | None = None
        self._calm_s = world.channel_faults.calm_s
        self._is_calm_broken = False
        self._lives: Counter[int] = Counter()
        self.truth: Any = WorldTruth(world, self._legs, lambda: self._now_s)
        self._checks: list[Check] = []
        self._of_notes: list[Check] = []
        self.of_sends: list[tuple[Check, MessageReader]] = []
        self.of_receptions: list[tuple[Check, MessageReader]] = []
        for kind in kinds:
            self._start(kind, tuple(scheme.messages))

    def _start(self, kind: type[Check], messages: tuple[Any, ...]) -> None:
        names = [kind.sometimes] if isinstance(kind.sometimes, str) else kind.sometimes
        self.sometimes.setdefault(check_name(kind), Counter()).update(dict.fromkeys(names, 0))
        try:
            check = kind.hosted_by(self)
            if (applies := check.applies()) is None:
                raise TypeError("applies returns nothing. Return True or False")
            if not applies:
                self.left_out.append(check_name(kind))
                return
        except (Exception, SystemExit) as error:
            self._crashed(kind, error)
            return
        self.described[check_name(kind)] = " ".join((kind.__doc__ or "").split("\n\n")[0].split())
        self._checks.append(check)
        if kind.on_note is not Check.on_note:
            self._of_notes.append(check)
        for name, readers in (("on_send", self.of_sends), ("on_receive", self.of_receptions)):
            if getattr(kind, name) is not getattr(Check, name):
                readers.append((check, MessageReader(messages, self._world.scenario.radio, check)))
        self._call(check, check.on_start, 0.0, None)

    # Called by the journal.

    def on_sent(self, sent: Sent) -> None:
        for check, reader in self.of_sends:
            if (message := reader.sent(sent)) is not None:
                self._call(check, check.on_send, sent.t_s, sent.node, sent.node, message)

    def on_received(self, reception: Reception) -> None:
        t_s, node = reception.t_s, reception.node
        for check, reader in self.of_receptions:
            if found := reader.received(reception, self._lives[node]):
                self._call(check, check.on_receive, t_s, node, node, *found)

    def on_event(self, event: Event) -> None:
        t_s, node, name, fields = event
        if not self._checks or name in _HOSTS_OWN:
            return
        if node is not None and name in _FOLLOWED:
            self._follow(node, event)
        for check in self._of_notes:
            # A user's check gets a copy of its own, in the types that the journal has.
            given = as_json(fields, as_text) if self.has_users else fields
            self._call(check, check.on_note, t_s, node, node, name, given)

    def conclude(self, ended_s: float) -> list[str]:
        """Returns warnings."""
        for check in self._checks:
            self._call(check, check.on_end, ended_s, None)
        is_broken = self._calm_s < math.inf and self.calm_from_s is None
        return [BROKEN_CALM] if is_broken else []

    def _follow(self, node: int, event: Event) -> None:
        if event.fields.get("outside") is True and event.t_s > self._calm_s + AT_ONCE_S:
            self._is_calm_broken = True
        match event.event, event.fields:
            case ("fault", {"action": "kill" | "pause" | "drain"}) | ("died" | "crash", _):
                self._down.add(node)
                self._up = None
            case "restart" | "resume", _:
                self._lives[node] += event.event == "restart"
                self._down.discard(node)
                self._up = None
            case "move", {"from_m": (x, y), "to_m": (to_x, to_y), "speed_mps": speed_mps}:
                if node in self._world.moving:
                    self._legs[node] = Leg(event.t_s, (x, y), (to_x, to_y), speed_mps)

    def _call(
        self, check: Check, handler: Callable[..., Any], t_s: float, node: int | None, *event: Any
    ) -> None:
        self._now_s, self._node = t_s, node
        try:
            if (returned := handler(self._now_s, *event)) is not None:
                _refuse_to_ignore(handler.__name__, returned)
        except AssertionError as failure:
            frames = traceback.extract_tb(failure.__traceback__)
            self._violate(check, str(failure) or frames[-1].line or "assert", self._now_s, frames)
        except (Exception, SystemExit) as error:
            self._crashed(type(check), error)
            self._checks = [one for one in self._checks if one is not check]
            self._of_notes = [one for one in self._of_notes if one is not check]
            self.of_sends = [one for one in self.of_sends if one[0] is not check]
            self.of_receptions = [one for one in self.of_receptions if one[0] is not check]

    def _crashed(self, kind: type[Check], error: BaseException) -> None:
        said = with_user_line(f"The check {check_name(kind)} crashed.\n{describe(error)}")
        self.error = self.error or said

    def _violate(self, check: Check, text: str, t_s: float, frames: Any) -> None:
        where = user_line(frames)
        self._violations.add(
            check_name(type(check)),
            t_s,
            text[:MOST_DETAIL_CHARACTERS],
            node=self._node,
            where=where,
        )

    # Called by a check.

    @property
    def up(self) -> frozenset[int]:
        if self._up is None:
            self._up = frozenset(self.nodes) - self._down
        return self._up

    @property
    def calm_from_s(self) -> float | None:
        lacks_sink = SINK in self._down and self._now_s > self._calm_s
        is_calm = self._calm_s < math.inf and not (self._is_calm_broken or lacks_sink)
        return self._calm_s if is_calm else None

    def fail(self, check: Check, text: str, t_s: float | None) -> None:
        caller = traceback.extract_stack(limit=3)[:1]
        self._violate(check, str(text), self._now_s if t_s is None else t_s, caller)

    def reach(self, check: Check, name: str) -> None:
        self.sometimes.setdefault(check_name(type(check)), Counter())[str(name)] += 1
        self.on_reached(self._now_s, str(name))

    def tally(self, name: str, value: float) -> None:
        check_tally(name, value)
        self._add_tally(self._now_s, name, float(value))
