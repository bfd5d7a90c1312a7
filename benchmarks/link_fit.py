"""Fits the generated links to a k7 trace, and compares the two.

A k7 row is one burst of frames on one link: the share that arrived, and their mean RSSI. A burst of
which none arrived has no row. Our nodes send such bursts in turn, and give rows by the same rule.

Prints Markdown tables, and draws OUT/links-fit.png, which docs/links-fit.md shows.
"""

import argparse
import csv
import gzip
import json
import math
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import motefield as mf
from motefield.network.phy.signal import NOISE_DB

FRAMES, GAP_S = 100, 0.005  # of a burst
NODES = 50
KNEE_UNTIL = 0.85  # the fit ends with the first dB that delivers this share
LEAST_ROWS = 5  # for a dB to count


class Rows(NamedTuple):
    links: list[tuple[Any, Any]]
    rssi_dbm: NDArray[np.float64]
    pdr: NDArray[np.float64]
    channels: Sequence[str] = ()


class Fit(NamedTuple):
    sensitivity_dbm: float
    asymmetry_db: float
    fading_db: float


class Probe(NamedTuple):
    pass


class Prober(mf.Scheme):
    messages = (Probe,)

    def on_start(self, now_s: float) -> mf.Effects:
        self.heard: dict[int, list[Any]] = defaultdict(list)
        self.left = FRAMES
        yield mf.SetTimer("probe", self.site.id * (FRAMES + 1) * GAP_S)
        yield mf.SetTimer("tell", NODES * (FRAMES + 1) * GAP_S)

    def on_timer(self, now_s: float, key: Any) -> mf.Effects:
        if key == "tell":
            for src, signals in self.heard.items():
                row = {"src": src, "rssi_dbm": sum(signals) / len(signals), "got": len(signals)}
                yield mf.Note("burst", row)
        elif self.left:
            self.left -= 1
            yield mf.Broadcast(mf.ALL, Probe())
            yield mf.SetTimer("probe", now_s + GAP_S)

    def on_message(self, now_s: float, sender: int, message: Any) -> mf.Effects:
        self.heard[sender].append(self.site.last_frame.rssi_dbm)
        return ()


def measured(file: Path) -> Rows:
    with (gzip.open if file.suffix == ".gz" else open)(file, "rt") as lines:
        next(lines)  # the header, in JSON
        table = [row for row in csv.DictReader(lines) if row["mean_rssi"] and float(row["pdr"])]
    values = np.array([(row["mean_rssi"], row["pdr"]) for row in table], float)
    links, channels = [(row["src"], row["dst"]) for row in table], [row["channel"] for row in table]
    return Rows(links, values[:, 0], values[:, 1], channels)


def generated(fit: Fit, seeds: range) -> Rows:
    """Each seed is another field. Two nodes are typically a range apart, so many links are weak."""
    found = [
        ((seed, one["src"]), (seed, one["node"]), one)
        for seed in seeds
        for one in _bursts(fit, seed)
    ]
    values = np.array([(one["rssi_dbm"], one["got"] / FRAMES) for *_, one in found])
    return Rows([(src, dst) for src, dst, _ in found], *values.T)


def _bursts(fit: Fit, seed: int) -> Iterator[dict[str, Any]]:
    scenario = {
        "duration_s": NODES * (FRAMES + 1) * GAP_S + 1,
        "targets": [],
        "field": {"nodes": NODES, "width_m": 100, "height_m": 100},
        "radio": {"standard": "802.15.4", "range_m": 35, "shadowing_db": 4} | fit._asdict(),
    }
    keys = {"tracker.scheme": f"{__file__}:Prober"}
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        mf.run(scenario, keys, engine="virtual", seed=seed, out=out, report=False)
        with (out / "events.jsonl").open() as lines:
            yield from (json.loads(line) for line in lines if '"burst"' in line)


def curve(rssi_dbm: NDArray[np.float64], pdr: NDArray[np.float64]) -> dict[int, float]:
    """The rows' mean delivery, by their RSSI to the nearest dB."""
    levels, where, counts = np.unique(rssi_dbm.round(), return_inverse=True, return_counts=True)
    means = np.bincount(where, pdr) / counts
    kept = counts >= LEAST_ROWS
    return dict(zip(map(int, levels[kept]), means[kept].tolist(), strict=True))


