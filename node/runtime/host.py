"""Runs a scheme, on a node or at the sink: gives it each event, and carries out its effects."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from types import MethodType
from typing import Any

from motefield.network.phy.settings import CHANNELS
from motefield.network.routing.router import Router
from motefield.network.util.tuples import make
from motefield.network.vocabulary.effects import (
    ALL,
    Broadcast,
    CancelTimer,
    KeepRadioOn,
    Note,
    Print,
    Role,
    Route,
    Save,
    Send,
    SetTimer,
    Tally,
    Tune,
)
from motefield.network.vocabulary.ending import EndCause
from motefield.network.vocabulary.frames import Message
from motefield.network.vocabulary.outputs import Overhears, Printed
from motefield.network.vocabulary.records import Event
from motefield.network.vocabulary.requests import REQUESTED, Deliver, Reply, Request
from motefield.node.interface.ending import end_handlers
from motefield.node.interface.energy import Energy
from motefield.node.interface.scheme import Compute, Outgoing
from motefield.node.runtime.deployment import Hardware
from motefield.node.runtime.flash import Flash
from motefield.node.runtime.guard import (
    MOST_OVERDUE_AT_A_STANDSTILL,
    Guard,
    extends_a_built_in,
    is_users,
)
from motefield.node.runtime.processor import Processor
from motefield.sink.estimates import Publish
from motefield.sink.reports import Report

Handlers = dict[type, Callable[[float, Any], object]]  # by the type of what they are given


class SchemeHost:
    """It has the effects that all stations share.

    A part that only some have, such as a microphone, adds to `effects`, `inputs` and `at_start`.
    """

    scheme: Any  # a `Scheme` on a node, and a `SinkHalf` at the sink
    _guard: Guard | None = None  # around a user's scheme
    _at_end: tuple[Any, ...] = ()  # the scheme's handlers for that, until they are called

    def __init__(
        self, router: Router, hardware: Hardware, processor: Processor | None = None
    ) -> None:
        self._router, router.upper = router, self
        self._link = router.link
        self._processor = processor
        self._ready_s = 0.0  # when the present handler's `Compute`s so far are done
        self.platform = router.link.platform
        self.flash = Flash(self.platform, hardware.flash_settings, hardware.flash)
        self.at_start: list[Callable[[float], object]] = []  # before the scheme starts
        self.inputs: Handlers = {}
        self.effects: Handlers = {}  # the shared ones join on first use, as most nodes only sleep

    def adopt(self, scheme: Any, base: Any, energy: Energy) -> None:
        """`base` is the class whose handlers do nothing."""
        self.scheme, self._energy = scheme, energy
        hearing = "on_frame" if self.platform.place.radio.is_raw else "on_overheard"
        if getattr(getattr(scheme, hearing), "__func__", None) is not getattr(base, hearing):
            self.at_start.append(lambda _: self.platform.put(Overhears()))
        if self.platform.place.links != "exact" and extends_a_built_in(scheme):
            self.effects |= {
                Send: self._send_to_neighbour,
                Broadcast: self._broadcast_to_neighbours,
            }
        if names := end_handlers(type(scheme)):
            self._at_end = tuple(getattr(scheme, name) for name in names)
        if is_users(scheme):
            self.scheme = self._guard = Guard(scheme, self._link.codec, self.platform.backlogs)

    # Events.

    def start(self, now_s: float) -> None:
        for action in self.at_start:
            action(now_s)
        if self.platform.alive:
            self.carry_out(now_s, self.scheme.on_start(now_s))

    def on_input(self, now_s: float, given: Any) -> None:
        self.inputs[type(given)](now_s, given)

    def on_message(self, now_s: float, src: int, message: Message) -> None:
        self.carry_out(now_s, self.scheme.on_message(now_s, src, message))

    def on_overheard(self, now_s: float, src: int, dst: int | None, message: Message) -> None:
        self.carry_out(now_s, self.scheme.on_overheard(now_s, src, dst, message))

    def on_delivered(self, now_s: float, dst: int, message: Message) -> None:
        self.carry_out(now_s, self.scheme.on_delivered(now_s, dst, message))

    def on_undelivered(self, now_s: float, dst: int, message: Message) -> None:
        self.carry_out(now_s, self.scheme.on_undelivered(now_s, dst, message))

    def on_request(self, now_s: float, request: Request) -> None:
        self.platform.note(now_s, REQUESTED, **request._asdict())
        self.carry_out(now_s, self.scheme.on_request(now_s, request))

    def on_timer(self, key: Any, now_s: float) -> None:
        self.carry_out(now_s, self.scheme.on_timer(now_s, key))

    def on_standstill(self) -> None:
        if self._guard:
            self._guard.most_overdue = MOST_OVERDUE_AT_A_STANDSTILL

    def end(self, now_s: float, cause: EndCause) -> None:
        handlers, self._at_end = self._at_end, ()
        for handler in handlers:
            for effect in handler(self.platform.clock.local_s(now_s), cause) or ():
                if not isinstance(effect, Print):
                    raise TypeError(f"at its end a node can only Print, and not {effect!r:.200}")
                self._print(now_s, effect)

    # Effects. A number of numpy's is made a float, or its precision would spread to the clock.

    def carry_out(self, now_s: float, effects: Iterable[Any] | None) -> None:
        self._ready_s = now_s
        try:
            for effect in effects or ():
                if (self._ready_s > now_s or self.flash.waiting) and isinstance(effect, Outgoing):
                    if self.flash.waiting:
                        self.flash.hold(partial(self._send_at, self._ready_s, effect))
                    else:
                        self._send_at(self._ready_s, effect, now_s)
                elif handler := self.effects.get(type(effect)):
                    handler(now_s, effect)
                elif self._processor and isinstance(effect, Compute):
                    if (ready_s := self._processor.compute(now_s, float(effect.cycles))) is None:
                        return
                    self._ready_s = ready_s
                else:
                    self._do(now_s, effect)
        except Exception as error:
            if self._guard:
                self._guard.blame(error)
            raise

    def request(self, now_s: float, request: Any) -> None:
        """The handler of an effect that is for the world."""
        self.platform.outputs.append(request)

    def _do(self, now_s: float, effect: Any) -> None:
        for kind in type(effect).__mro__:
            if kind in _SHARED and kind not in self.effects:
                self.effects[kind] = MethodType(_SHARED[kind], self)
            if kind in self.effects:
                self.effects[kind](now_s, effect)
                return
        raise TypeError(f"a scheme yields effects, and {effect!r} is not one")

    def _send_at(self, ready_s: float, effect: Outgoing, now_s: float) -> None:
        if self._processor and ready_s > now_s:
            self._processor.hold(now_s, ready_s, effect, self._do)
        else:
            self._do(now_s, effect)

    def _send(self, now_s: float, send: Send) -> None:
        self._link.send(now_s, send.to, send.message, float(send.until_s), awake=send.awake)

    def _broadcast(self, now_s: float, effect: Broadcast) -> None:
        self._link.broadcast(now_s, effect.audience, effect.message, effect.merge, effect.awake)

    # The built-in schemes need the position of each node that they hear, so they use no lucky link.

    def _send_to_neighbour(self, now_s: float, send: Send) -> None:
        if self.platform.place.reaches(send.to):
            self._send(now_s, send)
        else:
            self._link.refuse(now_s, send.to, send.message, "range")

    def _broadcast_to_neighbours(self, now_s: float, effect: Broadcast) -> None:
        place = self.platform.place
        audience = place.all_in_range() if effect.audience is ALL else effect.audience
        self._broadcast(now_s, replace(effect, audience=filter(place.reaches, audience)))

    def _route(self, now_s: float, route: Route) -> None:
        self._router.route(now_s, route)

    def _publish(self, now_s: float, publish: Publish) -> None:
        self._router.report(now_s, Report(publish.estimate))

    def _set_timer(self, now_s: float, timer: SetTimer) -> None:
        platform, at_s = self.platform, float(timer.at_s) + timer.from_cpu * (self._ready_s - now_s)
        platform.timers.set((SchemeHost, timer.key), at_s, partial(self.on_timer, timer.key))

    def _cancel_timer(self, now_s: float, cancel: CancelTimer) -> None:
        self.platform.timers.cancel((SchemeHost, cancel.key))

    def _keep_radio_on(self, now_s: float, effect: KeepRadioOn) -> None:
        self._link.mac.keep_radio_on(now_s, KeepRadioOn, float(effect.until_s))

    def _tune(self, now_s: float, tune: Tune) -> None:
        channel, power_dbm = tune.channel, tune.power_dbm
        if channel is not None and channel not in CHANNELS:
            raise ValueError(f"{tune!r} needs a channel from {CHANNELS[0]} to {CHANNELS[-1]}")
        if power_dbm is not None:
            self._energy.check_power(power_dbm := float(power_dbm))
        self._link.tune(channel and int(channel), power_dbm)

    def _save(self, now_s: float, save: Save) -> None:
        self.flash.write(now_s, save.key, save.value)

    def _note(self, now_s: float, note: Note) -> None:
        self.platform.note(now_s, note.event, **note.fields)

    def _answer(self, now_s: float, answer: Reply | Deliver) -> None:
        event, fields = answer.as_note()
        self.platform.note(now_s, event, **fields)

    def _tally(self, now_s: float, tally: Tally) -> None:
        platform, fields = self.platform, {"name": tally.name, "value": float(tally.value)}
        platform.outputs.append(make(Event, (now_s, platform.place.id, "tally", fields)))

    def _take_role(self, now_s: float, role: Role) -> None:
        fields = {"name": role.name, "detail": role.detail}
        self.platform.put(Event(now_s, self.platform.place.id, "role", fields))

    def _print(self, now_s: float, effect: Print) -> None:
        self.platform.put(Printed(now_s, str(effect.text).encode(errors="replace").decode()))


_SHARED: dict[type, Callable[..., None]] = {
    Send: SchemeHost._send,
    Broadcast: SchemeHost._broadcast,
    Route: SchemeHost._route,
    Publish: SchemeHost._publish,
    SetTimer: SchemeHost._set_timer,
    CancelTimer: SchemeHost._cancel_timer,
    KeepRadioOn: SchemeHost._keep_radio_on,
    Tune: SchemeHost._tune,
    Save: SchemeHost._save,
    Note: SchemeHost._note,
    Reply: SchemeHost._answer,
    Deliver: SchemeHost._answer,
    Tally: SchemeHost._tally,
    Role: SchemeHost._take_role,
    Print: SchemeHost._print,
}
