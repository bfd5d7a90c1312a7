"""Makes a failed scenario shorter and simpler, for as long as it fails from the same cause."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from typing import Any

from motefield.network.phy.settings import Radio
from motefield.network.vocabulary.frames import SINK
from motefield.orchestrator.experiments.soak.causes import Cause, causes_of
from motefield.orchestrator.experiments.trial import Summary
from motefield.orchestrator.scenario.errors import Errors
from motefield.orchestrator.scenario.faults import Fault
from motefield.orchestrator.scenario.schema import Scenario

# Shrinking stops at either limit. Neither is a time, so that its result is repeatable.
MOST_RUNS = 400
MOST_FRAMES = 1_000_000  # sent, received or dropped, in all those runs
FEW_STRIKES = 3
AFTERMATH_S = 0.001
_RADIO_KEYS = (
    ("loss", "burst_ms"),
    ("reorder", "reorder_ms"),
    *(
        (key,)
        for key in (
            "duplicate",
            "burst_ms",
            "fading_db",
            "shadowing_db",
            "asymmetry_db",
            "jitter_ms",
            "latency_ms",
        )
    ),
    ("collisions",),
)


def size_of(scenario: Scenario) -> tuple[int, float]:
    """For choosing the shortest of several cases."""
    return len(scenario.faults), (scenario.duration_s or math.inf)


class Shrinker:
    """`plain` is the radio to go back to. `reseeds` is how many other seeds a step may try.

    Any change moves the random draws after it, and so may lose a failure that it did not cure.
    Another seed often finds that failure again.
    """

    def __init__(
        self, scenario: Scenario, play: Callable[[Scenario], Summary], plain: Radio, reseeds: int
    ) -> None:
        self.scenario = scenario
        self._play, self._plain, self._reseeds = play, plain, reseeds
        self._runs = self._frames = 0
        self._tried: set[str] = set()
        self._causes = self._causes_in(scenario)
        self.cause = self._causes[0] if self._causes else None

    def shrink(self) -> None:
        if self.cause is None:
            return
        self._cut_length()
        for reseeds in dict.fromkeys((0, self._reseeds)):
            while self._step(self._with_fewer_faults, reseeds) or self._step(
                self._plainer, reseeds
            ):
                pass
            while self._step(self._shorter, reseeds):
                pass
            while self._step(self._with_simpler_fault, 0) or self._step(self._with_fewer_faults, 0):
                pass

    def _step(self, candidates: Callable[[], Iterator[Scenario]], reseeds: int) -> bool:
        for candidate in candidates():
            seeds = [(candidate.seed + 1_000_003 * n) % 2**63 for n in range(1 + reseeds)]
            if any(self._take(replace(candidate, seed=seed)) for seed in seeds):
                self._cut_length()
                return True
        return False

    def _take(self, candidate: Scenario) -> bool:
        """Go on from `candidate` if it fails first from the same cause, and from no new one."""
        key = repr(candidate)
        if key in self._tried or self._runs >= MOST_RUNS or self._frames >= MOST_FRAMES:
            return False
        self._tried.add(key)
        causes = self._causes_in(candidate)
        names, known = ([cause.name for cause in some] for some in (causes, self._causes))
        if names[:1] != known[:1] or not set(names) <= set(known):
            return False
        self.scenario, self.cause = candidate, causes[0]
        return True

    def _causes_in(self, scenario: Scenario) -> list[Cause]:
        summary = self._play(scenario)
        if summary["status"] == "interrupted":
            raise KeyboardInterrupt
        self._runs += 1
        counts = (*summary.get("frames", {}).values(), *summary.get("drops", {}).values())
        self._frames += sum(counts) + summary.get("received", 0)
        return causes_of(summary)

    @property
    def _rough_s(self) -> float:
        return (self.scenario.duration_s or 0.0) - self.scenario.calm_s

    def _cut_length(self) -> None:
        """End just after the failure. If a check of the end objects, keep the calm phase.

        It stays whole or goes, since a sound protocol could fail a check of liveness in part of it.
        """
        assert self.cause
        scenario = self.scenario
        if self.cause.t_s is None or scenario.duration_s is None:
            return
        end_s = math.ceil(1000 * (self.cause.t_s + AFTERMATH_S)) / 1000
        if end_s >= scenario.duration_s:
            return
        if not self._take(_lasting(scenario, end_s, 0.0)) and end_s < self._rough_s:
            self._take(_lasting(scenario, end_s, scenario.calm_s))

    def _with_fewer_faults(self) -> Iterator[Scenario]:
        faults = self.scenario.faults
        for i in reversed(range(len(faults))):
            yield replace(self.scenario, faults=faults[:i] + faults[i + 1 :])

    def _plainer(self) -> Iterator[Scenario]:
        radio = self.scenario.radio
        for keys in _RADIO_KEYS:
            plainer = replace(radio, **{key: getattr(self._plain, key) for key in keys})
            if plainer != radio:
                yield replace(self.scenario, radio=plainer)
        yield from self._with_fewer_errors()

    def _with_fewer_errors(self) -> Iterator[Scenario]:
        """Only drawn errors go. The gate stays, as a narrower one could make a failure itself."""
        errors = self.scenario.errors
        if not self.scenario.soak.errors:
            return
        singly = (replace(errors, **{k: v}) for k, v in asdict(Errors()).items())
        for fewer in (Errors(), *singly):
            if fewer != errors:
                yield replace(self.scenario, errors=fewer)

    def _shorter(self) -> Iterator[Scenario]:
        """Less time before the calm phase, or before the end. The calm keeps its length.

        With no calm, a failure at the run's end may only mean that the run is too short.
        """
        assert self.cause
        scenario, rough_s = self.scenario, self._rough_s
        if self.cause.t_s is None and not scenario.calm_s:
            return
        first_s = min((fault.at_s for fault in scenario.faults), default=0.0)
        for share in (0.75, 0.5, 0.25):
            if (less_s := round(share * rough_s, 3)) < 0.05:
                continue
            shorter = _lasting(scenario, rough_s - less_s, scenario.calm_s)
            if first_s > 0 or any(fault.at_s > less_s for fault in scenario.faults):
                moved = tuple(_earlier(fault, less_s) for fault in scenario.faults)
                yield replace(shorter, faults=moved)
            yield shorter

    def _with_simpler_fault(self) -> Iterator[Scenario]:
        faults = self.scenario.faults
        for i, fault in enumerate(faults):
            for keys in self._simpler_keys(fault):
                simpler = (*faults[:i], replace(fault, **keys), *faults[i + 1 :])
                yield replace(self.scenario, faults=simpler)

    def _simpler_keys(self, fault: Fault) -> Iterator[dict[str, Any]]:
        if fault.every_s:  # once: the first time, or one of the last times
            repeats = range(math.ceil((self._rough_s - fault.at_s) / fault.every_s))
            for repeat in (0, *reversed(repeats[-4:])):
                yield {"every_s": None, "at_s": round(fault.at_s + repeat * fault.every_s, 6)}
        if self.scenario.calm_s and 0 < (left_s := self._rough_s - fault.at_s) < (fault.for_s or 0):
            yield {"for_s": round(left_s, 6)}  # it then needs no calm phase to end it
        if (fault.count or 1) > FEW_STRIKES:
            yield from self._aimed_at_the_failure(fault)
        if fault.count:
            fewer = dict.fromkeys((1, fault.count // 4, fault.count // 2, fault.count - 1))
            yield from ({"count": n if n > 1 else None} for n in fewer if n > 0)
        if fault.after and fault.delay_ms:
            yield {"delay_ms": None}
        if len(nodes := fault.named_nodes) > 1:
            yield from ({"who": nodes[:i] + nodes[i + 1 :]} for i in range(len(nodes)))
        yield from ({key: False} for key in ("wipe", "one_way") if getattr(fault, key))
        if fault.chance:
            yield {"chance": None}

    def _aimed_at_the_failure(self, fault: Fault) -> Iterator[dict[str, Any]]:
        """Of many strikes, often only one matters: on the node that failed, and shortly before."""
        assert self.cause
        node, end_s = self.cause.node, self.cause.t_s or self._rough_s
        aims: list[dict[str, Any]] = [{}]
        if node not in (None, SINK) and not fault.named_nodes:
            aims.insert(0, {"who": node})
        for aim, share in itertools.product(aims, (0.9, 0.75, 0.5)):
            if (at_s := round(fault.at_s + share * (end_s - fault.at_s), 3)) > fault.at_s:
                yield aim | {"at_s": at_s, "count": FEW_STRIKES}
        yield from aims[:-1]


def _lasting(scenario: Scenario, rough_s: float, calm_s: float) -> Scenario:
    latency_ms = scenario.calm_latency_ms if calm_s else None
    duration_s = round(rough_s + calm_s, 6)
    return replace(scenario, duration_s=duration_s, calm_s=calm_s, calm_latency_ms=latency_ms)


def _earlier(fault: Fault, by_s: float) -> Fault:
    return replace(fault, at_s=round(max(0.0, fault.at_s - by_s), 6))
