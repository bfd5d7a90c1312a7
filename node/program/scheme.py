"""The scheme that passes each event to a program, and yields the effects that the program writes.

It uses only the interface that a user's Python scheme has, and is guarded as such a scheme is.
"""

import json
from collections.abc import Iterator
from typing import Any

from motefield.network.vocabulary.any_message import AnyMessage
from motefield.network.vocabulary.effects import Print
from motefield.network.vocabulary.ending import EndCause, NodeFailed
from motefield.network.vocabulary.frames import Message
from motefield.network.vocabulary.raw import Heard
from motefield.network.vocabulary.requests import Request
from motefield.node.interface.ending import at_end
from motefield.node.interface.readings import Reading
from motefield.node.interface.scheme import Effect, Effects, Scheme
from motefield.node.interface.site import Site
from motefield.node.program import events, failures
from motefield.node.program.answers import AskSite, effects_in
from motefield.node.program.child import Broken, Child, Ended
from motefield.node.program.settings import ProgramSettings

MOST_REMEMBERED = 4096  # characters of its standard error, for an error's message


class Program(Scheme):
    messages = (AnyMessage,)
    settings_type = ProgramSettings
    records = None

    settings: ProgramSettings
    _child: Child | None = None
    _given = b""  # the latest line
    _said = ""
    _is_busy = False  # with that line, or with the effects that answer it

    def __init__(self, site: Site, settings: ProgramSettings) -> None:
        super().__init__(site, settings)
        if settings.overhear:  # a scheme without this handler pays no time for others' frames
            self.on_overheard = self._overhear  # type: ignore[method-assign]

    def on_start(self, now_s: float) -> Effects:
        keys = self.settings
        folder = keys.folder or "."
        if problem := failures.why_not_runnable(keys.command[0], folder):
            raise NodeFailed(problem)
        try:
            self._child = Child(keys.command, folder, keys.timeout_s)
        except OSError as error:
            raise NodeFailed(
                f"Its program could not be started: {error.strerror}. See `motefield doctor`."
            ) from None
        members = events.of_start(self.site, keys.settings or {})
        return self._give(events.line("start", now_s, members))

    def on_message(self, now_s: float, sender: int, message: Message) -> Effects:
        return self._give(events.message_line(now_s, sender, self.site.last_frame, message))

    def _overhear(self, now_s: float, sender: int, to: int | None, message: Message) -> Effects:
        return self._give(events.overheard_line(now_s, sender, to, self.site.last_frame, message))

    def on_frame(self, now_s: float, frame: Heard) -> Effects:
        return self._give(events.frame_line(now_s, frame))

    def on_transmitted(self, now_s: float, data: bytes, ok: bool) -> Effects:
        return self._give(events.line("transmitted", now_s, {"bytes": data.hex(), "ok": ok}))

    def on_reading(self, now_s: float, reading: Reading) -> Effects:
        return self._give(events.line("reading", now_s, events.of_reading(self.site, reading)))

    def on_request(self, now_s: float, request: Request) -> Effects:
        return self._give(events.line("request", now_s, request._asdict()))

    def on_timer(self, now_s: float, key: Any) -> Effects:
        return self._give(events.timer_line(now_s, key))

    def on_delivered(self, now_s: float, to: int, message: Message) -> Effects:
        return self._give(events.line("delivered", now_s, events.of_fate(self.site, to, message)))

    def on_undelivered(self, now_s: float, to: int, message: Message) -> Effects:
        return self._give(events.line("undelivered", now_s, events.of_fate(self.site, to, message)))

    @at_end
    def end_program(self, now_s: float, cause: EndCause) -> Effects:
        if not (child := self._child):
            return
        self._child, error = None, None
        try:
            if not isinstance(cause, Exception):
                self._is_busy = False
                child.require_silence()
                if cause == "stopped":
                    child.let_exit()
            elif self._is_busy or isinstance(cause, Broken):  # or the program is not to blame
                error = None if isinstance(cause, MemoryError) else cause
        except Broken as broken:
            error = broken
        finally:
            child.kill()
        yield from self._print(child)
        if error:
            problem, has_answered = self._problem(error), not self._is_busy
            said = failures.report(problem, self._given, child.written, self._said, has_answered)
            raise NodeFailed(said) from None

    def _give(self, line: bytes) -> Effects:
        if not (child := self._child):
            return ()
        if self._given:
            child.require_silence()
        self._given, self._is_busy = line, True
        answer = child.answer_to(line)
        if answer != b"[]\n" or child.said:
            return self._effects(child, answer)
        self._is_busy = False
        return ()

    def _effects(self, child: Child, answer: bytes) -> Iterator[Effect]:
        if child.said:
            yield from self._print(child)
        wants_site = False
        for effect in effects_in(answer, self.site):
            if type(effect) is AskSite:
                wants_site = True
            else:
                yield effect
        if wants_site:
            event = json.loads(self._given)
            if event["event"] == "site":
                raise Broken("ask_site cannot answer a site event, or time would stand still")
            self._is_busy = False
            yield from self._give(events.line("site", event["now_s"], events.of_site(self.site)))
        self._is_busy = False

    def _print(self, child: Child) -> list[Print]:
        if not (said := child.take_said()):
            return []
        self._said = (self._said + said)[-MOST_REMEMBERED:]
        return [Print(said)]

    def _problem(self, error: Exception) -> str:
        folder = self.settings.folder or "."
        is_at_start = self._is_busy and self._given.startswith(b'{"event": "start"')
        if isinstance(error, Ended) and error.status in failures.NOT_RUN and is_at_start:
            return failures.could_not_start(self.settings.command[0], folder)
        if isinstance(error, Ended) and error.status > 0 and is_at_start:
            return f"{error}.{failures.advice_for_a_copy(folder)}"
        if isinstance(error, TimeoutError):  # the run ended while it waited
            return "The program had not answered when the run ended. It hangs, or does not flush"
        return str(error) if isinstance(error, Broken) else f"An effect was refused: {error}"
