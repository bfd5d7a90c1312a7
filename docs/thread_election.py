"""Makes thread.png, the README's picture: each node's partition in examples/thread.toml."""

import tempfile
from collections import Counter
from pathlib import Path

from matplotlib.figure import Figure

import motefield as mf

SCENARIO = Path(__file__).parents[1] / "examples/thread.toml"
UNTIL_S = 360
LASTING = "#9ecae1", "#fdc48a", "#a8d9a0"  # for the partitions that hold the most
BRIEF = "#756bb1", "#d6616b", "#31a354", "#e7ba52", "#ce6dbd", "#17a2b8"

Span = tuple[int, float, float, str, str]  # a node, from when, until when, its role, its partition


def spans_of(journal: list[dict]) -> list[Span]:
    changes = [one for one in journal if one["event"] in ("role", "fault") and one["t_s"] < UNTIL_S]
    until_s: dict[int, float] = {}
    spans = []
    for one in reversed(changes):
        node, role, partition = one["node"], one.get("name", "dead"), one.get("detail", "")
        spans.append((node, one["t_s"], until_s.get(node, UNTIL_S), role, partition))
        until_s[node] = one["t_s"]
    return spans[::-1]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        spans = spans_of(list(mf.run(SCENARIO, engine="virtual", out=f"{folder}/run").journal))
    held_s: Counter[str] = Counter()
    for _, from_s, to_s, _, partition in spans:
        held_s[partition] += to_s - from_s
    del held_s[""]
    lasting = [name for name, total_s in held_s.most_common(len(LASTING)) if total_s > UNTIL_S]
    colours = {name: BRIEF[i % len(BRIEF)] for i, name in enumerate(held_s)}
    colours |= dict(zip(lasting, LASTING, strict=False))
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    axes = figure.subplots()
    for node, from_s, to_s, role, partition in spans:
        if partition:
            axes.barh(node, to_s - from_s, 0.86, from_s, color=colours[partition], linewidth=0)
        if role == "leader":
            axes.hlines(node, from_s, to_s, "black", linewidth=2)
        if role == "dead":
            axes.text(from_s + 2, node, "the leader is killed", va="center", fontsize=7.5)
    title = "OpenThread on 25 nodes. A colour is a partition, and a black line is its leader."
    axes.set_title(title, loc="left", fontsize=10)
    axes.set(xlabel="seconds", ylabel="node", xlim=(0, UNTIL_S), ylim=(-0.6, 24.6))
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).with_name("thread.png"), dpi=110)


if __name__ == "__main__":
    main()
