from typing import NamedTuple

import pytest

from motefield.network.phy.settings import Radio
from motefield.network.vocabulary.effects import Note
from motefield.network.vocabulary.frames import Ack, Packet, Status
from motefield.node.interface.scheme import Scheme
from tests.bench import Bench, frame_with


class Hello(NamedTuple):
    number: int


class Listener(Scheme):
    messages = (Hello,)

    def on_message(self, now_s, sender, message):
        yield Note("heard", {"number": message.number})

    def on_undelivered(self, now_s, to, message):
        yield Note("undelivered", {"to": to})


@pytest.fixture
def bench():
    return Bench([(0, 0), (50, 0), (60, 10), (500, 0)], Listener)


def say(bench, number=1):
    bench.act(0, lambda station: station.link.send(bench.now_s, 1, Hello(number)))
    bench.run_until(bench.now_s + 1)


def lose_first(bench, kind, count):
    bench.drop = lambda src, dst, message: (
        type(message) is kind and len(bench.messages(kind)) <= count
    )


def inject(bench, data):
    bench.act(1, lambda station: station.receive(bench.now_s, frame_with(data), 0.0, 0.0, None))
    return bench.receptions[-1].cause


def test_a_lost_frame_is_sent_again_after_the_round_trip(bench):
    lose_first(bench, Hello, 1)
    say(bench)
    assert [t_s for t_s, src, *_ in bench.sent if src == 0] == pytest.approx([0, 0.0023])
    assert len(bench.noted("heard")) == 1


def test_a_lost_acknowledgement_does_not_deliver_twice(bench):
    lose_first(bench, Ack, 2)
    say(bench)
    assert [reception.cause for reception in bench.receptions if reception.node == 1] == [
        None,
        "duplicate",
        "duplicate",
    ]
    assert (len(bench.noted("heard")), bench.noted("undelivered")) == (1, [])


def test_retries_run_out_and_the_peer_is_suspected_until_it_speaks(bench):
    bench.dead.add(1)
    say(bench)
    neighbours = bench.stations[0].place.neighbours
    assert (len(bench.messages(Hello)), len(bench.noted("undelivered"))) == (8, 1)
    assert neighbours.is_suspect(bench.now_s, 1)
    bench.dead.clear()
    say(bench)
    assert not neighbours.is_suspect(bench.now_s, 1)


def test_a_station_is_not_told_how_long_outages_last():
    bench = Bench([(0, 0), (50, 0)], Listener, radio=Radio(loss=0.3, burst_ms=200))
    assert retry_gap_s(bench) == pytest.approx(0.0023)


def say_into_an_outage(bench, for_s=0.5):
    until_s = bench.now_s + for_s
    bench.drop = lambda src, dst, message: bench.now_s < until_s
    say(bench)
    say(bench)


def test_retries_spread_out_until_they_outlast_the_outages_that_are_met(bench):
    for _ in range(10):
        say(bench)
    for _ in range(8):
        say_into_an_outage(bench)
    assert 2 <= len(bench.noted("undelivered")) <= 4
    bench.run_until(600)
    assert retry_gap_s(bench) == pytest.approx(0.0023)


def test_heavy_loss_is_not_taken_for_outages(bench):
    for _ in range(20):
        lose_first(bench, Hello, len(bench.messages(Hello)) + 8)
        say(bench)
        assert retry_gap_s(bench) == pytest.approx(0.0023)


def test_a_broadcast_goes_once_to_those_named_and_in_range(bench):
    bench.act(0, lambda station: station.link.broadcast(bench.now_s, [2, 3, 0], Hello(1)))
    bench.run_until(1)
    assert [receivers for _, _, receivers, _ in bench.sent] == [(2,)]


def test_a_restarted_sender_is_heard_and_its_old_life_is_not(bench):
    say(bench, 1)
    bench.switch_on(0, life=1)
    say(bench, 2)
    assert [event.fields["number"] for event in bench.noted("heard")] == [1, 2]
    assert (
        inject(bench, bench.deployment.codec.encode(Packet(0, 0, 50, 1, 1.0, Hello(3))))
        == "replayed"
    )


def test_frames_out_of_order_are_each_taken_once(bench):
    def deliver(seq):
        return inject(
            bench, bench.deployment.codec.encode(Packet(0, 0, seq, None, 1.0, Hello(seq)))
        )

    causes = [deliver(seq) for seq in (5, 3, 4, 3, 2**60, 5)]
    assert causes == [None, None, None, "duplicate", None, "replayed"]


def test_bad_frames_are_counted_and_the_node_goes_on(bench):
    encode = bench.deployment.codec.encode
    assert inject(bench, b"\xc1") == "malformed"
    assert inject(bench, bytes(2000)) == "oversized"
    assert inject(bench, encode(Packet(0, 0, 1, 2, 1.0, Hello(0)))) == "foreign"
    say(bench)
    assert len(bench.noted("heard")) == 1


def test_a_repeat_is_merged_with_a_copy_that_still_waits_for_the_channel():
    station = Bench([(0, 0), (1, 0), (2, 0)]).stations[0]
    station.link.broadcast(0.0, [1], Status(), merge=True)
    station.link.broadcast(0.0, [1, 2], Status(), merge=True)
    station.link.broadcast(0.0, [2], Status(), merge=True)
    first, second = station.drain()
    assert (first.receivers, second.receivers) == ((1,), (2,))
    station.mac.on_air(0.0, first, 0.0)
    station.link.broadcast(0.0, [1, 2], Status(), merge=True)
    assert station.drain()[-1].receivers == (1,)


def retry_gap_s(bench):
    before = len(bench.sent)
    lose_first(bench, Hello, len(bench.messages(Hello)) + 1)
    say(bench)
    first_s, second_s = (t_s for t_s, src, *_ in bench.sent[before:] if src == 0)
    return second_s - first_s


def test_a_send_that_is_not_made_is_noted_with_its_cause(bench):
    bench.dead.add(1)
    for dst in (3, *[1] * 257):
        bench.act(0, lambda station, dst=dst: station.link.send(0.0, dst, Hello(0)))
    causes = [(one.fields["dst"], one.fields["cause"]) for one in bench.noted("unsent")]
    assert causes == [(3, "range"), (1, "unacknowledged")]
