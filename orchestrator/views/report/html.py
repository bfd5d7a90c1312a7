"""Writes report.html, a self-contained page whose text and numbers show without scripts."""

import base64
import gzip
import json
from html import escape
from typing import Any

from orchestrator.results.folder import RunFolder, write_atomically
from orchestrator.results.journal import read_journal
from orchestrator.results.saved_run import read_saved
from orchestrator.results.summary import reasons
from orchestrator.scenario.expect import STATISTICS
from orchestrator.views.page import fill, page
from orchestrator.views.page_events import scene
from orchestrator.views.report.gantt import Schedules
from orchestrator.views.report.replay import Replay

MOST_TARGETS = 20
FIGURES = {
    "held": ("{:.1%}", "of the time held"),
    "median_error_m": ("{:.3g} m", "median error"),
    "rmse_m": ("{:.3g} m", "RMS error"),
    "inside_95": ("{:.1%}", "inside the 95 % region"),
    "longest_gap_s": ("{:.2f} s", "longest gap"),
    "latency_p99_s": ("{:.3f} s", "latency, p99"),
    "surplus": ("{:.3f}", "surplus tracks"),
    "track_switches": ("{:,}", "track switches"),
    "gospa_m": ("{:.3g} m", "GOSPA"),
    "energy_j": ("{:.3g} J", "energy spent"),
}
MEANINGS = {
    "Ack": "acknowledgement",
    "Alive": "calls an election off",
    "Ask": "asks for a missed hand-off",
    "Claim": "a sentry hears a source",
    "Fix": "an estimate for the leader node",
    "Leads": "names the leader node",
    "Leave": "a node prefers another target",
    "Alarm": "wakes every node",
    "Duty": "which mobile node follows",
    "Fused": "a result for the mobile sink",
    "Head": "a cluster head's advertisement",
    "Kept": "the sink confirms a report",
    "Poll": "asks a cluster for ranges",
    "Yield": "another head has the target",
    "Levels": "levels for the sink",
    "Threshold": "the least level to report",
    "Segment": "a stretch of sound",
    "Brief": "a search to share",
    "Call": "asks for volunteers",
    "Data": "a part of a result",
    "Offer": "volunteers",
    "Orders": "tasks to run",
    "Ping": "asks whether a helper lives",
    "Quit": "a helper has lost its tasks",
    "Enquiry": "asks for news of a step",
    "Remind": "asks for a missing range",
    "Got": "answers a hand-off",
    "GTrig": "hand-off to the next group",
    "Heard": "the last few logged readings",
    "News": "the track is alive",
    "Report": "an estimate for the sink",
    "Stand": "stands for leader",
    "TLos": "the target is lost",
    "TRang": "a range",
    "TRec": "search",
    "Advert": "a route to the sink, or a request for one",
    "Rate": "nodes for a helper to rate",
    "Rated": "a helper's ratings",
    "Status": "announces a battery",
    "Taken": "that source has a track",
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
    "range": "a mobile node was too far",
    "replayed": "too old, or of an earlier life",
    "shadowing": "a weak signal",
    "trace": "as the link trace has it",
    "unreached": "no process reported it",
}


def write_report(folder: RunFolder, summary: dict[str, Any]) -> None:
    saved, ended_s = read_saved(folder), summary["duration_s"]
    schedules = Schedules()
    replay = Replay(saved, schedules.tap(read_journal(folder.journal)), ended_s)
    setting = scene(saved.world, folder.name, summary["engine"]) | {"duration_s": ended_s}
    data = json.dumps(replay.data() | {"scene": setting}, separators=(",", ":"))
    has_targets = bool(saved.world.trajectories)
    shown = FIGURES if has_targets else ["energy_j"]
    body = fill(
        "report.html",
        name=escape(folder.name),
        about=escape(f"{setting['about']} · {ended_s:.4g} s"),
        status=escape(summary["status"]),
        verdict=escape(summary["status"].capitalize()),
        remarks=_remarks(summary),
        figures="".join(_figure(summary.get(key), *FIGURES[key]) for key in shown),
        tallies=_tallies(summary.get("tallies", {})),
        frames=_counts(summary["frames"]),
        drops=_counts(summary["drops"]),
        schedules=schedules.html(),
        tracking="" if has_targets else "untracked",
        estimating="" if has_targets or len(saved.estimates) else "untracked",
        targets=_targets(summary.get("by_target", [])),
        lag=_lag(summary),
        stage=fill("stage.html", banner="", node_buttons=""),
        replay_note=_replay_note(replay),
        incidents_note=_incidents_note(replay),
        data=base64.b64encode(gzip.compress(data.encode(), 6, mtime=0)).decode(),
    )
    write_atomically(
        folder.report, page(f"{folder.name} · Motefield", body, ("sequence", "report"))
    )


