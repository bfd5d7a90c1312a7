"""The clock keeps to the wall clock while it can, and gives way when it cannot."""

import pytest

from motefield.display import describe
from motefield.orchestrator.engines import pace
from motefield.orchestrator.engines.hooks import Observer
from tests import own
from tests.runs import journal


class Wall:
    """Plays events that each take some real time, on a wall clock that only it moves."""

    def __init__(self, monkeypatch, speed):
        self.now, self.t_s = 0.0, 0.0
        monkeypatch.setattr(pace, "monotonic", lambda: self.now)
        self.pace = pace.Pace(speed)

    def play(self, events, every_s, takes_s):
        for _ in range(events):
            self.t_s += every_s
            while self.pace.allowed_s(self.t_s) < self.t_s:
                self.now += self.pace.wait_s(self.t_s) + 1e-9
            self.now += takes_s
            if self.pace.is_period_over:
                self.pace.end_period(self.t_s)

    def measures(self):
        self.pace.end_period(self.t_s)
        return self.pace.measures()


def test_a_wait_for_a_silent_station_is_made_up_for_and_the_host_is_not_blamed(monkeypatch):
    wall = Wall(monkeypatch, 1)
    wall.play(10, 0.1, 0.001)
    wall.now += 0.9
    wall.pace.excuse()
    wall.play(90, 0.1, 0.001)
    measures = wall.measures()
    assert (measures["mean_speed"], measures["behind_s"]) == (1, 0)
    assert measures["lag_max_ms"] < 1
    wall.now += 0.9
    wall.play(100, 0.1, 0.001)
    assert wall.measures()["behind_s"] > 0


@pytest.mark.parametrize("speed", [0.5, 1, 20])
def test_a_host_that_keeps_up_plays_at_the_speed_asked_for(monkeypatch, speed):
    wall = Wall(monkeypatch, speed)
    wall.play(1000, 0.1, 0.001)
    measures = wall.measures()
    assert (measures["mean_speed"], measures["behind_s"]) == (speed, 0)


def test_a_short_stall_is_made_up_for_and_a_long_one_is_not(monkeypatch):
    wall = Wall(monkeypatch, 1)
    for stall_s, lost_s in ((0.3, 0), (5.1, 5 - pace.TOLERANCE_S)):
        wall.play(1, 0.1, stall_s)
        wall.play(100, 0.1, 0)
        assert wall.now - wall.t_s == pytest.approx(lost_s, abs=1e-6)
    assert wall.measures()["lag_max_ms"] == pytest.approx(5000, abs=1)


def test_the_clock_slows_under_load_and_speeds_up_after_it(monkeypatch):
    wall = Wall(monkeypatch, 1)
    wall.play(1000, 0.01, 0.04)
    assert wall.pace.recent == pytest.approx(0.25)
    wall.play(1000, 0.01, 0.001)
    assert wall.pace.recent == 1
    measures = wall.measures()
    assert measures["mean_speed"] == pytest.approx(20 / 50, abs=0.005)
    assert measures["behind_s"] == pytest.approx(10, abs=1.3)


def test_time_for_which_the_clock_is_held_does_not_count(monkeypatch):
    wall = Wall(monkeypatch, 1)
    wall.play(30, 0.1, 0)
    wall.now += 60
    wall.pace.begin(wall.t_s)
    wall.play(30, 0.1, 0)
    assert wall.now == pytest.approx(66)
    assert wall.measures()["mean_speed"] == 1


def test_every_tick_happens_on_time_though_each_takes_longer_than_its_period(tmp_path):
    source = """
    import time
    class Mine(mf.Scheme):
        def on_start(self, now_s): yield mf.SetTimer(1, 0.01)
        def on_timer(self, now_s, tick):
            time.sleep(0.03)
            yield mf.Tally("late_s", now_s - tick / 100)
            yield mf.SetTimer(tick + 1, (tick + 1) / 100)
    """
    speeds = []

    class Watching(Observer):
        def running(self, *progress):
            speeds.append(progress[-1])

    options = {"engine": "processes", "observer": Watching(), "report": False}
    summary = own.play(tmp_path, source, "duration_s=0.5", **options)
    late = summary["tallies"]["late_s"]
    assert (summary["status"], summary["warnings"]) == ("complete", [])
    assert (late["count"], late["max"]) == (5 * 50, 0)
    assert (
        max(summary["mean_speed"], speeds[-1], journal(tmp_path / "run", "lag")[0]["speed"]) < 0.4
    )
    assert "× real time, as fast as it could" in describe(summary)
