"""A TelosB's run that was stored when a mote brought neither its radio nor its clock."""

import shutil
from pathlib import Path

import pytest

import motefield as mf
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.saved_run import saved_world
from motefield.orchestrator.scenario.load import as_short_toml, as_toml, load_scenario
from tests.runs import motefield, rows, run, summary_of

STORED = Path(__file__).parents[2] / "fixtures" / "format-1-telosb"  # never change it


def test_it_is_shown_as_it_was_played(tmp_path):
    folder = Path(shutil.copytree(STORED, tmp_path / "run"))
    scenario = saved_world(RunFolder(folder)).scenario
    assert (scenario.radio.standard, scenario.radio.retries) == ("thesis", 7)
    assert (scenario.energy.mote, scenario.energy.cpu_hz) == ("telosb", 100e6)
    assert mf.load(folder).summary["lifetime_days"] == summary_of(STORED)["lifetime_days"]
    assert motefield("report", folder).returncode == 0
    assert "21.2 days" in (folder / "report.html").read_text()


def test_a_motes_shares_of_power_follow_the_mote(tmp_path):
    telosb, nrf = (load_scenario("demo", [f"energy.mote={one}"]) for one in ("telosb", "nrf52840"))
    assert "transmit_shares" not in as_short_toml(telosb)
    (tmp_path / "stored.toml").write_text(as_toml(telosb))
    for file in (tmp_path / "stored.toml", STORED / "scenario.toml"):
        assert load_scenario(str(file)).energy.transmit_shares == telosb.energy.transmit_shares
        other = load_scenario(str(file), ["energy.mote=nrf52840"])
        assert other.energy.transmit_shares == nrf.energy.transmit_shares


def test_its_replay_has_the_listed_radio_and_clock_and_pays_for_listening(tmp_path):
    summary = run(tmp_path, scenario=STORED / "scenario.toml", report=False)
    assert rows(tmp_path / "estimates.csv") == rows(STORED / "estimates.csv")
    assert (summary["radio"], summary["duty_cycle"]) == ("thesis", 1)
    assert summary["energy_by_state_j"]["listen"] == pytest.approx(4 * 0.0564, rel=0.02)
