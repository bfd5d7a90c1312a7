"""Measures the time without a leader, and counts elections and their frames."""

from typing import Any

from motefield.network.vocabulary.records import Event
from motefield.orchestrator.workloads.election.leadership import Leadership

#: The format and the meaning of each score.
FIGURES = {
    "leaderless_s": ("{:.3f} s", "without a leader"),
    "longest_leaderless_s": ("{:.3f} s", "longest gap"),
    "elections": ("{:,}", "elections"),
    "frames_per_election": ("{:,.1f}", "frames for each election"),
}


class Scores:
    """A gap is a time in which no running node leads. A run begins with one.

    An election's frames are those of the gap that it ends, so heartbeats do not count. One that is
    won while an old leader still runs has no known beginning, and is left out of their mean.
    """

    def __init__(self, warm_up_s: float) -> None:
        self.leadership = Leadership()
        self._warm_up_s = warm_up_s
        self._gap: tuple[float, int] | None = (0.0, 0)  # when it began, and the frames until then
        self._total_s = self._longest_s = 0.0
        self._elections = self._ended_gaps = self._frames = 0

    def add(self, event: Event, frames: int = 0) -> bool:
        """`frames` have been sent so far. Returns whether the leaders have changed."""
        if not self.leadership.add(event):
            return False
        leaders, gap_s = self.leadership.leaders, self._gap_s(event.t_s)
        self._total_s, self._longest_s = self._total_s + gap_s, max(self._longest_s, gap_s)
        if event.event == "role" and event.node in leaders and event.t_s >= self._warm_up_s:
            self._elections += 1
            if self._gap:
                self._ended_gaps += 1
                self._frames += frames - self._gap[1]
        self._gap = None if leaders else (event.t_s, frames)
        return True

    def until(self, t_s: float) -> dict[str, Any]:
        if t_s <= self._warm_up_s:
            return dict.fromkeys(FIGURES)
        gap_s = self._gap_s(t_s)
        return {
            "leaderless_s": round(self._total_s + gap_s, 6),
            "longest_leaderless_s": round(max(self._longest_s, gap_s), 6),
            "elections": self._elections,
            "frames_per_election": self._frames / self._ended_gaps if self._ended_gaps else None,
        }

    def _gap_s(self, t_s: float) -> float:
        return max(0.0, t_s - max(self._gap[0], self._warm_up_s)) if self._gap else 0.0
