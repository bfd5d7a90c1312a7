"""The resilient scheme as transcripts."""

from collections import Counter

import pytest

from motefield.network.vocabulary.frames import Ack, Packet
from motefield.node.interface.scheme import MOST_SOURCES
from motefield.node.interface.site import Sensing
from motefield.node.schemes.resilient.messages import (
    Ask,
    Claim,
    Enquiry,
    Got,
    GTrig,
    News,
    Remind,
    Stand,
    TLos,
    TRang,
    TRec,
)
from motefield.node.schemes.resilient.scheme import Resilient
from motefield.sink.reports import Report
from tests.bench import Bench, frame_with, grid


def eastward(t_s):
    return 20 + 10 * t_s, 72.0


def field(target=eastward):
    return Bench(grid(11, 11, 15), Resilient, (75, 75), target, sensing=Sensing(range_m=35))


def handed_on(bench, until_s=3.2):
    """Runs until a group is waiting for its reading, and returns its GTrig."""
    bench.run_until(until_s)
    while (gtrig := bench.messages(GTrig)[-1]).at_s < bench.now_s + 0.05:
        bench.run_until(bench.now_s + 0.05)
    return gtrig


def assert_one_good_track(bench, until_s=7):
    bench.run_until(until_s)
    assert len({estimate.track for estimate in bench.kept}) == 1
    assert bench.kept[-1].t_s > until_s - 0.7
    assert max(map(bench.error_m, bench.kept)) < 0.3


def test_a_target_that_starts_inside_and_at_rest_is_found():
    bench = field(lambda t_s: (70, 80))
    assert_one_good_track(bench)
    assert bench.kept[0].t_s < 1


@pytest.mark.parametrize("speed_mps", [0, 1.5])
def test_reserves_find_a_slow_target_where_every_sentry_is_dead(speed_mps):
    bench = field(lambda t_s: (70 + speed_mps * t_s, 80) if t_s > 0.1 else None)
    bench.dead.update(node for node, watch in bench.watches.items() if watch.every_s < 1)
    bench.run_until(8)
    assert bench.kept[0].t_s < 4
    assert len({estimate.track for estimate in bench.kept if estimate.t_s > 5}) == 1


@pytest.mark.parametrize("speed_mps", [0, 2, 3, 10])
def test_no_reserve_claims_a_target_that_is_being_tracked(speed_mps):
    bench = field(lambda t_s: (40 + speed_mps * t_s, 72))
    assert_one_good_track(bench, until_s=9)
    assert not [t_s for t_s, *_, message in bench.sent if type(message) is Claim and t_s > 1]


def test_a_reserve_whose_first_call_is_lost_wakes_only_sentries():
    bench = field(lambda t_s: (70, 80))
    bench.run_until(1)
    sentries = {node for node, watch in bench.watches.items() if watch.every_s < 1}
    reserve = min(bench.watches.keys() - sentries, key=lambda node: abs(node - 60))

    def calls():
        return {t_s: to for t_s, src, to, m in bench.sent if src == reserve and type(m) is Claim}

    def is_lost(src, dst, message):
        return len(calls()) < 2 and (dst == reserve or (src == reserve and type(message) is Claim))

    bench.drop = is_lost
    assert_one_good_track(bench, until_s=9)
    assert len(calls()) == 2
    assert set().union(*calls().values()) <= sentries


def test_without_trouble_each_step_is_one_gtrig_three_ranges_and_one_news():
    bench = field()
    assert_one_good_track(bench)
    kinds = Counter(type(message) for t_s, *_, message in bench.sent if t_s > 4)
    steps = kinds[GTrig]
    assert kinds[TRang] == 3 * steps > 0
    assert kinds[News] <= steps
    assert set(kinds) == {GTrig, TRang, News, Report, Ack}
    assert kinds[Ack] == kinds[Report]
    assert len(bench.messages(GTrig)) == len(bench.kept)
    assert bench.messages(Stand) == bench.messages(Ask) == bench.noted("recovery") == []


def test_a_leader_that_does_not_answer_a_young_track_gets_the_gtrig_again():
    bench = field()
    first = 2
    bench.drop = lambda src, dst, m: (
        type(m) is GTrig and m.stamp.step == first and dst == m.group[0] and m.copy == 1
    )
    assert_one_good_track(bench)
    copies = [(to, m) for _, _, to, m in bench.sent if type(m) is GTrig and m.stamp.step == first]
    assert {to for to, _ in copies[1:]} == {copies[0][1].group[:1]}


