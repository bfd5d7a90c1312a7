from typing import NamedTuple

import numpy as np
import pytest

from motefield.network.phy.settings import Radio
from motefield.network.vocabulary.effects import Note, Route, SetTimer
from motefield.network.vocabulary.frames import SINK, Ack, Advert
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.world.nearby import connected
from motefield.sink.estimates import Estimate, Publish
from motefield.sink.half import SinkHalf
from motefield.sink.reports import Report
from tests.bench import Bench, grid


class Source(Scheme):
    def on_timer(self, now_s, key):
        yield Publish(Estimate(self.site.id, key, now_s, 0, 0, 0, 0, self.site.id, 3, 0))


def publish(bench, node, step=0):
    bench.act(node, lambda mote: mote.host.on_timer(step, bench.now_s))


def hops(bench):
    return [receivers[0] for _, _, receivers, message in bench.sent if isinstance(message, Report)]


def test_greedy_takes_the_longest_strides():
    bench = Bench([(x, 0) for x in (250, 200, 160, 120, 70)], Source)
    publish(bench, 0)
    bench.run_until(1)
    assert hops(bench) == [2, 4, SINK]


def test_face_routing_walks_around_a_void():
    bench = Bench(
        [(200, 0), (240, 80), (190, 150), (110, 140), (40, 80)], Source, radio=Radio(routing="gpsr")
    )
    publish(bench, 0)
    bench.run_until(1)
    assert hops(bench) == [1, 2, 3, 4, SINK]


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("routing", ["geographic", "gpsr", "dsdv"])
def test_a_report_arrives_exactly_when_there_is_a_way(seed, routing):
    """Sparse fields are full of voids. A third of them are grids, whose ties are the hard case."""
    random = np.random.default_rng(seed)
    positions = random.uniform(0, 520, (80, 2))
    if seed % 3 == 0:
        positions = np.unique((positions / 65).round() * 65, axis=0)
    dead = set(random.choice(len(positions), 8).tolist())
    bench = Bench(
        [tuple(p) for p in positions.tolist()], Source, (260, 260), radio=Radio(routing=routing)
    )
    bench.dead = dead
    living = [node for node in range(len(positions)) if node not in dead]
    linked = connected(positions[living], np.array([(260, 260)]), 100)
    for node in living:
        publish(bench, node)
    bench.run_until(4)
    assert {e.track for e in bench.kept} == {
        n for n, way in zip(living, linked, strict=True) if way
    }


def test_a_report_with_no_way_is_given_up():
    bench = Bench([(300, 0), (340, 40), (340, -40)], Source)
    publish(bench, 0)
    bench.run_until(1)
    assert len(bench.noted("no_route")) == 1
    assert len(hops(bench)) < 8


def test_a_report_waits_for_an_absent_sink():
    bench = Bench([(50, 0)], Source)
    bench.dead.add(SINK)
    publish(bench, 0)
    bench.run_until(3)
    bench.switch_on(SINK, life=1)
    bench.run_until(4)
    assert len(bench.kept) == 1


def test_under_shadowing_a_poor_link_is_passed_over():
    bench = Bench([(99, 0), (50, 0)], Source, radio=Radio(shadowing_db=4))
    publish(bench, 0)
    bench.run_until(1)
    assert hops(bench) == [1, SINK]


def test_dsdv_takes_the_fewest_hops_and_few_nodes_advertise_to_all():
    bench = Bench(grid(12, 4, 20), Source, sink=(-5, 0), radio=Radio(routing="dsdv"))
    bench.run_until(20)
    assert bench.sent == []  # until a node asks
    publish(bench, 47)
    bench.run_until(23)
    bench.sent.clear()
    bench.run_until(37)
    publish(bench, 47, 1)
    bench.run_until(38)
    assert (len(bench.kept), len(hops(bench))) == (2, 3)
    assert 0 < sum(advert.to_all for advert in bench.messages(Advert)) < 16


def test_dsdv_advertises_a_broken_route_and_heals_with_the_next_number():
    positions = [(160, 0), (80, 0), (130, 80), (50, 130), (0, 80)]
    bench = Bench(positions, Source, radio=Radio(routing="dsdv", advert_s=5))
    publish(bench, 0)
    bench.run_until(2)
    number = max(advert.number for advert in bench.messages(Advert))
    bench.dead.add(1)
    publish(bench, 0, 1)
    bench.run_until(4.9)
    assert Advert(number + 1, None, True) in bench.messages(Advert)
    assert len(bench.kept) == 1
    bench.run_until(7)
    assert hops(bench)[-4:] == [2, 3, 4, SINK]


