import numpy as np
import pytest

from motefield.network.mac.thesis.csma import Csma
from motefield.orchestrator.world import layout
from tests.runs import journal, run

SCHEME = """
from typing import NamedTuple
from motefield import *

class TRang(NamedTuple): pass
class GTrig(NamedTuple): pass

class Snapshot(Scheme):
    messages = (TRang, GTrig)
    heard = 0

    def on_start(self, now_s):
        if self.site.id in (1, 2):
            yield SetTimer("sample", 9.69983)

    def on_timer(self, now_s, key):
        yield Send(0, TRang())

    def on_message(self, now_s, sender, message):
        self.heard += 1
        if self.site.id == 0 and self.heard == 2:
            yield Compute(4e6)
            yield Broadcast([1, 2], GTrig())
"""


@pytest.fixture
def snapshot(tmp_path, monkeypatch):
    def play(positions, slots):
        (tmp_path / "snapshot.py").write_text(SCHEME)
        monkeypatch.setattr(layout, "lay_out", lambda *_: np.array(positions, dtype=float))
        monkeypatch.setattr(Csma, "draw_slots", lambda self, src, attempt: slots[src].pop(0))
        scheme = f"tracker={{scheme='{tmp_path}/snapshot.py:Snapshot'}}"
        run(tmp_path / "run", scheme, "targets=[]", "duration_s=10", scenario="thesis-7.3.5")
        return [
            line for line in journal(tmp_path / "run") if line["event"] in ("send", "recv", "drop")
        ]

    return play


def test_timeline_of_b_1_1(snapshot):
    lines = snapshot([(48, 181), (55, 184), (45, 187)], {0: [121], 1: [40], 2: [207]})
    expected = [
        ("send", "TRang", 1, 9.70196),
        ("recv", "TRang", 0, 9.70225),
        ("send", "Ack", 0, 9.70228),
        ("recv", "Ack", 1, 9.70252),
        ("send", "TRang", 2, 9.71099),
        ("recv", "TRang", 0, 9.71128),
        ("send", "Ack", 0, 9.71131),
        ("recv", "Ack", 2, 9.71155),
        ("send", "GTrig", 0, 9.75746),
        ("recv", "GTrig", 1, 9.75775),
        ("recv", "GTrig", 2, 9.75775),
    ]
    assert [(line["event"], line["type"], line["node"]) for line in lines] == [
        e[:3] for e in expected
    ]
    assert [line["t_s"] for line in lines] == pytest.approx([e[3] for e in expected], abs=7e-6)


@pytest.mark.parametrize(
    ("positions", "second_slot", "collisions"),
    [
        ([(100, 0), (90, 0), (110, 0)], 40, 2),  # the same slot
        ([(100, 0), (90, 0), (110, 0)], 42, 0),  # it hears the other, and waits
        ([(100, 0), (10, 0), (190, 0)], 42, 2),  # hidden terminals
    ],
)
def test_collisions(snapshot, positions, second_slot, collisions):
    lines = snapshot(positions, {0: [0], 1: [40, 10], 2: [second_slot, 300]})
    assert [line["cause"] for line in lines if line["event"] == "drop"] == [
        "collision"
    ] * collisions
    assert sum(line["event"] == "recv" and line["type"] == "TRang" for line in lines) == 2


def test_the_window_doubles_up_to_its_limit():
    csma = Csma(None, seed=1)
    widest = [max(csma.draw_slots(0, attempt) for _ in range(9000)) for attempt in (1, 2, 3, 4, 8)]
    assert widest == [255, 510, 1020, 1024, 1024]
