"""Stands between a station and a user's scheme, to find its mistakes at the line that made them."""

import ast
import inspect
import math
import operator
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from types import FrameType, GeneratorType
from typing import Any

from motefield.network.encoding.codec import Codec
from motefield.network.platform.backlogs import ITEM_BYTES, QUEUES, STEP_BYTES, Backlogs
from motefield.network.util.numbers import plain
from motefield.network.vocabulary.effects import (
    ALL,
    Broadcast,
    CancelTimer,
    KeepRadioOn,
    Note,
    Print,
    Role,
    Route,
    Send,
    SetTimer,
    Tally,
)
from motefield.network.vocabulary.records import as_json, check_length, check_tally
from motefield.network.vocabulary.requests import DELIVERED, REPLIED, REQUESTED
from motefield.node.interface.readings import Sense, Watch
from motefield.node.runtime.pending import Pending
from motefield.sink.estimates import Estimate, Publish
from motefield.sink.reports import Report

RESERVED_EVENTS = (
    *("send", "recv", "drop", "store", "died", "crash", "begin", "register", "lag", "steer"),
    *("fault", "restart", "resume", "unskew", "heal", "calm", "role", "save"),
    *(REQUESTED, REPLIED, DELIVERED),
)
# A scheme may well work through a queue with timers that are due at once, but not for ever.
MOST_OVERDUE = 20_000
MOST_OVERDUE_AT_A_STANDSTILL = 100  # when many nodes loop together, none soon reaches the other
_NOT_A_DELAY = "A timer takes a time, such as now_s + 0.5, and not a delay"
MOST_ROLE_CHARACTERS = 200


def is_users(scheme: object) -> bool:
    return not type(scheme).__module__.startswith(
        ("motefield.node.schemes.", "motefield.node.interface.", "motefield.sink.half")
    )


def extends_a_built_in(scheme: object) -> bool:
    return any(one.__module__.startswith("motefield.node.schemes.") for one in type(scheme).mro())


class Guard:
    """Has the handlers of `scheme`, and checks and copies each effect that they yield."""

    def __init__(self, scheme: object, codec: Codec, backlogs: Backlogs) -> None:
        self.most_overdue = MOST_OVERDUE
        self._scheme = scheme
        self._codec = codec
        self._pending = Pending(backlogs)
        self._event_bytes = 0  # of its effects so far, which wait until the event is over
        self._handler: Any = None
        self._effects: Any = None  # what that handler returned
        # For each timer that was due when it was set: how many such timers in a row led to it, and
        # how late it was.
        self._overdue: dict[Any, tuple[int, float]] = {}
        self._firing: tuple[int, float] | None = None

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("on_"):
            return getattr(self._scheme, name)
        call = vars(self)[name] = partial(self._call, name)
        return call

    def blame(self, error: Exception) -> None:
        """Add the handler's line to an error in one of its effects. No traceback has that line."""
        effects = self._effects
        if effects is not None and not isinstance(effects, GeneratorType):
            _point_at(error, self._handler, _returning_line(self._handler, effects), "returned")
        while isinstance(effects, GeneratorType) and (frame := effects.gi_frame):
            _point_at(error, frame.f_code, frame.f_lineno, "yielded")
            effects = effects.gi_yieldfrom

    def _call(self, name: str, now_s: float, *event: Any) -> Iterator[Any]:
        handler = getattr(self._scheme, name)  # a scheme may change its handlers as it goes
        self._handler, self._effects, self._firing, self._event_bytes = handler, None, None, 0
        if name == "on_timer":
            self._firing = self._overdue.pop(event[0], None)
            self._pending.on_timer_due(event[0])
        try:
            effects = self._effects = handler(now_s, *event)
        except TypeError as error:
            if error.__traceback__ and not error.__traceback__.tb_next:  # its arguments are wrong
                _point_at(error, handler, None, f"is given {1 + len(event)} arguments")
            raise
        if effects and not _holds_effects(type(effects)):
            raise TypeError(
                f"{name} returned {effects!r:.200}. Write `yield` in place of `return`, or return "
                "a list of effects"
            )
        for effect in effects or ():
            checked = _checker_of(type(effect))(self, now_s, effect) or effect
            self._event_bytes += ITEM_BYTES
            if self._event_bytes > STEP_BYTES:
                QUEUES["effects"].require_room(self._event_bytes)
            yield checked

    # Each refuses an effect that would fail later, elsewhere, or silently. It may return a copy.

    def _check_send(self, now_s: float, send: Send) -> Send | None:
        self._event_bytes += self._codec.check(send.message)
        return None if type(send.to) is int else replace(send, to=_station(send.to))

    def _check_route(self, now_s: float, route: Route) -> None:
        self._event_bytes += self._codec.check(route.message)
        self._codec.wrap(route.message)

    def _check_broadcast(self, now_s: float, effect: Broadcast) -> Broadcast | None:
        self._event_bytes += self._codec.check(effect.message)
        if effect.audience is ALL:
            return None
        stations = tuple(map(_station, effect.audience))
        return Broadcast(stations, effect.message, effect.merge, effect.awake)

    def _check_keep_on(self, now_s: float, effect: KeepRadioOn) -> None:
        if math.isnan(effect.until_s):
            raise ValueError(f"{effect!r} needs a time")

    def _check_timer(self, now_s: float, timer: SetTimer) -> None:
        _require_time(timer, timer.at_s)
        self._pending.on_timer_set(timer.key)
        if timer.at_s <= now_s and not timer.from_cpu:
            self._count_overdue(now_s, timer)

    def _check_cancel(self, now_s: float, cancel: CancelTimer) -> None:
        self._pending.on_timer_gone(cancel.key)
        self._overdue.pop(cancel.key, None)

    def _check_sense(self, now_s: float, sense: Sense) -> Sense:
        _require_time(sense, sense.at_s)
        self._pending.on_sense(now_s, sense.at_s)
        return Sense(float(sense.at_s), bool(sense.aimed))

    def _check_watch(self, now_s: float, watch: Watch) -> Watch:
        _require_time(watch, watch.every_s)
        self._pending.on_watch(watch.every_s)
        return Watch(float(watch.every_s))

    def _check_print(self, now_s: float, effect: Print) -> None:
        self._event_bytes += len(str(effect.text))

    def _check_publish(self, now_s: float, effect: Publish) -> Publish:
        if isinstance(effect.estimate, Estimate):  # numpy's numbers become Python's
            effect = Publish(Estimate(*as_json(effect.estimate)))
        self._codec.check(Report(effect.estimate))
        return effect

    def _check_tally(self, now_s: float, tally: Tally) -> None:
        check_tally(tally.name, tally.value)

    def _check_note(self, now_s: float, note: Note) -> Note:
        if note.event in RESERVED_EVENTS:
            raise ValueError(f'"{note.event}" is one of the journal\'s own events')
        check_length(note.event)
        self._event_bytes += len(repr(fields := as_json(note.fields)))
        return Note(note.event, fields)

    def _check_role(self, now_s: float, role: Role) -> Role:
        if not (isinstance(role.name, str) and 0 < len(role.name) <= MOST_ROLE_CHARACTERS):
            raise ValueError(f'{role!r:.200} needs a short name, such as "leader"')
        return Role(str.__str__(role.name), str(role.detail)[:MOST_ROLE_CHARACTERS])

    def _count_overdue(self, now_s: float, timer: SetTimer) -> None:
        late_s = now_s - timer.at_s
        count, was_late_s = self._firing or (0, late_s)
        count += late_s > was_late_s - 1e-9  # a periodic timer that is catching up does not count
        self._overdue[timer.key] = count, late_s
        if count > self.most_overdue:
            raise RuntimeError(
                f"the timer {timer.key!r} is set in the past again and again, so time stands "
                f"still. It was set for {plain(timer.at_s)} s at {plain(now_s)} s. {_NOT_A_DELAY}"
            )


