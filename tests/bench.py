"""A few stations on a hand-driven clock, with a radio that loses just what a test says."""

import heapq
import itertools
import math

import numpy as np

from motefield.network.phy.neighbours import Neighbours
from motefield.network.phy.placement import Placement
from motefield.network.phy.settings import Radio
from motefield.network.vocabulary.frames import SINK, Frame, Parcel
from motefield.network.vocabulary.outputs import Keep
from motefield.network.vocabulary.records import Event, Reception
from motefield.node.interface.energy import Energy
from motefield.node.interface.readings import Ignore, Reading, Sense, Sound, Watch
from motefield.node.interface.scheme import Scheme
from motefield.node.interface.site import Box, Sensing
from motefield.node.runtime.deployment import Deployment, Hardware
from motefield.node.runtime.meter import STATES
from motefield.node.runtime.mote import build_mote
from motefield.node.runtime.sink_side import build_sink

HOP_S = 0.001
SIGNATURE = 7


def grid(columns, rows, spacing_m):
    """Slightly uneven, so that no distances tie."""
    cells = itertools.product(range(columns), range(rows))
    return [
        (x * spacing_m + math.sin(7 * x + y), y * spacing_m + math.cos(x + 5 * y)) for x, y in cells
    ]


def frame_with(data):
    """For a test that makes a frame's bytes by itself."""
    return Frame(data, 0, (), "Any", 0, False, (len(data),))


class Bench:
    def __init__(self, positions, scheme=Scheme, sink=(0, 0), target=None, **given):
        self.points = dict(enumerate(positions)) | {SINK: sink}
        self.radio = given.get("radio", Radio())
        self.sensing = given.get("sensing", Sensing(noise_m=0.0316))
        self.energy = given.get("energy", Energy())
        field = Box(*np.min(positions, axis=0), *np.max(positions, axis=0))
        settings = scheme.settings_type(**given.get("settings", {}))
        self.deployment = Deployment(field, self.sensing, self.energy, scheme, settings)
        self.target = target or (lambda t_s: None)
        self.sources = [(self.target, 1.0), *given.get("others", ())]  # each with its importance
        self.now_s = 0.0
        self.drop = lambda src, dst, message: False
        self.dead = set()
        self.sent, self.receptions, self.events, self.kept = [], [], [], []
        self.stations, self.watches, self._ignoring = {}, {}, {}
        self._queue, self._queued, self._order = [], set(), itertools.count()
        for station in self.points:
            self.switch_on(station)

    def switch_on(self, id, life=0):
        near = [
            node
            for node, at in self.points.items()
            if node not in (id, SINK) and math.dist(at, self.points[id]) <= self.radio.range_m
        ]
        survey = (
            np.array(near, dtype=np.int64),
            np.array([self.points[n] for n in near], dtype=float).reshape(-1, 2),
        )
        neighbours = Neighbours(lambda: survey, self.energy.battery_j)
        links = "exact" if self.radio.is_disc else "rough"
        place = Placement(
            id,
            self.points[id],
            self.points[SINK],
            neighbours,
            self.radio,
            1,
            life,
            links,
            len(self.points) - 1,
        )
        build = build_sink if id == SINK else build_mote
        self.stations[id] = build(place, self.deployment, Hardware(self.energy.battery_j))
        self.dead.discard(id)
        self.act(id, lambda station: station.start(self.now_s))

    def act(self, id, action):
        if id in self.dead:
            return
        station = self.stations[id]
        action(station)
        while outputs := station.drain():
            for output in outputs:
                self._carry_out(id, output)
        if station.timers.next_s < math.inf:
            self._at(station.timers.next_s, id, self._wake)

    def run_until(self, t_s):
        while self._queue and self._queue[0][0] <= t_s:
            self.now_s, _, id, action = heapq.heappop(self._queue)
            self._queued.remove((self.now_s, id, action))
            self.act(id, action)
        self.now_s = t_s

    def messages(self, kind):
        return [message for *_, message in self.sent if isinstance(message, kind)]

    def noted(self, name):
        return [event for event in self.events if event.event == name]

    def spent_j(self, id, t_s):
        meter = self.stations[id].power.meter
        return sum(meter.offsets[: len(STATES)]) + meter.drain_w * t_s

    def error_m(self, estimate):
        return math.dist((estimate.x_m, estimate.y_m), self.target(estimate.t_s))

    def _wake(self, station):
        station.wake(self.now_s)

    def _at(self, t_s, id, action):
        t_s = max(t_s, self.now_s)
        if (t_s, id, action) not in self._queued:
            self._queued.add((t_s, id, action))
            heapq.heappush(self._queue, (t_s, next(self._order), id, action))

    def _carry_out(self, id, output):
        match output:
            case Frame() if self.stations[id].on_air(self.now_s, output, 0.0):
                message = self.deployment.codec.decode(output.data).message
                if type(message) is Parcel:
                    message = self.deployment.codec.unwrap(message)
                self.sent.append((self.now_s, id, output.receivers, message))
                times_s = self.now_s, self.stations[id].platform.clock.local_s(self.now_s)
                for dst in output.receivers:
                    if not self.drop(id, dst, message):
                        self._at(
                            self.now_s + HOP_S,
                            dst,
                            lambda s: s.receive(self.now_s, output, *times_s, lambda _: -60.0),
                        )
            case Sense(at_s):
                self._at(at_s, id, lambda s: s.host.on_input(self.now_s, self._reading(id, at_s)))
            case Watch():
                self.watches[id] = output
                self._tick(id, output)
            case Ignore():
                self._ignoring[id, output.signature] = output.until_s
            case Keep():
                self.kept.append(output.item)
            case Reception():
                self.receptions.append(output)
            case Event():
                self.events.append(output)
                if output.event == "died":
                    self.watches[id] = Watch(0.0)

    def _tick(self, id, watch):
        def listen(station):
            if self.watches[id] is watch:
                self._tick(id, watch)
                reading = self._reading(id, None)
                if any(
                    self._ignoring.get((id, s.signature), 0) <= self.now_s for s in reading.sounds
                ):
                    station.host.on_input(self.now_s, reading)

        if watch.every_s:
            self._at(
                (math.floor(self.now_s / watch.every_s + 1e-6) + 1) * watch.every_s, id, listen
            )

    def _reading(self, id, asked_s):
        sounds = [
            Sound(
                (SIGNATURE + i) * (self.sensing.mode == "tagged"),
                self.sensing.acoustics.power(range_m),
                importance,
            )
            for i, (path, importance) in enumerate(self.sources)
            if (position := (path if i else self.target)(self.now_s))
            and (range_m := math.dist(position, self.points[id])) <= self.sensing.range_m
        ]
        return Reading(self.now_s, tuple(sorted(sounds, key=lambda s: -s.power)), asked_s)
