import pytest

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.experiments.sweep import plan_trials
from motefield.orchestrator.scenario.builtins import builtin_names, builtin_text
from motefield.orchestrator.scenario.load import as_short_toml, as_toml, load_saved, load_scenario
from motefield.orchestrator.world.build import build_world

TELOSB, NRF52840, NO_MOTE = (f"energy.mote={name}" for name in ("telosb", "nrf52840", "thesis"))
REAL_RADIO, THESISS_RADIO = "radio.standard=802.15.4", "radio.standard=thesis"
FAST = "energy.cpu_hz=1e8"
THE_THESISS = ["radio.retries=7", "radio.latency_ms=1", "energy.battery_j=100"]

CHOICES = [
    ([], ("thesis", 7, 1, 100e6, 100)),
    ([REAL_RADIO], ("802.15.4", 3, 0, 100e6, 100)),
    (["radio.retries=3"], ("thesis", 3, 1, 100e6, 100)),
    ([TELOSB], ("802.15.4", 3, 0, 8e6, 27_000)),
    ([NRF52840], ("802.15.4", 3, 0, 64e6, 27_000)),
    ([TELOSB, "radio.check_hz=8"], ("802.15.4", 3, 0, 8e6, 27_000)),
    ([TELOSB, FAST], ("802.15.4", 3, 0, 100e6, 27_000)),
    ([THESISS_RADIO, TELOSB], ("thesis", 7, 1, 8e6, 27_000)),
    ([NRF52840, THESISS_RADIO, FAST], ("thesis", 7, 1, 100e6, 27_000)),
    ([TELOSB, THESISS_RADIO, "radio.retries=3"], ("thesis", 3, 1, 8e6, 27_000)),
    ([*THE_THESISS, TELOSB], ("802.15.4", 7, 1, 8e6, 100)),
]


def chosen(scenario):
    radio, energy = scenario.radio, scenario.energy
    return radio.standard, radio.retries, radio.latency_ms, energy.cpu_hz, energy.battery_j


def written(folder, text):
    (folder / "s.toml").write_text(text)
    return str(folder / "s.toml")


@pytest.mark.parametrize(("keys", "values"), CHOICES)
def test_a_mote_brings_its_radio_and_clock_and_a_given_value_wins(keys, values):
    assert chosen(load_scenario("thesis", keys)) == values


@pytest.mark.parametrize("write", [as_toml, as_short_toml])
@pytest.mark.parametrize("keys", [keys for keys, _ in CHOICES])
def test_a_written_scenario_is_read_back_the_same(tmp_path, write, keys):
    scenario = load_scenario("thesis", keys)
    assert load_scenario(written(tmp_path, write(scenario))) == scenario
    saved = load_saved(tmp_path / "s.toml")
    assert (saved.radio, saved.energy) == (scenario.radio, scenario.energy)


def test_a_short_scenario_leaves_out_what_the_mote_brings():
    text = as_short_toml(load_scenario("thesis", [TELOSB]))
    assert '[energy]\nmote = "telosb"\n\n' in text
    assert "[radio]" not in text


@pytest.mark.parametrize("write", [as_toml, as_short_toml])
@pytest.mark.parametrize("then", [TELOSB, NRF52840, NO_MOTE])
@pytest.mark.parametrize(
    "first",
    [[], ["radio.retries=5"], [REAL_RADIO], [TELOSB], [NRF52840], [TELOSB, THESISS_RADIO, FAST]],
)
def test_a_written_scenario_follows_another_mote(tmp_path, write, first, then):
    file = written(tmp_path, write(load_scenario("thesis", first)))
    assert load_scenario(file, [then]) == load_scenario("thesis", [*first, then])


def test_a_sweep_gives_each_mote_its_own_radio_and_clock():
    trials = plan_trials("demo", {"energy.mote": ["telosb", "thesis", "nrf52840"]}, 1)
    found = [(one.scenario.radio.standard, one.scenario.energy.cpu_hz) for one in trials]
    assert found == [("802.15.4", 8e6), ("thesis", 100e6), ("802.15.4", 64e6)]


@pytest.mark.parametrize("name", builtin_names())
def test_a_mote_takes_the_place_of_the_one_in_a_built_in_scenario(name):
    keys = [TELOSB, "energy.sleep_w=0.001"]
    scenario = load_scenario(name, keys)
    assert scenario.energy == load_scenario({}, keys).energy
    assert scenario.radio.is_802154


def test_the_values_in_a_users_file_win_and_a_tiny_battery_is_remarked_on(tmp_path):
    world = build_world(load_scenario(written(tmp_path, builtin_text("hybrid")), [TELOSB]))
    assert world.scenario.energy.battery_j == 1
    assert any("For the two AA cells of telosb, set it to 27000" in one for one in world.notes)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (["radio.check_hz=8"], 'check_hz goes with standard = "802.15.4"'),
        ([TELOSB, THESISS_RADIO, "radio.check_hz=8"], 'check_hz goes with standard = "802.15.4"'),
        ([TELOSB, "radio.check_hz=0.01"], "check_hz must be at least 0.1"),
        (["radio.standard=zigbee"], "'802.15.4' or 'raw'"),
        (["energy.mote=[1]"], "'telosb'"),
        ([TELOSB, "radio=3"], "radio = 3 is wrong"),
        ([REAL_RADIO, "field.nodes=70000"], "802.15.4 has short addresses for 65,533 nodes"),
        ([TELOSB, "field.nodes=70000"], "mote = telosb brings, has short.*radio.standard=thesis"),
    ],
)
def test_mistakes_are_named(keys, said):
    with pytest.raises(BadInput, match=said):
        build_world(load_scenario("thesis", keys))
