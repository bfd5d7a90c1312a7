"""Reads a Cooja simulation: its motes, and the range or the edges of its radio medium."""

import math
from collections.abc import Collection
from xml.etree.ElementTree import Element

from motefield.network.util.numbers import plain
from motefield.orchestrator.scenario.readers.link_rows import Log, Row
from motefield.orchestrator.scenario.readers.positions import Marker, number_or_nan
from motefield.orchestrator.scenario.readers.source import Source
from motefield.orchestrator.scenario.readers.xml_files import words_of
from motefield.orchestrator.scenario.schema import Scenario

DISC, GRAPH = "UDGM", "DirectedGraphMedium"
_MEDIUM = "simulation/radiomedium"


def read_motes(source: Source) -> list[Marker]:
    """Each mote has <x> and <y>, or since 2022 a <pos>. Its name is its id."""
    motes = []
    for mote in source.xml.iterfind("simulation//mote"):
        at = mote.find("*/pos")
        place = (mote.findtext(f"*/{axis}") if at is None else at.get(axis) for axis in "xy")
        motes.append(Marker(words_of(mote, "*/id"), *map(number_or_nan, place)))
    return motes


def medium_of(source: Source) -> str:
    """Its class without the package, which has changed over the years."""
    return words_of(source.xml, _MEDIUM).rpartition(".")[2]


def read_disc(source: Source) -> dict[str, float]:
    """UDGM's values as keys of [radio]. It delivers tx · (1 - (1 - rx) · (d / range)²)."""

    def value(tag: str, least: float, most: float) -> float:
        return _number(source, source.xml, f"{_MEDIUM}/{tag}", least, most)

    keys = {
        "range_m": value("transmitting_range", 1e-6, 1e6),
        "loss": 1 - value("success_ratio_tx", 0, 1),
        "edge_loss": 1 - value("success_ratio_rx", 0, 1),
    }
    return {key: round(one, 12) for key, one in keys.items() if not math.isnan(one)}


def say_medium(source: Source, scenario: Scenario) -> None:
    """Tell the user what the run takes of the file's radio medium, and what it does not."""
    medium, radio = medium_of(source), scenario.radio
    if scenario.links.path or not medium:
        return
    if medium == GRAPH:
        source.say_read(f"its {GRAPH}, whose edges the scenario's keys replace")
    elif medium != DISC:
        source.note(
            f"its radio medium, {medium[:40]}, is not read. The keys of [radio] decide who hears "
            f"whom, with a range of {plain(radio.range_m, 3)} m."
        )
    elif disc := read_disc(source):
        said = (
            f"radio.{key} = {value:g}"
            + f" (the scenario has {getattr(radio, key):g})" * (getattr(radio, key) != value)
            for key, value in disc.items()
        )
        source.say_read(f"its {DISC} as {', '.join(said)}")


def read_edges(source: Source) -> Log:
    """An edge has <source> and a <dest> that holds the rest, or in old files <src> and <ratio>."""
    if medium_of(source) != GRAPH:
        raise source.error(f"has no {GRAPH}, and so no links. Give it to field.layout alone.")
    ids, rows = {mote.name for mote in read_motes(source)} - {""}, []
    for edge in source.xml.iterfind(f"{_MEDIUM}/edge"):
        ends = words_of(edge, "source", "src"), words_of(edge, "dest/radio", "dest")
        src, dst = (_mote_of(source, end, ids) for end in ends)
        ratio = _number(source, edge, ".//ratio", 0, 1)
        channel = _number(source, edge, ".//channel", -1, math.inf)
        channels = (f"{channel:g}",) if channel >= 0 else ()
        signal_dbm = _number(source, edge, ".//signal", -math.inf, math.inf)
        if src != dst:
            rows.append(
                Row(0.0, (src, dst), channels, 1.0 if math.isnan(ratio) else ratio, signal_dbm)
            )
    if not rows:
        raise source.error(
            f"has a {GRAPH} with no edges, as when a script adds them. Give links.path a table "
            'of them, or set links.path = "" to go by radio.range_m.'
        )
    return Log(rows, ids)


def _mote_of(source: Source, end: str, ids: Collection[str]) -> str:
    """An old file has a mote's description, such as "Sky 3", which ends in its id."""
    if (name := end.rpartition(" ")[2].rpartition("=")[2]) not in ids:
        raise source.error(f'has an edge with the end "{end[:60]}", which is none of its motes.')
    return name


def _number(source: Source, parent: Element, path: str, least: float, most: float) -> float:
    """NaN if the element is left out."""
    if (text := parent.findtext(path)) is None:
        return math.nan
    if not least <= (number := number_or_nan(text)) <= most:
        bounds = f" from {least:g} to {most:g}" * math.isfinite(most)
        tag = path.rpartition("/")[2]
        raise source.error(f'has the <{tag}> "{text.strip()[:40]}". It must be a number{bounds}.')
    return number
