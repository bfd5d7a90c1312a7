"""Works out the text of the report's tiles and tables."""

from collections.abc import Mapping
from typing import NamedTuple

from motefield.network.util.numbers import plain
from motefield.node.interface.view import View
from motefield.orchestrator.results.judge import Summary
from motefield.orchestrator.results.summary import has_real_mote
from motefield.orchestrator.scenario.expect import STATISTICS
from motefield.orchestrator.views.layer import Layer, Tile, layer_types
from motefield.orchestrator.views.page_events import MOST_TALLIES

Bar = tuple[str, str, str, float]  # a name, its meaning, its amount, and its share of the largest

ENERGY = {"energy_j": ("{:.3g} J", "energy spent")}
USE = {
    "duty_cycle": ("{:.2%}", "of the time a radio is on"),
    "lifetime_days": ("{:,.1f} days", "until a battery is empty"),
}
STATES = {
    "transmit": "sending frames",
    "receive": "hearing frames, for itself or for others",
    "listen": "the radio is on, and hears nothing",
    "processor": "computing",
    "sleep": "drawn at all times",
}
CAUSES = {
    "asleep": "the receiver's radio was off",
    "channel": "the receiver listened on another channel",
    "collision": "two frames at once",
    "dead": "the receiver was dead",
    "duplicate": "it had arrived before",
    "ended": "in flight at the end",
    "fault": "a fault dropped this type",
    "foreign": "from another run, or out of range",
    "jam": "the receiver was jammed",
    "loss": "injected loss",
    "malformed": "it could not be read",
    "overflow": "the sender's queue was full",
    "oversized": "it was too long",
    "partition": "across a partition",
    "paused": "the receiver was paused",
    "range": "there was no link to the receiver",
    "replayed": "too old, or of an earlier life",
    "shadowing": "a weak signal",
    "trace": "as the link trace has it",
    "unreached": "no process reported it",
}


class CheckRow(NamedTuple):
    name: str
    tone: str
    state: str
    purpose: str
    reached: str


def figures(numbers: Summary, forms: Mapping[str, tuple[str, str]]) -> list[Tile]:
    """`forms` has the format and the meaning of each number to show, by its key."""
    return [
        ("–" if numbers[key] is None else form.format(numbers[key]), meaning)
        for key, (form, meaning) in forms.items()
    ]


def tiles(summary: Summary, layers: list[Layer], view: View) -> list[Tile]:
    """The workloads' scores come first. In a run that has none, the scheme's own tallies do."""
    use = {k: form for k, form in USE.items() if has_real_mote(summary) and summary[k] is not None}
    costs, tallied = figures(summary, ENERGY | use), []
    for name, one in list(summary["tallies"].items())[:MOST_TALLIES]:
        label = view.tallies.get(name, name)
        if one["min"] == one["max"] == 1:
            tallied.append((f"{one['count']:,}", label))
        else:
            unit = {"_s": " s", "_m": " m", "_j": " J"}.get(name[-2:], "")
            tallied.append((f"{plain(one['mean'], 3)}{unit}", f"{label}, mean of {one['count']:,}"))
    if scores := [tile for layer in layers for tile in layer.tiles(summary)]:
        return scores + costs + tallied
    return [*tallied, (f"{sum(summary['frames'].values()):,}", "frames sent"), *costs]


def bars(
    amounts: Mapping[str, float], meanings: Mapping[str, str], form: str = "{:,}"
) -> list[Bar]:
    return [
        (name, meanings.get(name, ""), form.format(amount), amount / max(amounts.values()))
        for name, amount in sorted(amounts.items(), key=lambda pair: -pair[1])
    ]


def frames(summary: Summary, view: View) -> list[Bar]:
    counts = summary["frames"]
    return bars(counts, {k: mark.label for k in counts if (mark := view.mark_of_message(k))})


def energy(summary: Summary) -> list[Bar]:
    spent_j = {state: one for state, one in summary["energy_by_state_j"].items() if one > 0}
    more = {state: words for kind in layer_types() for state, words in kind.energy_states.items()}
    return bars(spent_j, STATES | more, "{:,.4g} J")


def tallies(summary: Summary) -> list[list[str]]:
    return [["tally", *STATISTICS]] + [
        [name, *(plain(one[key]) for key in STATISTICS)] for name, one in summary["tallies"].items()
    ]


def checks(summary: Summary, described: dict[str, str]) -> list[CheckRow]:
    latest_first = sorted(summary["violations"], key=lambda one: -one["t_s"])
    broken_s = {one["invariant"]: one["t_s"] for one in latest_first}
    sometimes, rows = summary["sometimes"], []
    is_cut = summary["status"] == "interrupted" or bool(summary["error"])
    for name in dict.fromkeys([*broken_s, *described, *sometimes]):
        tone, state = ("", "not judged to the end") if is_cut else ("held", "✓ held")
        if not summary["checks"].get(name, True):
            tone, state = "", "did not apply"
        if name in broken_s:
            tone, state = "broken", f"✕ broken at {broken_s[name]:.3f} s"
        reached = ", ".join(f"{what} ({n:,})" for what, n in sometimes.get(name, {}).items())
        rows.append(CheckRow(name, tone, state, described.get(name, ""), reached))
    return rows