def test_dsdv_asks_again_if_the_sink_has_restarted_and_a_route_breaks():
    positions = [(160, 0), (80, 0), (130, 80), (50, 130), (0, 80)]
    bench = Bench(positions, Source, radio=Radio(routing="dsdv", advert_s=5))
    publish(bench, 0)
    bench.run_until(2)
    bench.switch_on(SINK, life=1)
    bench.dead.add(1)
    publish(bench, 0, 1)
    bench.run_until(20)
    assert len(bench.kept) == 2


def test_a_dead_next_hop_does_not_cost_all_the_retries_of_a_slow_radio():
    radio = Radio(latency_ms=140)  # 280 ms from one try to the next
    bench = Bench([(150, 0), (60, 0), (80, 10)], radio=radio)
    bench.dead.add(1)
    estimate = Estimate(1, 0, 0.0, 0, 0, 0, 0, 0, 3, 0.1)
    bench.act(0, lambda mote: mote.router.report(0.0, Report(estimate)))
    bench.run_until(1)
    assert bench.kept == [estimate]


def test_a_near_link_that_keeps_failing_is_passed_over_and_later_tried_again():
    bench = Bench([(60, 0), (30, 30)], Source, radio=Radio(shadowing_db=4))
    bench.drop = lambda src, dst, message: (src, dst) == (0, SINK)

    def first_hop(step, at_s):
        bench.run_until(at_s)
        bench.sent.clear()
        publish(bench, 0, step)
        return hops(bench)[0]

    assert [first_hop(*one) for one in enumerate((0, 10, 20, 1000))] == [SINK, 1, 1, SINK]
    assert len(bench.kept) == 3


def test_after_two_dead_hops_a_node_that_was_lately_heard_comes_before_the_others():
    positions = [(150, 0), (60, 0), (65, 0), (70, 0), (90, 0)]
    bench = Bench(positions, Source, radio=Radio(routing="gpsr"))
    bench.dead.update((1, 2, 3))
    bench.act(4, lambda mote: mote.link.broadcast(bench.now_s, [0], Ack(0, 0)))
    publish(bench, 0)
    bench.run_until(2)
    assert list(dict.fromkeys(hops(bench))) == [1, 2, 4, SINK]


class Hello(NamedTuple):
    count: int


class Courier(Scheme):
    """Node 0 greets the last node, which passes it on to the sink, which answers node 0."""

    class Answering(SinkHalf):
        def on_message(self, now_s, sender, message):
            yield Note("got", {"sender": sender})
            yield Route(Hello(message.count + 1), 0, (0.0, 0.0))

    messages = (Hello,)
    sink_half = Answering

    def on_start(self, now_s):
        if self.site.id == 0:
            yield SetTimer("go", 0.1)

    def on_timer(self, now_s, key):
        yield Route(Hello(0), 35, (200.0, 200.0))

    def on_message(self, now_s, sender, message):
        yield Note("got", {"sender": sender})
        if message.count == 0:
            yield Route(Hello(1))


def test_a_routed_message_arrives_once_though_hops_die_and_acknowledgements_are_lost():
    bench = Bench(grid(6, 6, 40), Courier, sink=(200, 0), radio=Radio(range_m=60))
    bench.dead.add(14)
    bench.drop = lambda src, dst, message: type(message) is Ack and src == 7
    bench.run_until(5)
    got = [(event.node, event.fields["sender"]) for event in bench.noted("got")]
    assert got == [(35, 0), (SINK, 35), (0, SINK)]
    assert len([1 for _, _, to, message in bench.sent if to == (35,) and message == Hello(0)]) > 1


def test_a_message_for_a_dead_node_is_given_up():
    bench = Bench(grid(6, 6, 40), Courier, sink=(200, 0), radio=Radio(range_m=60))
    bench.dead.add(35)
    bench.run_until(10)
    assert [event.fields for event in bench.noted("no_route")] == [{"type": "Hello", "dst": 35}]