_CHECKERS: dict[type, Callable[..., Any]] = {
    Send: Guard._check_send,
    Route: Guard._check_route,
    Broadcast: Guard._check_broadcast,
    KeepRadioOn: Guard._check_keep_on,
    SetTimer: Guard._check_timer,
    CancelTimer: Guard._check_cancel,
    Sense: Guard._check_sense,
    Watch: Guard._check_watch,
    Print: Guard._check_print,
    Publish: Guard._check_publish,
    Tally: Guard._check_tally,
    Note: Guard._check_note,
    Role: Guard._check_role,
    object: lambda *_: None,
}


def _find_checker(kind: type) -> Callable[..., Any]:
    return next(_CHECKERS[base] for base in kind.__mro__ if base in _CHECKERS)


def _is_collection(kind: type) -> bool:
    return issubclass(kind, Iterable) and not hasattr(kind, "_fields")


_checker_of: Callable[[type], Callable[..., Any]] = lru_cache(maxsize=256)(_find_checker)
_holds_effects: Callable[[type], bool] = lru_cache(maxsize=256)(_is_collection)


def _require_time(effect: object, t_s: float) -> None:
    if not math.isfinite(t_s):
        raise ValueError(f"{effect!r} needs a time")


def handler_in(frame: FrameType | None) -> FrameType | None:
    """The call of a user's handler that `frame` is part of, if any."""
    while frame and frame.f_code is not Guard._call.__code__:
        frame = frame.f_back
    return frame


def _station(number: Any) -> Any:
    """numpy's integers become Python's. The link layer finds anything else out of range."""
    return operator.index(number) if hasattr(number, "__index__") else number


def _point_at(error: Exception, function: Any, line: int | None, did: str) -> None:
    code = getattr(inspect.unwrap(function), "__code__", function)
    if inspect.iscode(code):
        where = f'File "{code.co_filename}", line {line or code.co_firstlineno}'
        error.add_note(f"  {where}, in {code.co_name}, {did}{' that' * (' ' not in did)}")


def _returning_line(handler: Any, value: object) -> int | None:
    """The line of the `return` that most likely gave `value`."""
    try:
        lines, first = inspect.getsourcelines(handler)
        tree = ast.parse(textwrap.dedent("".join(lines)))
    except (OSError, TypeError, SyntaxError):
        return None
    returns = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Return) and node.value and not isinstance(node.value, ast.Constant)
    ]
    named = [node for node in returns if f"{type(value).__name__}(" in ast.unparse(node)]
    likely = named or returns
    return first + likely[0].lineno - 1 if len(likely) == 1 else None
