"""Writes the line of each event."""

import json
from array import array
from functools import lru_cache
from typing import Any

from motefield.network.phy.signal import LastFrame
from motefield.network.vocabulary.any_message import AnyMessage
from motefield.network.vocabulary.raw import Heard
from motefield.node.interface.readings import Reading
from motefield.node.interface.site import Site

Members = dict[str, Any]

SEEDS = 2**31  # any language's integers can hold these
_OF_SENSING = ("range_m", "noise_m", "mode", "logged", "source_power", "decay", "sample_hz")
_OF_A_SOUND = ("signature", "power", "importance", "level_db")
_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode
_latest = [("", b"")]  # the copies of a broadcast come one after another


def line(event: str, now_s: float, members: Members) -> bytes:
    return (_encode({"event": event, "now_s": now_s, **members}) + "\n").encode()


# Nearly all events are timers and frames. Each of these gives what `line` would, but sooner.
# They go by a value's `repr`, because 1, 1.0 and True are equal but are not written alike.


def timer_line(now_s: float, key: Any) -> bytes:
    return b'{"event": "timer", "now_s": %r, "key": %b}\n' % (float(now_s), _key(repr(key), key))


def message_line(now_s: float, sender: int, frame: LastFrame, message: Any) -> bytes:
    head = b'{"event": "message", "now_s": %r, "sender": %d, %b'
    return head % (float(now_s), sender, _heard(frame, message))


def overheard_line(
    now_s: float, sender: int, to: int | None, frame: LastFrame, message: Any
) -> bytes:
    head = b'{"event": "overheard", "now_s": %r, "sender": %d, "to": %b, %b'
    return head % (float(now_s), sender, _key(repr(to), to), _heard(frame, message))


def frame_line(now_s: float, frame: Heard) -> bytes:
    data, t_s, rssi_dbm, lqi, told_pending = frame
    return (
        f'{{"event": "frame", "now_s": {float(now_s)!r}, "bytes": "{data.hex()}", '
        f'"t_s": {float(t_s)!r}, "rssi_dbm": {float(rssi_dbm)!r}, "lqi": {lqi}, '
        f'"told_pending": {"true" if told_pending else "false"}}}\n'
    ).encode()


def _heard(frame: LastFrame, message: Any) -> bytes:
    shown, (latest, members) = repr(message[:]), _latest[0]
    if shown != latest:
        members = _encode(of_message(message))[1:].encode()
        _latest[0] = shown, members
    rssi_dbm, lqi, _ = frame
    if rssi_dbm is None or lqi is None:  # the node has routed it to itself
        return b'"rssi_dbm": null, "lqi": null, %b\n' % members
    return b'"rssi_dbm": %r, "lqi": %d, %b\n' % (float(rssi_dbm), lqi, members)


@lru_cache(maxsize=64)
def _key(_shown: str, key: Any) -> bytes:
    return _encode(key).encode()


def of_start(site: Site, settings: dict[str, Any]) -> Members:
    return {
        "id": site.id,
        "neighbours": list(site.neighbours),
        "seed": int(site.random() * SEEDS),
        "saved": dict(site.saved),
        "settings": settings,
        "position": site.position,
        "sink": site.sink,
        "field": site.field._asdict(),
        "sensing": {key: getattr(site.sensing, key) for key in _OF_SENSING},
        "radio_range_m": site.radio_range_m,
        "radio_standard": site.radio_standard,
        "round_trip_s": site.round_trip_s,
        "wake_s": site.wake_s,
    }


def of_site(site: Site) -> Members:
    """What changes during a run, or would make the first line long."""
    return {
        "position": site.position,
        "battery_j": site.battery_j(site.id),
        "round_trip_s": site.round_trip_s,
        "channel_busy": site.channel_busy,
        "neighbours": [
            {"id": node, "position": site.position_of(node), "battery_j": site.battery_j(node)}
            for node in site.neighbours
        ],
    }


def of_message(message: Any) -> Members:
    assert isinstance(message, AnyMessage)
    kind, fields, times = message
    if type(data := fields.get("bytes")) is bytes:
        return {"type": kind, "bytes": data.hex()}
    return {"type": kind, "fields": fields, **({"times": times} if times else {})}


def of_fate(site: Site, to: int, message: Any) -> Members:
    return {"to": to, "attempts": site.last_frame.attempts} | of_message(message)


def of_reading(site: Site, reading: Reading) -> Members:
    sounds = [
        {key: getattr(sound, key) for key in _OF_A_SOUND} | {"range_m": range_m}
        for sound, range_m in zip(reading.sounds, site.ranges_m(reading), strict=True)
    ]
    samples = {"samples": array("f", reading.samples).tolist()} if reading.samples else {}
    return {"t_s": reading.t_s, "asked_s": reading.asked_s, "sounds": sounds, **samples}