def knee(delivery: dict[int, float]) -> dict[int, float]:
    last = next((dbm for dbm, share in delivery.items() if share >= KNEE_UNTIL), math.inf)
    return {dbm: share for dbm, share in delivery.items() if dbm <= last}


def asymmetry_db(rows: Rows) -> float:
    """The deviation of the difference between the mean RSSIs of a link's two directions."""
    means = {link: np.mean(some) for link, some in _grouped(rows.links, rows.rssi_dbm).items()}
    return float(np.std([means[a, b] - means[b, a] for a, b in means if (b, a) in means]))


def spreads_db(rows: Rows) -> tuple[float, ...]:
    """The median deviations of a link's RSSI: between channels, and over time on one channel."""
    in_time = _grouped(zip(rows.links, rows.channels, strict=True), rows.rssi_dbm)
    by_channel = _grouped((link for link, _ in in_time), map(np.mean, in_time.values()))
    return tuple(
        float(np.median([np.std(some, ddof=1) for some in groups.values() if len(some) > 1]))
        for groups in (by_channel, in_time)
    )


def _grouped(keys: Iterable[Any], values: Iterable[Any]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for key, value in zip(keys, values, strict=True):
        groups[key].append(value)
    return groups


def fitted(rows: Rows) -> Fit:
    """By least squares over the knee, on a grid, against bursts that are drawn as the radio does.

    Fading lifts the RSSI of a weak link, since only its luckiest frames arrive. A fit must be able
    to give rows as weak as the trace's.
    """
    wanted, draws = knee(curve(rows.rssi_dbm, rows.pdr)), np.random.default_rng(0)
    margins_db = np.linspace(-10, 10, 50_000)[:, None]
    fades, noises = draws.standard_normal((2, len(margins_db), FRAMES))
    errors = {}
    for fading_db in np.arange(0, 3.1, 0.25).tolist():
        signals_db = margins_db + fading_db * fades
        arrived = signals_db >= NOISE_DB * noises
        got = arrived.sum(axis=1)
        rssi_db, pdr = (
            (signals_db * arrived).sum(axis=1)[got > 0] / got[got > 0],
            got[got > 0] / FRAMES,
        )
        for tenths in range(10 * min(wanted) - 20, 10 * max(wanted) + 20):
            ours = curve(rssi_db + tenths / 10, pdr)
            error = sum((ours.get(dbm, math.inf) - share) ** 2 for dbm, share in wanted.items())
            errors[tenths / 10, fading_db] = error
    sensitivity_dbm, fading_db = min(errors, key=errors.__getitem__)
    return Fit(sensitivity_dbm, round(asymmetry_db(rows), 2), fading_db)


def draw(curves: dict[str, dict[int, float]], levels: range, file: Path) -> None:
    figure = Figure(figsize=(6, 3.2), layout="constrained")
    axes = figure.subplots()
    for (name, shares), style in zip(curves.items(), ("o-", "s--"), strict=True):
        axes.plot(levels, [shares.get(dbm, math.nan) for dbm in levels], style, label=name, ms=4)
    axes.set(xlabel="Mean RSSI of the frames that arrived (dBm)", ylabel="Share delivered")
    axes.set_xticks(levels[::2])
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(file, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=101)
    options = parser.parse_args()
    theirs = measured(options.trace)
    fit = fitted(theirs)
    print("[radio]", *(f"{key} = {value}" for key, value in fit._asdict().items()), sep="\n")
    ours = generated(fit, range(options.first_seed, options.first_seed + options.seeds))
    both = {options.trace.name: theirs, "generated": ours}
    curves = {name: curve(rows.rssi_dbm, rows.pdr) for name, rows in both.items()}
    levels = knee(curves[options.trace.name])
    print("\n| links |", *(f"{dbm} dBm |" for dbm in levels), "stronger | asymmetry |")
    print("|" + " --- |" * (len(levels) + 3))
    for name, rows in both.items():
        shares = (f"{curves[name].get(dbm, math.nan):.2f} |" for dbm in levels)
        stronger = rows.pdr[rows.rssi_dbm.round() > max(levels)].mean()
        print(f"| {name} |", *shares, f"{stronger:.2f} | {asymmetry_db(rows):.2f} dB |")
    print("\nRSSI differs by {:.1f} dB by channel, {:.1f} dB in time.".format(*spreads_db(theirs)))
    options.out.mkdir(parents=True, exist_ok=True)
    draw(curves, range(min(levels), max(levels) + 13), options.out / "links-fit.png")


if __name__ == "__main__":
    main()
