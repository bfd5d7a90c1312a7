"""Reads a program's line as a list of effects, or says what is wrong with it."""

import difflib
import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

from motefield.network.vocabulary import effects
from motefield.network.vocabulary.any_message import BYTES, LARGEST, AnyMessage, plain_copy
from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.raw import SetAddresses, Transmit
from motefield.network.vocabulary.requests import Deliver, Reply
from motefield.node.interface.readings import Sense, Tape, Watch
from motefield.node.interface.scheme import Compute
from motefield.node.interface.site import Site
from motefield.node.program.child import Broken
from motefield.sink.estimates import Estimate, Publish

Read = Callable[[Any], Any]
MOST_SAMPLES = 100_000


class AskSite(NamedTuple):
    """The program wants a `site` event."""


class _Wrong(Exception):
    """A value is not what its member takes. The argument says what that is."""


def _sorted(value: Any) -> Any:
    """Many languages write an object's members in an order that differs from run to run."""
    if type(value) is dict:
        return {key: _sorted(value[key]) for key in sorted(value)}
    return list(map(_sorted, value)) if type(value) is list else value


def _any(value: Any) -> Any:
    return _sorted(plain_copy(value))


def _text(value: Any) -> str:
    if type(value) is not str:
        raise _Wrong("text")
    return value if value.isascii() else plain_copy(value)


def _object(value: Any) -> dict[str, Any]:
    if type(value) is not dict:
        raise _Wrong("an object, in braces")
    copy: dict[str, Any] = _any(value)
    return copy


def _number(value: Any) -> float:
    if type(value) is float and -LARGEST < value < LARGEST:
        return value
    if type(value) not in (int, float):
        raise _Wrong("a number")
    return float(plain_copy(value))


def _deadline(value: Any) -> float:
    """Unlike other numbers, it may be null, for none."""
    return _number(value)


def _amount(value: Any) -> float:
    if (number := _number(value)) < 0:
        raise _Wrong("a number that is not negative")
    return number


def _whole(value: Any) -> int:
    """Some languages have only one kind of number."""
    if type(value) not in (int, float) or value % 1 or not abs(value) < 2**63:
        raise _Wrong("a whole number")
    return int(value)


def _samples(value: Any) -> int:
    if not 0 <= (count := _whole(value)) <= MOST_SAMPLES:
        raise _Wrong(f"from 0 to {MOST_SAMPLES:,}")
    return count


def _flag(value: Any) -> bool:
    if value not in (True, False):
        raise _Wrong("true or false")
    return bool(value)


def _verdict(value: Any) -> bool:
    """Unlike other flags, it is true if left out, so it may not be null."""
    return _flag(value)


def _list_of(item: Read, wanted: str, length: int | None = None) -> Read:
    def read(value: Any) -> tuple[Any, ...]:
        if type(value) is not list or length not in (None, len(value)):
            raise _Wrong(wanted)
        try:
            return tuple(map(item, value))
        except _Wrong:
            raise _Wrong(wanted) from None

    return read


_stations = _list_of(_whole, 'a list of nodes\' numbers, or "all"')


def _audience(value: Any) -> Iterable[int]:
    return effects.ALL if value in ("all", "ALL") else _stations(value)


def _hex(value: Any) -> bytes:
    try:
        return bytes.fromhex(value)
    except (TypeError, ValueError):
        raise _Wrong('text with two hexadecimal digits for each byte, such as "0aff"') from None


_addresses = _list_of(
    lambda value: _hex(value) if type(value) is str else _whole(value),
    "a list of addresses: a short one as a number, and an extended one in hexadecimal",
)


def _timer_key(value: Any) -> Any:
    if type(value) is dict:
        raise _Wrong("text, a number, or a list of those")
    return tuple(map(_timer_key, value)) if type(value) is list else plain_copy(value)


def _text_or_whole(value: Any) -> str:
    return str(value) if type(value) is int else _text(value)


class Form(NamedTuple):
    """An object that a program may write."""

    make: Callable[..., Any]
    required: Mapping[str, Read]
    optional: Mapping[str, Read] = {}

    def read(self, name: str, given: dict[str, Any]) -> dict[str, Any]:
        members = {}
        for key, value in given.items():
            read = self.required.get(key) or self.optional.get(key)
            if read is None:
                known = [*self.required, *self.optional]
                own = '. Values of your own go in "fields"' * ("fields" in known)
                raise Broken(f"{name} has no member {_shown(key)}. {_choices(key, known, own)}")
            # JavaScript writes NaN as null, so a null must not pass for a number's default.
            if value is not None or key in self.required or read in (_number, _amount, _verdict):
                try:
                    members[key] = read(value)
                except _Wrong as wrong:
                    raise Broken(f'"{key}" of {name} must be {wrong}') from None
        if not self.required.keys() <= members.keys():
            missing = [key for key in self.required if key not in members]
            raise Broken(f"{name} needs {' and '.join(map(_shown, missing))}")
        return members


def _estimate(value: Any) -> dict[str, Any]:
    return _ESTIMATE.read("an estimate", _object(value))


def _with_message(effect: Callable[..., Any]) -> Callable[..., Any]:
    def make(**members: Any) -> Any:
        kind, fields = members.pop("type", None), members.pop("fields", None)
        if "bytes" in members:
            if fields:
                raise Broken('A message has "fields" or "bytes", and not both')
            kind, fields = kind or BYTES, {"bytes": members.pop("bytes")}
        elif kind is None:
            raise Broken('A message needs a "type", or else "bytes"')
        return effect(message=AnyMessage(kind, fields, members.pop("times", ())), **members)

    return make


