"""Worlds made from small files."""

import re

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.workloads.tracking.workload import Tracking
from motefield.orchestrator.world.build import build_world

SHARED_FOLDER = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
UDGM = """org.contikios.cooja.radiomediums.UDGM
<transmitting_range>60.0</transmitting_range><interference_range>90.0</interference_range>
<success_ratio_tx>0.9</success_ratio_tx><success_ratio_rx>0.6</success_ratio_rx>"""
DGRM = """org.contikios.cooja.radiomediums.DirectedGraphMedium
<edge><source>1</source><dest>DGRMDestinationRadio<radio>3</radio><ratio>0.7</ratio>
<signal>-81.0</signal><channel>-1</channel></dest></edge>
<edge><source>3</source><dest>DGRMDestinationRadio<radio>1</radio></dest></edge>"""


def csc(medium):
    """A Cooja simulation of the motes 1, 2 and 3, which are 45 m apart in a row."""
    motes = "".join(
        f'<mote><interface_config>Position<pos x="{45 * i}" y="0"/></interface_config>'
        f"<interface_config>MoteID<id>{i + 1}</id></interface_config></mote>\n"
        for i in range(3)
    )
    return (
        f"<simconf><simulation><radiomedium>\n{medium}</radiomedium>{motes}</simulation></simconf>"
    )


@st.composite
def damaged(draw, sample):
    start = draw(st.integers(0, len(sample)))
    patch = draw(st.text('019 ,;.:/-e"#\nx(', max_size=4) | st.sampled_from(["nan", "9e9"]))
    return sample[:start] + patch + sample[start + draw(st.integers(0, 12)) :]


def write(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def world_of(folder, content, *overrides, name="path.csv"):
    """`overrides` that begin with a dot are keys of the first target."""
    keys = [f"targets.0{one}" if one.startswith(".") else one for one in overrides]
    return build_world(load_scenario(str(write(folder, name, content)), keys))


def points(world):
    return [trajectory.points.tolist() for trajectory in Tracking.of(world).targets.paths]


def measures(world):
    """The number of targets, their total length in metres, and the run's duration."""
    length_m = sum(trajectory.length_m for trajectory in Tracking.of(world).targets.paths)
    return len(Tracking.of(world).targets.paths), round(length_m, 1), round(world.duration_s, 3)


def said(world):
    return "\n".join(world.notes)


def table(header, row, count=11):
    return "\n".join([header, *map(row, range(count))]) + "\n"


def north(i):
    """A walk of 1.11 m a step, from 48° north."""
    return f"{48 + i / 1e5:.5f}"


def advised(error):
    """The last key and value that a message tells the user to set, as an override."""
    key, value = re.findall(r"[Ss]et ([\w.]+) (?:=|to) (\"[^\"]*\"|\w+)", str(error))[-1]
    return f"{key}={value}"


def world_with(folder, *overrides, **files):
    keys = [f"{k.replace('_', '.')}={write(folder, k, content)}" for k, content in files.items()]
    return build_world(load_scenario("demo", ["field={}", "faults=[]", *keys, *overrides]))


def ratio_of(world, src, dst, t_s=0):
    return next((ratio for end, _, ratio in world.links.away_from(src, t_s) if end == dst), 0)


def links_of(world):
    """The signal and the ratio of each link at the start, by its two ends."""
    away = ((src, *link) for src in world.points for link in world.links.away_from(src, 0))
    return {(src, dst): (signal_dbm, ratio) for src, dst, signal_dbm, ratio in away}


def network_with(folder, *overrides, **files):
    """As `world_with`, but with no key that the files could give."""
    keys = [f"{k.replace('_', '.')}={write(folder, k, content)}" for k, content in files.items()]
    return build_world(load_scenario({"targets": [], "duration_s": 2}, [*keys, *overrides]))


def coverage_warnings(world):
    return Tracking.of(world).check_fit()