def test_a_dead_group_is_replaced_before_the_reading_if_the_track_has_met_trouble():
    bench = field()
    gtrig = handed_on(bench)
    bench.dead.add(gtrig.group[-1])
    step = gtrig.stamp.step + 1

    def kill_as_called(src, dst, message):
        if type(message) is GTrig and message.stamp.step == step and len(bench.dead) == 1:
            bench.dead.update(message.group[:3])

    bench.drop = kill_as_called
    assert_one_good_track(bench)
    assert bench.noted("fallback")[0].fields["step"] == step
    assert bench.noted("recovery") == bench.noted("elected") == []


def test_the_fittest_survivor_is_elected_with_a_higher_epoch():
    bench = field()
    gtrig = handed_on(bench)
    bench.dead.add(gtrig.group[0])
    assert_one_good_track(bench)
    (elected,) = bench.noted("elected")
    assert (elected.node, elected.fields["candidates"]) == (gtrig.group[1], list(gtrig.group[1:]))
    estimate = next(e for e in bench.kept if e.step == gtrig.stamp.step)
    assert (estimate.leader, estimate.readings) == (gtrig.group[1], 3)
    assert bench.messages(GTrig)[-1].stamp.epoch > gtrig.stamp.epoch


def test_one_member_that_cannot_reach_the_leader_does_not_depose_it():
    bench = field()
    gtrig = handed_on(bench)
    bench.drop = lambda src, dst, message: {src, dst} == set(gtrig.group[:2])
    assert_one_good_track(bench)
    assert bench.messages(Stand)
    assert bench.noted("elected") == []


@pytest.mark.parametrize("reached", [0, 1])
def test_a_leader_that_dies_as_it_hands_on_does_not_take_the_track_with_it(reached):
    """Its hand-off reaches nobody, or just one member, whom the news then leaves alone."""
    bench = field()
    gtrig = handed_on(bench)
    leader = gtrig.group[0]
    bench.drop = lambda src, dst, m: (
        (
            type(m) is GTrig
            and m.stamp.step == gtrig.stamp.step + 1
            and m.watchdog == leader
            and dst not in m.group[2 : 2 + reached]
        )
        or (reached and type(m) is Ask)
    )
    while bench.messages(GTrig)[-1].watchdog != leader:
        bench.run_until(bench.now_s + 0.005)
    bench.run_until(bench.now_s + (0.1 if reached else 0.01))
    bench.dead.add(leader)
    assert_one_good_track(bench)
    assert len(bench.noted("recovery" if reached else "elected")) == 1


def test_a_leader_that_dies_after_a_reminder_is_still_replaced_by_election():
    bench = field()
    gtrig = handed_on(bench)
    leader, late = gtrig.group[0], gtrig.group[-1]

    def drop(src, dst, message):
        if type(message) is Remind and message.stamp == gtrig.stamp:
            bench.dead.add(leader)
        return type(message) is TRang and (src, dst) == (late, leader)

    bench.drop = drop
    assert_one_good_track(bench)
    assert (len(bench.noted("elected")), bench.noted("recovery")) == (1, [])


def test_the_watchdog_recovers_from_the_death_of_a_whole_group():
    bench = field()
    gtrig = handed_on(bench)
    bench.dead.update(gtrig.group)
    assert_one_good_track(bench)
    assert [event.node for event in bench.noted("recovered")] == [gtrig.watchdog]


def test_a_leader_without_its_gtrig_gets_it_from_a_member():
    bench = field()
    step = handed_on(bench).stamp.step + 1

    def only_helpers_hear_it(src, dst, message):
        if type(message) is GTrig and message.stamp.step == step and src == message.watchdog:
            bench.dead.add(src)
            return dst == message.group[0]
        return False

    bench.drop = only_helpers_hear_it
    assert_one_good_track(bench)
    assert bench.messages(Ask)
    assert step in [estimate.step for estimate in bench.kept]


def test_a_member_that_missed_its_gtrig_is_reminded_and_reads_late():
    bench = field()
    step = handed_on(bench).stamp.step + 1
    bench.drop = lambda src, dst, m: type(m) is GTrig and m.stamp.step == step and dst == m.group[2]
    assert_one_good_track(bench)
    assert [one.stamp.step for one in bench.messages(Remind)] == [step]
    assert next(e.readings for e in bench.kept if e.step == step) == 4


def test_other_nodes_stand_in_for_dead_members():
    bench = field()
    gtrig = handed_on(bench)
    bench.dead.update(gtrig.group[2:])
    assert_one_good_track(bench)
    assert next(e.readings for e in bench.kept if e.step == gtrig.stamp.step) >= 3


