"""Decides which nodes each of a scenario's [[moves]] is for, and which track each node gets."""

from collections.abc import Sequence

from motefield.network.util.randomness import Stream
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.moves import Moves
from motefield.orchestrator.scenario.readers.source import counted
from motefield.orchestrator.scenario.schema import Scenario
from motefield.orchestrator.world.layout import numbers_by_name


def movers(scenario: Scenario, names: list[str] | None, count: int) -> list[list[int]]:
    """Of `count` nodes, which leave out the mobile ones. A node has one path at most."""
    numbers = numbers_by_name(names, count) if names and scenario.moves else {}
    chosen: list[list[int]] = []
    taken: dict[int, int] = {}
    for i, moves in enumerate(scenario.moves):
        chosen.append([numbers.get(n, -1) if isinstance(n, str) else n for n in moves.named_nodes])
        for given, node in zip(moves.named_nodes, chosen[i], strict=True):
            if not 0 <= node < count:
                raise BadInput(
                    f'moves.{i}.who has "{str(given)[:40]}". It must be a share up to "100%", or '
                    f"nodes, numbered from 0 to {count - 1}"
                    f"{', or named in quotes as in the layout' * bool(names)}. The sink stays "
                    "where it is, and a scheme steers the nodes of [mobile]."
                )
            if node in taken:
                raise BadInput(f"moves.{i}.who: node {node} has a path from moves.{taken[node]}.")
            taken[node] = i
    for i, moves in enumerate(scenario.moves):
        if moves.share is not None:
            free = [node for node in range(count) if node not in taken]
            if (wanted := round(moves.share * count)) > len(free):
                raise BadInput(
                    f"moves.{i}.who: {moves.who} is {counted(wanted, 'node')}, and the other moves "
                    f"leave {len(free):,}. Give it a smaller share, or name its nodes."
                )
            random = Stream(scenario.seed, "movers", i)
            chosen[i] = sorted(sorted(free, key=lambda _: random.uniform())[:wanted])
            taken |= dict.fromkeys(chosen[i], i)
    return chosen


def tracks_for(moves: Moves, key: str, names: Sequence[str], tracks: list[str]) -> Sequence[str]:
    """The track of each of the nodes with these names."""
    if len(tracks) != len(names):
        raise BadInput(
            f"{key}: the file has {counted(len(tracks), 'track')} to play, and who = "
            f"{_as_written(moves)} is {counted(len(names), 'node')}. Each node needs one track. "
            f"Change {key}.who or field.nodes, or pick some with {key}.tracks."
        )
    if isinstance(moves.tracks, tuple) and moves.tracks:
        return tracks
    if set(names) == set(tracks):
        return names
    if all(map(str.isdecimal, tracks)):  # one tool counts from 0, and another from 1
        return sorted(tracks, key=float)
    known = set(names)
    for name, track in zip(names, tracks, strict=True):
        if track != name and track in known:
            raise BadInput(
                f'{key}: the track "{track[:40]}" has a node\'s name, but none has the name '
                f'"{min(set(names) - set(tracks))[:40]}". Rename the tracks, or list them in '
                f"{key}.tracks in the order of the nodes."
            )
    return tracks


def _as_written(moves: Moves) -> str:
    return repr(list(moves.who) if isinstance(moves.who, tuple) else moves.who)[:60]
