"""OpenThread as the nodes."""

from pathlib import Path

import pytest

from benchmarks.thread import POLL_ON_S, sleepy_duty_cycle
from tests import own
from tests.runs import journal, played_lines, run, summary_of
from tests.services import tshark

EXAMPLES = Path(__file__).parents[2] / "examples"
SCENARIO = EXAMPLES / "thread.toml"
FAULTS = EXAMPLES / "stacks/thread/faults"
KEY = 'uat:ieee802154_keys:"00112233445566778899aabbccddeeff","1","Thread hash"'
ROW = {"nodes": 4, "width_m": 160, "height_m": 1, "layout": "grid"}  # each reaches only the next

pytestmark = pytest.mark.xdist_group("thread")


def in_a_row(out, cli=(), faults=(), **options):
    keys = {"field": ROW, "duration_s": 200, "calm_s": 40, "faults": list(faults)}
    keys |= {"tracker.settings.sleepy": [3], "tracker.settings.cli": list(cli)}
    return run(out, *keys.items(), scenario=SCENARIO, report=False, **options)


@pytest.fixture(scope="module")
def example(stacks, tmp_path_factory):
    run(out := tmp_path_factory.mktemp("thread") / "run", scenario=SCENARIO, pcap=True)
    return out


def test_the_network_forms_and_outlives_its_leader(example):
    summary = summary_of(example)
    assert (summary["status"], summary["warnings"]) == ("complete", [])
    assert summary["tallies"]["formed_s"]["max"] < 30
    assert 100 < summary["tallies"]["broken_s"]["max"] < 200  # OpenThread waits for 120 s
    assert summary["sometimes"]["one-network"]["a new leader"] == 1
    assert (summary["workload"]["delivered"], summary["workload"]["duplicates"]) == (1, 0)
    assert "Next Hop" in journal(example, "cli")[-1]["answer"]


def test_wireshark_reads_the_capture_with_the_network_key(example):
    fields = "frame.protocols", "_ws.malformed", "mle.cmd", "udp.dstport"
    packets = tshark(example, *fields, dissector=False, options=["-o", KEY])
    assert len(packets) == sum(summary_of(example)["frames"].values())
    assert not any("_ws.malformed" in one for one in packets)
    stacked = {one["frame.protocols"][0] for one in packets}
    assert {"wpan:6lowpan:ipv6:udp:mle", "wpan:6lowpan:ipv6:udp:data"} <= stacked
    advertisement, parent_request, child_id_response = "4", "9", "12"
    commands = {command for one in packets for command in one.get("mle.cmd", ())}
    assert {advertisement, parent_request, child_id_response} <= commands


def test_openthreads_beacon_ends_after_its_header(stacks, tmp_path):
    run(tmp_path, scenario=FAULTS / "beacon.toml", pcap=True, report=False)
    fields = "wpan.frame_type", "frame.len", "_ws.malformed"
    packets = tshark(tmp_path, *fields, dissector=False, options=["-o", KEY])
    (beacon,) = (one for one in packets if "_ws.malformed" in one)
    assert (int(beacon["wpan.frame_type"][0], 16), beacon["frame.len"]) == (0, ["15"])


def answers_of_a_failure(out, name):
    summary = run(out, scenario=FAULTS / f"{name}.toml", report=False)
    assert [one["invariant"] for one in summary["violations"]] == ["delivered"]
    return [one["answer"] for one in journal(out, "cli")[-2:]]


def test_a_router_that_was_briefly_a_child_loses_its_anycast_address(stacks, tmp_path):
    network_data, addresses = answers_of_a_failure(tmp_path, "anycast")
    assert ("32473" in network_data, ":fc10" in addresses) == (True, False)


def test_two_routers_keep_one_address(stacks, tmp_path):
    assert answers_of_a_failure(tmp_path, "twins") == ["d800\nDone"] * 2


def test_one_seed_gives_one_journal_on_either_engine(stacks, tmp_path):
    kill = {"at_s": 100, "action": "kill", "who": [1], "for_s": 1}
    journals = []
    for engine in ("virtual", "processes"):
        assert in_a_row(tmp_path / engine, faults=[kill], engine=engine)["status"] == "complete"
        journals.append(played_lines(tmp_path / engine))
    assert journals[0] == journals[1]


@pytest.mark.parametrize("wipe", [False, True])
def test_a_leader_resumes_from_its_flash(stacks, tmp_path, wipe):
    in_a_row(
        tmp_path,
        faults=[{"at_s": 140, "action": "kill", "who": "leader", "for_s": 2, "wipe": wipe}],
    )
    (kill,) = journal(tmp_path, "fault")
    roles = [one for one in journal(tmp_path, "role") if one["node"] == kill["node"]]
    before = [(one["name"], one["detail"]) for one in roles if one["t_s"] < 140][-1]
    after = [(one["name"], one["detail"]) for one in roles if one["t_s"] > 140]
    assert (before in after) == (not wipe)


def test_a_sleepy_childs_duty_cycle_follows_from_its_poll_period(stacks, tmp_path):
    assert sleepy_duty_cycle(tmp_path / "run", 0.5, 200) == pytest.approx(POLL_ON_S / 0.5, rel=0.02)


def test_commands_wait_their_turn_and_a_refusal_is_a_warning(stacks, tmp_path):
    commands = [
        {"command": "routerdowngradethreshold 20"},
        {"at_s": 150, "who": [3], "command": "ping fd4d:6f74:6566:0:0:ff:fe00:fc00"},
        {"at_s": 150, "who": [3], "command": "routerdowngradethreshold"},
        {"at_s": 160, "who": [3], "command": "state router"},
    ]
    (warning,) = in_a_row(tmp_path, commands)["warnings"]
    _, ping, threshold, _ = (one["answer"] for one in journal(tmp_path, "cli"))
    assert ("1 packets received" in ping, threshold) == (True, "20\nDone")
    assert "refused `state router`" in warning


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ({"at_s": 1, "command": "stat"}, "refused `stat`: Error 35: InvalidCommand"),
        ({"at": 1, "command": "state"}, "tracker.settings: unknown field `at`"),
        ({"at_s": 1, "command": "reset"}, "Restart it with a kill fault"),
    ],
)
def test_a_wrong_command_fails_the_run(stacks, tmp_path, command, said):
    assert said in in_a_row(tmp_path, [command])["error"]


@pytest.mark.parametrize(
    ("roles", "broken"),
    [
        ("'leader' if n == 0 else 'child', 'partition 1'", set()),
        ("'leader' if n < 2 else 'child', 'partition 1'", {"one-leader-each"}),
        ("'leader' if n < 2 else 'child', f'partition {n % 2}'", {"one-network"}),
        ("'router', 'partition 1'", {"one-network"}),
        ("*(('leader', 'partition 1') if n == 0 else ('detached',))", {"one-network"}),
    ],
)
def test_the_checks_tell_a_sound_election_from_others(tmp_path, roles, broken):
    source = f"""
    class Mine(mf.Scheme):
        def on_start(self, now_s):
            n = self.site.id
            yield mf.Role({roles})
    """
    checks = [f"{EXAMPLES}/thread_checks.py:{name}" for name in ("OneLeaderEach", "OneNetwork")]
    summary = own.play(tmp_path, source, "calm_s=1", ("checks", checks), report=False)
    assert {one["invariant"] for one in summary["violations"]} == broken
