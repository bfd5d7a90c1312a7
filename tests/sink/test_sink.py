from motefield.network.vocabulary.frames import SINK, Frame, Packet
from motefield.network.vocabulary.outputs import Keep
from motefield.sink.estimates import Estimate
from motefield.sink.reports import Report
from motefield.sink.store import Store
from tests.bench import Bench, frame_with

ESTIMATE = Estimate(5, 1, 0.5, 1.0, 2.0, 3.0, 4.0, 9, 3, 0.01)


def test_an_estimate_is_kept_before_it_is_acknowledged():
    bench = Bench([(10, 0)])
    sink = bench.stations[SINK]
    data = bench.deployment.codec.encode(Packet(0, 0, 1, SINK, 1.0, Report(ESTIMATE)))
    sink.receive(0.6, frame_with(data), 0.6, 0.6, None)
    kept, ack = [output for output in sink.drain() if isinstance(output, Keep | Frame)]
    assert (kept, ack.kind) == (Keep(ESTIMATE, 0.6), "Ack")


def test_the_first_of_each_track_and_step_stays_across_a_restart(tmp_path):
    first = Store(tmp_path / "db")
    assert first.add(Keep(ESTIMATE, 0.6))
    first.commit()
    second = Store(tmp_path / "db")
    assert not second.add(Keep(ESTIMATE._replace(x_m=99), 0.7))
    assert second.add(Keep(ESTIMATE._replace(step=2), 0.8))
    assert [row[:4] for row in second.rows()] == [(0.5, 0.6, 5, 1.0), (0.5, 0.8, 5, 1.0)]
    second.close()
    first.close()
