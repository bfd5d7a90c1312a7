import itertools
from statistics import mean

import pytest

from motefield.network.phy.air import Air
from motefield.network.phy.channel import Channel
from motefield.network.phy.channel_faults import ChannelFaults
from motefield.network.phy.links import Links
from motefield.network.phy.propagation.disc import Disc
from motefield.network.phy.settings import Radio
from motefield.network.phy.transmissions import Transmission
from motefield.orchestrator.world.ground import TrueGround
from tests.bench import Bench, frame_with


def channel(**keys):
    bench = Bench([(0, 0), (80, 0), (10, 0)], radio=(radio := Radio(**keys)))
    ground = TrueGround(bench.points, (), None)
    air = Air(radio, 1, Links(radio, Disc(radio, ground), ground), True, ground.position, 3, None)
    sent = Transmission(frame_with(b""), 0.0, 0.0, 0.0)
    sent.footprint = air.links.footprint(0, 0.0)
    return Channel(air, bench.stations[0].place, ChannelFaults()), sent


def outcomes(link, dst=1, count=20_000, step_s=0.01):
    channel, sent = link
    return [channel.carry(i * step_s, sent, dst) for i in range(count)]


def outages(lost):
    return [len(list(run)) for is_lost, run in itertools.groupby(lost) if is_lost]


def test_independent_loss():
    lost = [outcome == "loss" for outcome in outcomes(channel(loss=0.3))]
    assert mean(lost) == pytest.approx(0.3, abs=0.01)
    assert mean(outages(lost)) == pytest.approx(1 / 0.7, rel=0.05)


def test_bursts_have_the_same_share_and_the_given_length():
    lost = [
        outcome == "loss" for outcome in outcomes(channel(loss=0.3, burst_ms=200), count=60_000)
    ]
    assert mean(lost) == pytest.approx(0.3, abs=0.03)
    assert mean(outages(lost)) * 10 == pytest.approx(200, rel=0.12)


def test_outages_do_not_depend_on_the_traffic():
    radio = {"loss": 0.3, "burst_ms": 200}
    assert outcomes(channel(**radio), 1, 500, 1 / 64)[::4] == outcomes(
        channel(**radio), 1, 125, 1 / 16
    )


@pytest.mark.parametrize("burst_ms", [0, 200])
def test_total_loss(burst_ms):
    assert set(outcomes(channel(loss=1, burst_ms=burst_ms), count=100)) == {"loss"}


def test_traffic_on_one_link_does_not_shift_the_luck_of_another():
    busy = channel(loss=0.5)
    outcomes(busy, dst=2, count=33)
    assert outcomes(busy, count=100) == outcomes(channel(loss=0.5), count=100)


def test_latency_and_jitter():
    delays_s = [
        delay_s for (delay_s,) in outcomes(channel(latency_ms=30, jitter_ms=20), count=2000)
    ]
    assert (min(delays_s), mean(delays_s), max(delays_s)) == pytest.approx(
        (0.03, 0.04, 0.05), abs=5e-4
    )


def test_edge_loss_grows_with_the_square_of_distance():
    link = channel(edge_loss=0.5)
    assert outcomes(link).count("loss") / 20_000 == pytest.approx(0.5 * 0.8**2, abs=0.01)
    assert outcomes(link, dst=2).count("loss") / 20_000 == pytest.approx(0.005, abs=0.002)


def test_duplication_and_reordering():
    assert mean(map(len, outcomes(channel(duplicate=0.2)))) == pytest.approx(1.2, abs=0.01)
    delays_s = [delay_s for (delay_s,) in outcomes(channel(reorder=0.1))]
    assert mean(delay_s > 0.001 for delay_s in delays_s) == pytest.approx(0.1, abs=0.01)
    assert max(delays_s) == pytest.approx(0.021, abs=1e-4)
