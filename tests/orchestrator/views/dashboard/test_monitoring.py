"""/healthz, /metrics, and the address on which they are served."""

from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from motefield.network.vocabulary.records import Event
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.views.dashboard import health
from motefield.orchestrator.views.dashboard.address import IP_VARIABLE, DashboardAddress
from motefield.orchestrator.views.dashboard.metrics import MOST_SERIES, OTHERS, Metrics
from motefield.orchestrator.views.dashboard.server import Server
from motefield.orchestrator.views.leaders import Leaders
from motefield.orchestrator.world.build import build_world
from tests.orchestrator.views.dashboard.watching import get, watched
from tests.runs import SMALL, summary_of

SCHEME = """
from typing import NamedTuple
import motefield as mf

class Ping(NamedTuple):
    n: int

class Pinging(mf.Scheme):
    messages = (Ping,)

    def on_start(self, now_s):
        yield mf.Role("leader" if self.site.id in (3, 4) else "follower")
        yield mf.Tally("number", self.site.id)
        yield mf.Broadcast(self.site.neighbours, Ping(1))
"""


def parsed(text):
    """Each metric's values, by the values of its labels."""
    found = {}
    for family in text_string_to_metric_families(text):
        for name, labels, value, *_ in family.samples:
            key = ",".join(value for _, value in sorted(labels.items()))
            found.setdefault(name.removeprefix("motefield_"), {})[key] = value
    return found


@pytest.mark.parametrize("engine", ["virtual", "processes"])
def test_the_counters_are_those_of_the_summary(tmp_path, engine):
    (scheme := tmp_path / "pinging.py").write_text(SCHEME)
    keys = f"tracker.scheme='{scheme}:Pinging'", "targets=[]", "radio.loss=0.3", "field.nodes=10"
    faults = "faults=[{at_s=1, who=4}, {at_s=1, who=5, action='pause'}, {at_s=1, who='sink'}]"
    with watched(tmp_path / "run", *keys, faults, engine=engine, speed=5) as (dashboard, page):
        page.until(lambda message: message["phase"] == "waiting")
        assert get(dashboard, "/healthz") == (200, "waiting\n")
        page.send("start")
        page.until(lambda message: message["t_s"] > 2)
        assert 0 < parsed(get(dashboard, "/metrics")[1])["speed"][""] <= 5
        page.send("hold")
        page.until(lambda message: message["phase"] == "paused")
        assert get(dashboard, "/healthz") == (200, "paused\n")
        metrics = parsed(get(dashboard, "/metrics")[1])
    summary = summary_of(tmp_path / "run")
    assert metrics["frames_total"] == summary["frames"] == {"Ping": 10}
    assert metrics["drops_total"] == summary["drops"] != {}
    assert metrics["receptions_total"][""] == summary["received"] > 0
    assert metrics["time_seconds"][""] == pytest.approx(summary["duration_s"])
    assert (metrics["tally_count"], metrics["tally_sum"]) == ({"number": 10}, {"number": 45})
    assert [metrics[name][""] for name in ("nodes", "nodes_up", "speed")] == [10, 8, 0]
    assert metrics["leader"] == {",3": 1}


def test_a_workload_has_its_scores_there(tmp_path):
    with watched(tmp_path, speed=10) as (dashboard, page):
        page.send("start")
        page.until(lambda one: any(i[1] == "score" and i[2]["held"] for i in one["items"]))
        assert 0 < parsed(get(dashboard, "/metrics")[1])["score"]["held"] <= 1


def test_names_stay_text_and_are_bounded():
    world, odd = build_world(load_scenario("thesis", SMALL)), 'a"} 1\n\\b\ud800'
    metrics = Metrics(world, leaders := Leaders(world))
    metrics.journal = journal = Journal(None, world)
    for name in (odd, *map(str, range(500))):
        journal.frames[name] += 1
        metrics.on_event(Event(0.0, 1, "tally", {"name": name, "value": 1.0}))
    journal.violations.add(odd, 0.0, "")
    leaders.on_event(Event(0.0, 3, "register", {"container": odd}))
    leaders.on_event(Event(0.0, 3, "role", {"name": "leader", "detail": ""}))
    metrics.on_state({"phase": "paused", "t_s": 0.0})
    found, text = parsed(metrics.text()), 'a"} 1 \\b '
    assert (found["leader"], found["check_broken"]) == ({f"{text},3": 1}, {text: 1})
    frames = found["frames_total"]
    assert (len(frames), frames[text], frames[OTHERS]) == (MOST_SERIES + 1, 1, 501 - MOST_SERIES)
    assert len(found["tally_count"]) == MOST_SERIES


@pytest.fixture
def served():
    """A server whose run has only its health."""
    run, address = health.Health(), DashboardAddress(0)
    source = SimpleNamespace(updates=dict, health=run.verdict, metrics=str)
    with address.reserved(), Server(address, source, "").serving():
        yield run, address


def test_only_a_failure_or_an_engine_that_stopped_polling_is_unhealthy(served, monkeypatch):
    (run, address), now = served, [0.0]
    monkeypatch.setattr(health, "monotonic", lambda: now[0])

    def much_later():
        now[0] += health.STALLED_AFTER_S + 1
        return get(address, "/healthz")

    assert much_later() == (200, "starting\n")
    run.beat("running")
    assert get(address, "/healthz") == (200, "running\n")
    assert much_later() == (503, "stalled\n")
    run.rest("finishing")
    assert much_later() == (200, "finishing\n")
    run.rest("failed")
    assert get(address, "/healthz") == (503, "failed\n")


def test_monitors_alone_may_come_by_a_name_that_no_outsider_can_register(served):
    def statuses(host):
        return [get(served[1], path, Host=host)[0] for path in ("/healthz", "/metrics", "/", "/ws")]

    for host in (
        *("orchestrator:8400", "deploy_orchestrator_1", "10.244.1.7:8400", "[fd00::7]:8400"),
        *("host.docker.internal:8400", "motefield.default.svc.cluster.local."),
    ):
        assert statuses(host) == [200, 200, 403, 403], host
    for host in ("rebound.example", "10.0.0.1.example:80", "a.internal.example", "a.notlocal", ""):
        assert statuses(host) == [403] * 4, host
    assert get(served[1], "/metrics", Origin="http://elsewhere.example")[0] == 403


def test_the_address_can_be_chosen_only_in_a_container(monkeypatch):
    def bound():
        with (address := DashboardAddress(0)).reserved():
            return address.listener.getsockname()[0]

    monkeypatch.setenv(IP_VARIABLE, "127.0.0.2")
    assert bound() == "127.0.0.1"
    monkeypatch.setenv("MOTEFIELD_IN_CONTAINER", "1")
    assert bound() == "127.0.0.2"
    monkeypatch.setenv(IP_VARIABLE, "localhost:80")
    with pytest.raises(BadInput, match=f"{IP_VARIABLE} is 'localhost:80', which is not an IPv4"):
        bound()
    monkeypatch.setenv(IP_VARIABLE, "192.0.2.1")  # reserved for examples, so no host has it
    with pytest.raises(BadInput, match="no address of this container"):
        bound()
