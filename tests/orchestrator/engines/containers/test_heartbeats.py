"""Silence is noticed within a second, and a busy host is not taken for it."""

import pytest

from motefield.orchestrator.engines.containers.heartbeats import Heartbeats

LOOK_S = 0.02


class Watch:
    def __init__(self, containers):
        self.beats, self.now_s = Heartbeats(containers), 100.0
        self.next_s = dict.fromkeys(range(containers), 0.0)
        self.silent, self.doubted_s = {}, None
        self.play(2)

    def play(self, for_s, late_s=0.0):
        for _ in range(round(for_s / LOOK_S)):
            self.now_s += LOOK_S
            self.beats.advance(self.now_s)
            for container in [one for one, due_s in self.next_s.items() if due_s <= self.now_s]:
                self.beats.hear(container)
                self.next_s[container] = self.now_s + self.beats.period_s + late_s
            if self.beats.is_in_doubt():
                self.doubted_s = self.doubted_s or self.now_s
            self.silent |= dict.fromkeys(self.beats.take_silent(), self.now_s)


@pytest.mark.parametrize(("containers", "dated_within_s"), [(1, 0.32), (20, 0.32), (1000, 0.62)])
def test_silence_stops_the_clock_soon_and_is_a_fault_within_a_second(containers, dated_within_s):
    watch = Watch(containers)
    del watch.next_s[0]
    fell_s = watch.now_s
    watch.play(3)
    assert list(watch.silent) == [0]
    assert watch.doubted_s - fell_s < dated_within_s
    assert watch.silent[0] - fell_s < 1
    assert not watch.beats.is_in_doubt()


def test_a_stall_of_the_whole_host_accuses_nobody():
    watch = Watch(20)
    watch.now_s += 30
    watch.next_s = {one: watch.now_s + 0.01 * one for one in watch.next_s}
    watch.play(3)
    assert watch.silent == {}


def test_patience_grows_as_a_host_gets_busier_and_returns_afterwards():
    watch = Watch(20)
    for late_s in (0.3, 0.7, 1.5):
        watch.play(5, late_s)
    watch.play(30)
    assert watch.silent == {}
    del watch.next_s[7]
    watch.play(1)
    assert list(watch.silent) == [7]
