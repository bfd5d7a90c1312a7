"""How a scheme looks on the dashboard, in the report and at the terminal.

All of it is plain data. It is stored with the run, so a report is made without the scheme's code.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

COLOURS = ("blue", "orange", "purple", "teal", "vermilion", "sky", "ink", "grey")
SHAPES = ("circle", "square", "diamond", "triangle", "hexagon", "star", "sun")
LINES = ("solid", "bold", "dashed", "dotted")
TONES = ("fault", "mended")
FORMS = ("ms", "count", "letter")
PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}]*))?\}")


@dataclass(frozen=True)
class Mark:
    """The look of a role or of a type of message. What is left out is chosen to be distinct."""

    label: str = ""
    colour: str = ""  # one of COLOURS, or "#rrggbb"
    shape: str = ""  # of a role
    line: str = ""  # of a message
    says: str = ""  # a sentence for each sending of the message, or each taking of the role
    first: str | tuple[str, ...] = ()  # the message's fields to show before its others

    def __post_init__(self) -> None:
        _make_tuples(self, "first")
        _require_text(self, "label", "colour", "shape", "line", "says", "first")
        if not re.fullmatch(r"#[0-9a-fA-F]{6}", self.colour):
            _require_choice("colour", self.colour, COLOURS, ', or such as "#0072b2"')
        _require_choice("shape", self.shape, SHAPES)
        _require_choice("line", self.line, LINES)
        _require_forms(self.says)


@dataclass(frozen=True)
class Notice:
    """What the pages do with a `Note`. With no arguments, they leave it out."""

    says: str | tuple[str, ...] = ()  # the first sentence whose fields the note has is used
    tone: str = ""
    word: str = ""  # for a sequence diagram
    only_if: str = ""  # a field that must be true, for the sentence to be said
    per: str = ""  # the field that says what the note is about, such as a track
    once: bool = False  # a node's repeat of it, about the same thing, is not said
    roles: Mapping[str, str] = field(default_factory=dict)  # by the field that names the nodes
    detail: str = ""  # of the role that the noting node gets
    lasts_s: float | None = None  # of those roles. None: as long as a `lead` note
    ends: str | tuple[str, ...] = ()  # notes about the same thing, whose roles now end
    area: str = ""  # the name of the note's `circle_m` or `region_m`, which is then drawn

    def __post_init__(self) -> None:
        _make_tuples(self, "says", "ends")
        _require_text(self, "says", "tone", "word", "only_if", "per", "roles", "detail", "ends")
        _require_text(self, "area")
        _require_choice("tone", self.tone, TONES)
        _require_forms(*self.says, self.word, self.detail)
        if self.lasts_s is not None and not 0 < self.lasts_s < 1e9:
            raise ValueError(f"lasts_s must be a number of seconds above 0, not {self.lasts_s!r}")


@dataclass(frozen=True)
class Incident:
    """Something that the pages pick out, such as an election, with the messages around it."""

    kind: str
    on: str  # a note's name, or "role:NAME" for a node that takes that role
    says: str = ""
    until: Mapping[str, str] = field(default_factory=dict)  # notes that end it, with sentences
    after: str = ""  # the type of message with which its diagram begins
    lanes: Mapping[str, str] = field(default_factory=dict)  # a heading, by the field naming nodes

    def __post_init__(self) -> None:
        _require_text(self, "kind", "on", "says", "until", "after", "lanes")
        _require_forms(self.says, *self.until.values())
        if not (self.kind and self.on):
            raise ValueError('an Incident needs a kind and an event, as in ("Election", "won")')


@dataclass(frozen=True)
class View:
    """A scheme's `view`. Text in place of a `Mark` is its label, and of a `Notice` its sentence."""

    roles: Mapping[str, Mark | str] = field(default_factory=dict)  # a later one is drawn on top
    messages: Mapping[Any, Mark | str] = field(default_factory=dict)  # by class, or by its name
    notes: Mapping[str, Notice | str] = field(default_factory=dict)
    tallies: Mapping[str, str] = field(default_factory=dict)  # each one's label
    incidents: tuple[Incident, ...] = ()

    def __post_init__(self) -> None:
        for name, kind in (("roles", Mark), ("messages", Mark), ("notes", Notice)):
            object.__setattr__(self, name, _each_as(kind, name, getattr(self, name)))
        _make_tuples(self, "incidents")
        if not all(isinstance(one, Incident) for one in self.incidents):
            raise TypeError("incidents must be a tuple of Incident")
        _require_text(self, "tallies")

    def __or__(self, other: "View") -> "View":
        """Both views in one. Where they describe the same thing, the second one counts."""
        return View(
            {k: v for k, v in self.roles.items() if k not in other.roles} | dict(other.roles),
            {**self.messages, **other.messages},
            {**self.notes, **other.notes},
            {**self.tallies, **other.tallies},
            tuple({one.on: one for one in (*self.incidents, *other.incidents)}.values()),
        )

    def mark_of_role(self, name: str) -> Mark | None:
        return found if isinstance(found := self.roles.get(name), Mark) else None

    def mark_of_message(self, kind: str) -> Mark | None:
        return found if isinstance(found := self.messages.get(kind), Mark) else None

    def notice_of(self, note: str) -> Notice | None:
        return found if isinstance(found := self.notes.get(note), Notice) else None


def _each_as(kind: type, name: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise TypeError(f"{name} must be a dict, and not {given!r:.80}")
    made = {}
    for key, value in given.items():
        if not isinstance(value, str | kind):
            raise TypeError(f"{name}[{key!r}] must be text or a {kind.__name__}")
        made[key.__name__ if isinstance(key, type) else str(key)] = (
            kind(value) if isinstance(value, str) else value
        )
    return made


def _make_tuples(owner: Any, *names: str) -> None:
    for name in names:
        given = getattr(owner, name)
        object.__setattr__(owner, name, tuple(given) if type(given) in (list, tuple) else (given,))


def _require_text(owner: Any, *names: str) -> None:
    defaults = {one.name: one for one in fields(owner)}
    for name in names:
        value = getattr(owner, name)
        if defaults[name].default_factory is dict:
            if not isinstance(value, Mapping):
                raise TypeError(f"{name} must be a dict, and not {value!r:.80}")
            parts = [*value, *value.values()]
        else:
            parts = value if defaults[name].default == () else [value]
        if not all(isinstance(part, str) for part in parts):
            raise TypeError(f"{name} takes text, and not {value!r:.80}")


def _require_choice(name: str, value: str, choices: tuple[str, ...], more: str = "") -> None:
    if value and value not in choices:
        raise ValueError(f'there is no {name} "{value}". Give one of: {", ".join(choices)}{more}')


def _require_forms(*sentences: str) -> None:
    for sentence in sentences:
        for _, form in PLACEHOLDER.findall(sentence):
            _require_choice("form", form, FORMS)
