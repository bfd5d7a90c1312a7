"""What a Cooja simulation brings of its radio medium."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.load import as_short_toml, load_scenario
from tests.inputs import DGRM, SHARED_FOLDER, UDGM, csc, damaged, links_of, network_with, write
from tests.runs import rows, run

OLD_DGRM = """se.sics.cooja.radiomediums.DirectedGraphMedium
<edge><src>Sky 1</src><dest>Sky 3</dest><ratio>0.7</ratio></edge>
<edge><src>Sky 3</src><dest>Contiki Mote, ID=1</dest><ratio>1.0</ratio></edge>"""


def cooja(folder, medium, *keys):
    return network_with(folder, *keys, field_layout=csc(medium))


def ratios(world):
    return {link: ratio for link, (_, ratio) in links_of(world).items() if min(link) >= 0}


def test_a_disc_has_coojas_range_and_ratios(tmp_path):
    world = cooja(tmp_path, UDGM)
    near = pytest.approx(1 - 0.4 * (45 / 60) ** 2)
    assert ratios(world) == dict.fromkeys([(0, 1), (1, 0), (1, 2), (2, 1)], near)
    assert (world.scenario.radio.loss, world.notes) == (0.1, [])
    assert "radio.range_m = 60, radio.loss = 0.1, radio.edge_loss = 0.4" in world.read[1]


def test_keys_win(tmp_path):
    world = cooja(tmp_path, UDGM, "radio.range_m=100", "radio.fading_db=1")
    radio = world.scenario.radio
    assert (radio.range_m, radio.loss, radio.edge_loss) == (100, 0.1, 0)
    assert "radio.range_m = 60 (the scenario has 100)" in world.read[1]
    assert len(ratios(cooja(tmp_path, DGRM, 'links.path=""'))) == 6
    trace = write(tmp_path, "trace.csv", "src,dst,pdr\n1,2,1\n2,1,1")
    assert cooja(tmp_path, UDGM, f"links.path={trace}").scenario.radio.loss == 0


@pytest.mark.parametrize("medium", [DGRM, OLD_DGRM])
def test_edges_decide_who_hears_whom(tmp_path, medium):
    world = cooja(tmp_path, medium)
    assert (ratios(world), world.notes) == ({(0, 2): 0.7, (2, 0): 1}, [])


def test_an_edge_has_its_signal_and_its_channel(tmp_path):
    assert links_of(cooja(tmp_path, DGRM))[0, 2] == pytest.approx((-81, 0.7))
    on_15 = DGRM.replace("<channel>-1", "<channel>15")
    assert ratios(cooja(tmp_path, on_15, "radio.channel=15")) == {(0, 2): 0.7, (2, 0): 1}
    assert ratios(cooja(tmp_path, on_15, "radio.channel=16")) == {(2, 0): 1}


@pytest.mark.parametrize(
    ("medium", "keys"),
    [
        (UDGM, []),
        (UDGM, ["radio.loss=0", "radio.range_m=100"]),
        (DGRM, []),
        (DGRM, ['links.path=""']),
    ],
)
def test_a_stored_scenario_has_the_same_radio(tmp_path, medium, keys):
    world = cooja(tmp_path, medium, *keys)
    short = write(tmp_path, "short.toml", as_short_toml(world.scenario, tmp_path))
    assert load_scenario(str(short)) == world.scenario
    run(tmp_path / "a", scenario=short, report=False)
    (tmp_path / "field_layout").unlink()
    stored = load_scenario(str(tmp_path / "a/scenario.toml"))
    assert stored.radio == world.scenario.radio
    assert bool(stored.links.path) == bool(world.link_trace)
    run(tmp_path / "b", scenario=tmp_path / "a/scenario.toml", report=False)
    assert rows(tmp_path / "a/nodes.csv") == rows(tmp_path / "b/nodes.csv")


def test_another_medium_is_not_passed_over_in_silence(tmp_path):
    (note,) = cooja(tmp_path, "org.contikios.mrm.MRM").notes
    assert "MRM, is not read" in note


@pytest.mark.parametrize(
    ("medium", "said"),
    [
        (UDGM.replace("0.9", "90"), '<success_ratio_tx> "90". It must be a number from 0 to 1'),
        (DGRM.replace("<radio>3", "<radio>4"), '"4", which is none of its motes'),
        (DGRM.partition("\n")[0], "with no edges"),
    ],
)
def test_a_bad_medium_is_refused(tmp_path, medium, said):
    with pytest.raises(BadInput, match=said):
        cooja(tmp_path, medium)


@settings(SHARED_FOLDER, max_examples=100)
@given(st.sampled_from([UDGM, DGRM]).flatmap(damaged))
def test_a_damaged_medium_is_read_or_refused_in_words(tmp_path, medium):
    try:
        outcome = len(cooja(tmp_path, medium).positions)
    except BadInput as error:
        outcome = str(error)
    assert outcome == 3 or str(tmp_path) in outcome
