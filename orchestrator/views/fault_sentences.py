"""Says in words what the world did: faults, their undoing, and deaths."""

from typing import Any

from motefield.network.util.numbers import plain
from motefield.network.vocabulary.frames import SINK, name_of
from motefield.network.vocabulary.records import Event
from motefield.orchestrator.faults.conditions import UNDOING
from motefield.orchestrator.scenario.faults import MESSAGE_ACTIONS
from motefield.orchestrator.views.layer import layer_types
from motefield.orchestrator.views.sentences import MOST_NAMED

_VICTIMS = {"leader": "the leader: ", "group": "the group: ", "outside": "from outside: "}
_FATES = {"drop": "dropped", "delay": "held", "duplicate": "repeated"}
_ACTS = {  # with the act's detail, and without
    "send": ("sent {}", "sent a message"),
    "save": ("saved {}", "saved a value"),
    "role": ("became {}", "took a role"),
    "note": ("noted {}", "made a note"),
}
_TO_STATIONS = {
    "kill": "killed",
    "pause": "paused",
    "drain": "drained",
    "skew": "skewed the clock of",
    "jam": "jammed",
    "restart": "restarted",
    "resume": "resumed",
    "unskew": "set right the clock of",
}


def action_of(event: Event) -> str:
    """The action of a fault or its undoing. A scheme's own note named "kill" is not a fault."""
    if event.event == "fault":
        return str(event.fields.get("action"))
    return event.event if event.event in UNDOING.values() else ""


def around_victims(event: Event) -> tuple[str, str] | None:
    """For a fault that hits stations: the words before their names, and those after."""
    if event.node is None or not (did := _TO_STATIONS.get(action_of(event))):
        return None
    fields = event.fields
    # A stored journal may say `who: "outside"` itself. The end of such a fault reads as any other.
    is_outside = event.event == "fault" and fields.get("outside")
    who = "outside" if is_outside else str(fields.get("who", ""))
    role = f"each {who[5:]}: " if who.startswith("role:") else _VICTIMS.get(who, "")
    after = f" on channel {fields['channel']}" if "channel" in fields else ""
    if action_of(event) == "jam":  # whose stations need not be the one that acted
        after += _trigger_of(fields)
    else:
        after += after_own_act(fields)
    return f"{did}{' and wiped' * ('wipe' in fields)} {role}", after


def after_own_act(fields: dict[str, Any]) -> str:
    """For a fault that hit the node whose act it followed."""
    return f" after its {str(fields['after']).replace(':', ' ', 1)}" if "after" in fields else ""


def sentence_of(event: Event) -> str | None:
    node = name_of(event.node or 0)
    fields: dict[str, Any] = event.fields
    match event.event, fields:
        case "fault", _ if on_air := _on_air(fields):
            return on_air + _trigger_of(fields)
        case "heal", {"action": "jam", "channel": channel}:
            return f"the jam of channel {channel} is over"
        case "heal", {"between": _}:
            return f"the partition {_sides_of(fields)} is over"
        case "heal", {"action": action} if action in MESSAGE_ACTIONS:
            return f"{_copies_are(fields)} no longer {_FATES[action]}"
        case "heal", {"action": action}:
            return f"the {action} is over"
        case "heal", _:
            return "partitions, jams and faults of messages are over"
        case "fault", {"action": "radio"}:
            changes = (
                [f"loses {plain(100 * fields['loss'], 3)} % of frames"] if "loss" in fields else []
            )
            if "latency_ms" in fields:
                changes.append(f"takes {plain(fields['latency_ms'])} ms a hop")
            return f"the radio now {' and '.join(changes)}"
        case "calm", _:
            return "calm: no more faults, and no more loss"
        case "died", _:
            return f"the battery of {node} is empty"
        case "crash", _:
            return f"{node} is gone" if event.node is not None else None
    return next(filter(None, (kind.sentence_of(event) for kind in layer_types())), None)


def _on_air(fields: dict[str, Any]) -> str | None:
    """For a partition, a jam that is everywhere, or a fault of messages."""
    match fields:
        case {"x_m": line_m} | {"y_m": line_m}:
            axis, way = ("x", "east") if "x_m" in fields else ("y", "north")
            only = f", for frames that go {way}" * bool(fields.get("one_way"))
            return f"the field is cut in two along {axis} = {plain(line_m)} m{only}"
        case {"between": _}:
            return f"no frame passes {_sides_of(fields)}"
        case {"action": "jam", "channel": channel}:
            return f"channel {channel} is jammed everywhere"
        case {"action": action} if action in MESSAGE_ACTIONS:
            word, delay_ms = "for" if action == "delay" else "after", fields.get("delay_ms")
            lag = f" {word} {plain(delay_ms)} ms" if delay_ms else ""
            return f"{_copies_are(fields)} {_FATES[action]}{lag}"
    return None


def _trigger_of(fields: dict[str, Any]) -> str:
    act, _, detail = str(fields.get("after")).partition(":")
    return f", after a node {_ACTS[act][not detail].format(detail)}" if act in _ACTS else ""


def _sides_of(fields: dict[str, Any]) -> str:
    first, second, *_ = *map(_stations, fields["between"]), "the rest"
    return f"from {first} to {second}" if fields.get("one_way") else f"between {first} and {second}"


def _copies_are(fields: dict[str, Any]) -> str:
    """Such as `copy 3 of the Vote frames from node 1 is`."""
    nth = fields.get("nth", ())
    frames = f"{fields['type']} frames" if "type" in fields else "frames"
    if nth:
        frames = f"{'copy' if len(nth) == 1 else 'copies'} {_listed(nth)} of the {frames}"
    elif "type" not in fields:
        frames = "all frames"
    share = f"{plain(100 * fields['chance'], 3)} % of " if "chance" in fields else ""
    senders = f" from {_stations(fields['senders'])}" if "senders" in fields else ""
    receivers = f" to {_stations(fields['receivers'])}" if "receivers" in fields else ""
    return f"{share}{frames}{senders}{receivers} {'is' if len(nth) == 1 else 'are'}"


def _stations(names: Any) -> str:
    """They are as a scenario has them: numbers, "sink", or a layout's names."""
    nodes = [one for one in names if one not in ("sink", SINK)]
    if not nodes:
        return name_of(SINK)
    named = f"node{'s' * (len(nodes) > 1)} {_listed(nodes)}"
    if len(nodes) > MOST_NAMED:
        named = f"{len(nodes):,} nodes ({_listed(nodes)})"
    return named + " plus the sink" * (len(nodes) < len(names))


def _listed(some: Any) -> str:
    return ", ".join(map(str, some[:MOST_NAMED])) + ", …" * (len(some) > MOST_NAMED)