def test_an_update_uses_whichever_ranges_arrived():
    bench = field()
    gtrig = handed_on(bench)
    bench.drop = lambda src, dst, m: (
        type(m) is TRang and m.step == gtrig.stamp.step and src != gtrig.group[1]
    )
    assert_one_good_track(bench)
    assert next(e.readings for e in bench.kept if e.step == gtrig.stamp.step) == 2


def test_a_watchdog_that_missed_the_news_asks_and_does_not_search():
    bench = field()
    gtrig = handed_on(bench)
    bench.drop = lambda src, dst, m: dst == gtrig.watchdog and not bench.messages(Enquiry)
    assert_one_good_track(bench)
    assert (len(bench.messages(Enquiry)), bench.noted("recovery")) == (1, [])


def test_a_sharp_turn_costs_passes_and_no_accuracy():
    bench = field(lambda t_s: eastward(4 - abs(t_s - 4)))
    assert_one_good_track(bench)
    assert bench.messages(TLos) == []


def test_a_group_that_hears_nothing_sends_tlos_and_the_search_widens():
    bench = field(lambda t_s: eastward(t_s) if t_s < 3.2 else (115, 72))
    assert_one_good_track(bench)
    assert bench.messages(TLos)
    assert bench.noted("recovered")[0].fields["level"] > 1


def test_the_network_goes_quiet_when_the_target_leaves():
    bench = field(lambda t_s: eastward(t_s) if t_s < 3.2 else None)
    bench.run_until(30)
    assert len(bench.noted("track_end")) == 1
    assert bench.sent[-1][0] < 5


def test_a_member_refuses_an_epoch_that_it_has_left():
    bench = field()
    gtrig = handed_on(bench)
    bench.dead.add(gtrig.group[0])
    bench.run_until(9)
    member, before = gtrig.group[1], len(bench.sent)
    stale = gtrig._replace(at_s=9.1, stamp=gtrig.stamp._replace(step=99), group=gtrig.group[1:])
    data = bench.deployment.codec.encode(Packet(gtrig.watchdog, 0, 10**6, None, 1.0, stale))
    bench.act(member, lambda mote: mote.receive(9, frame_with(data), 9, 9, None))
    bench.run_until(9.2)
    assert bench.receptions[-1].cause is None
    assert not [
        m for _, src, _, m in bench.sent[before:] if src == member and type(m) in (Got, TRang)
    ]


def test_a_branch_skips_the_steps_that_a_beaten_one_has_published():
    bench = field()
    gtrig = handed_on(bench)
    beaten = News(gtrig.signature, gtrig.stamp._replace(epoch=0, step=50), gtrig.at_s)
    bench.act(gtrig.watchdog, lambda mote: mote.link.broadcast(bench.now_s, gtrig.group, beaten))
    assert_one_good_track(bench)
    assert min(e.step for e in bench.kept if e.step > gtrig.stamp.step) == 51


def test_sources_that_are_new_are_not_forgotten_for_each_other_once_the_memory_is_full():
    scheme = field().stations[0].host.scheme
    for signature in range(MOST_SOURCES):
        scheme._roles(signature).memory.tracked_s = signature
    first, second = scheme._roles(1000), scheme._roles(1001)
    assert (scheme._roles(1000), scheme._roles(1001)) == (first, second)
    assert len(scheme._sources) == MOST_SOURCES


def test_duplicate_tracks_merge_into_the_older_when_a_partition_heals():
    bench = field(lambda t_s: (67, 20 + 5 * t_s))
    bench.drop = lambda src, dst, message: (
        bench.now_s < 4 and dst >= 0 and src >= 0 and (src < 55) != (dst < 55)
    )
    bench.run_until(9)
    tracks = {estimate.track for estimate in bench.kept}
    assert len(tracks) == 2
    assert {estimate.track for estimate in bench.kept if estimate.t_s > 5.5} == {min(tracks)}
    merges = [(one.node, one.fields["track"], one.fields["into"]) for one in bench.noted("merge")]
    assert {merge[1:] for merge in merges} == {(max(tracks), min(tracks))}
    assert len(set(merges)) == len(merges)


@pytest.mark.parametrize("kind", [News, TRec, Got])
def test_no_single_kind_of_lost_frame_is_fatal(kind):
    bench = field()
    bench.run_until(2)
    bench.drop = lambda src, dst, message: type(message) is kind and bench.now_s < 3
    assert_one_good_track(bench)