def _with_id(answer: Callable[..., Any]) -> Callable[..., Any]:
    return lambda id, **members: answer(id, **members)


def _fields(value: Any) -> dict[str, Any]:
    """Some languages write an empty object as an empty list."""
    return {} if value == [] else _object(value)


_MESSAGE = {
    "type": _text,
    "fields": _fields,
    "bytes": _hex,
    "times": _list_of(_text, "a list of fields' names"),
}
_ESTIMATE = Form(
    Estimate,
    {"track": _whole, "step": _whole, "t_s": _number, "x_m": _number, "y_m": _number},
    {
        "vx_mps": _number,
        "vy_mps": _number,
        "leader": _whole,
        "readings": _whole,
        "error_m2": _amount,
    },
)
FORMS = {
    "send": Form(
        _with_message(effects.Send),
        {"to": _whole},
        _MESSAGE | {"until_s": _deadline, "awake": _flag},
    ),
    "broadcast": Form(
        _with_message(effects.Broadcast),
        {"audience": _audience},
        _MESSAGE | {"merge": _flag, "awake": _flag},
    ),
    "route": Form(
        _with_message(effects.Route),
        {},
        _MESSAGE | {"to": _whole, "at": _list_of(_number, "[x, y]", 2)},
    ),
    "transmit": Form(
        lambda bytes, **members: Transmit(bytes, **members),
        {"bytes": _hex},
        {"check": _verdict, "add_fcs": _flag},
    ),
    "set_addresses": Form(
        SetAddresses, {"pan": _whole}, {"own": _addresses, "pending": _addresses, "filter": _flag}
    ),
    "publish": Form(Publish, {"estimate": _estimate}),
    "reply": Form(_with_id(Reply), {"id": _whole}, {"value": _whole, "ok": _verdict}),
    "deliver": Form(_with_id(Deliver), {"id": _whole}, {"hops": _whole}),
    "set_timer": Form(effects.SetTimer, {"key": _timer_key, "at_s": _number}, {"from_cpu": _flag}),
    "cancel_timer": Form(effects.CancelTimer, {"key": _timer_key}),
    "sense": Form(Sense, {"at_s": _number}),
    "watch": Form(Watch, {"every_s": _amount}),
    "tape": Form(Tape, {"samples": _samples}),
    "save": Form(effects.Save, {"key": _text_or_whole, "value": _any}),
    "role": Form(effects.Role, {"name": _text}, {"detail": _text_or_whole}),
    "note": Form(effects.Note, {"event": _text}, {"fields": _fields}),
    "tally": Form(effects.Tally, {"name": _text}, {"value": _number}),
    "compute": Form(Compute, {"cycles": _amount}),
    "keep_radio_on": Form(effects.KeepRadioOn, {}, {"until_s": _deadline}),
    "tune": Form(effects.Tune, {}, {"channel": _whole, "power_dbm": _number}),
    "ask_site": Form(AskSite, {}),
}

_decode = json.JSONDecoder().decode


def effects_in(line: bytes, site: Site) -> list[Any]:
    """Raises Broken, or ValueError for a value that no frame or journal could hold."""
    try:
        given = _decode(line.decode().removeprefix("\ufeff"))
    except UnicodeDecodeError:
        raise Broken("The line is not UTF-8") from None
    except json.JSONDecodeError as error:
        if re.match(r"-?(nan|inf) *[,}]", error.doc[error.pos :], re.IGNORECASE):
            raise Broken(f"The number at column {error.pos + 1} must be finite") from None
        raise Broken(
            f"The line is not JSON, from column {error.pos + 1}. An answer is a list of effects, "
            "or [] for none. Any other text goes to standard error"
        ) from None
    except RecursionError:
        raise Broken("The line is nested too deeply") from None
    if type(given) is not list:
        raise Broken("The line is not a list. Put [ and ] around the effects, or write [] for none")
    return [_effect(one, site) for one in given]


def _effect(given: Any, site: Site) -> Any:
    if type(given) is not dict or type(name := given.pop("effect", None)) is not str:
        raise Broken('Each item of the list must be an object, with its name under "effect"')
    if name not in FORMS:
        raise Broken(f"There is no effect {_shown(name)}. {_choices(name, FORMS)}")
    members = FORMS[name].read(name, given)
    if name == "publish":
        members["estimate"] = Estimate(**{"leader": site.id} | members["estimate"])
    elif name == "tape" and site.sensing.mode != "mixed":
        raise Broken('A tape needs sensing.mode = "mixed"')
    elif name == "route" and "at" not in members:
        to = members.get("to", SINK)
        if to not in (SINK, site.id) and site.neighbours.position(to) is None:
            raise Broken(f'Node {to} is not a neighbour, so a route to it needs "at": [x, y]')
    return FORMS[name].make(**members)


def _shown(name: str) -> str:
    return json.dumps(name[:60])


def _choices(name: str, known: Collection[str], otherwise: str = "") -> str:
    with_unit = [one for one in known if one.startswith(f"{name}_")]
    if close := with_unit or difflib.get_close_matches(name[:60].lower(), known, 1, 0.7):
        return f'Did you mean "{close[0]}"?'
    return f"There are: {', '.join(known) or 'none'}{otherwise}"