def _remarks(summary: dict[str, Any]) -> str:
    said = [("reason", text) for text in reasons(summary)]
    said += [("warning", text) for text in summary["warnings"]]
    return "".join(f'<li class="{kind}">{escape(text)}</li>' for kind, text in said)


def _figure(value: float | None, form: str, meaning: str) -> str:
    shown = "–" if value is None else form.format(value).replace("%", " %")
    return f"<div><dd>{shown}</dd><dt>{meaning}</dt></div>"


def _counts(counts: dict[str, int]) -> str:
    rows = [
        f"<tr><th>{escape(name)} <small>{MEANINGS.get(name, '')}</small></th>"
        f'<td class="count">{count:,}</td><td class="bar"><svg>'
        f'<rect height="100%" width="{count / max(counts.values()):.1%}"/></svg></td></tr>'
        for name, count in sorted(counts.items(), key=lambda pair: -pair[1])
    ]
    return f"<table>{''.join(rows)}</table>" if rows else '<p class="caption">None.</p>'


def _tallies(tallies: dict[str, dict[str, float]]) -> str:
    rows = [["tally", *STATISTICS]] + [
        [escape(name), *(f"{one[key]:.6g}" if key in one else "–" for key in STATISTICS)]
        for name, one in tallies.items()
    ]
    return f"<figure><h3>Tallies</h3>{_table(rows)}</figure>" if tallies else ""


def _table(rows: list[list[str]]) -> str:
    cells = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    return f"<table>{cells}</table>"


def _targets(each: list[dict[str, Any]]) -> str:
    if len(each) < 2:
        return ""
    keys = ("rmse_m", "longest_gap_s", "track_switches")
    rows = [["target", *(FIGURES[key][1] for key in keys)]] + [
        [
            str(target),
            *("–" if one[key] is None else FIGURES[key][0].format(one[key]) for key in keys),
        ]
        for target, one in enumerate(each[:MOST_TARGETS])
    ]
    rest = "<figcaption>The others are in summary.json.</figcaption>" * (len(each) > MOST_TARGETS)
    return f"<figure><h3>Each target</h3>{_table(rows)}{rest}</figure>"


def _lag(summary: dict[str, Any]) -> str:
    if summary["engine"] == "virtual":
        return '<p class="caption">None: in virtual time, every timer fires when it is due.</p>'
    overall = ""
    if "lag_p99_ms" in summary:
        overall = f" Over the run, 99 % were under {summary['lag_p99_ms']:.1f} ms late."
    return (
        '<canvas id="lag-chart"></canvas><figcaption>The latest that a timer, frame or reading '
        f"was in each second. That is this host's doing, and not the radio's.{overall}</figcaption>"
    )


def _replay_note(replay: Replay) -> str:
    note = "Click a node for its last frames. Hold Ctrl and scroll to zoom."
    if not replay.has_journal:
        return f"{note} This run kept no journal, so there are no frames or roles to show."
    if replay.cut_s is not None:
        note += f" To keep this page small, frames and roles end at {replay.cut_s:.0f} s."
    return note


def _incidents_note(replay: Replay) -> str:
    count, shown = replay.incidents.count, len(replay.incidents.found)
    if not count:
        return "There were none." if replay.has_journal else "They need the journal."
    return (
        f"{count:,} in all{f', of which the first {shown:,} are shown' * (shown < count)}. "
        "Time goes down. A dot sends, an arrowhead receives, and a cross is a copy that was "
        "dropped. ×8 means sent eight times. Acknowledgements are left out."
    )
