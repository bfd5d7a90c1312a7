"""Whatever a node makes too large, real processes say what virtual time says."""

import pytest

from tests import own, programs
from tests.runs import journal

#: What node 1 does, and some words of the error.
PROGRAMS = {
    "frame": ('return [do("send", to=2, bytes="00" * 70_000)]', "a frame holds 1023"),
    "route": ('return [do("route", bytes="00" * 900)]', "a Route takes 768"),
    "flash": ('return [do("save", key="k", value="x" * 70_000)]', "the flash holds 65,536"),
    "line": ('return [do("broadcast", audience="all", bytes="00" * 200_000)]', "256 KB"),
    "report": (
        'os.write(2, (b"\\1" * 400 + b"\\n") * 10); return [do("x" * 1000)]',
        "Its program was given",
    ),
}
SCHEMES = {
    "frame": ('yield mf.Send(2, Ping("x" * (17 << 20)))', "a frame holds 1023"),
    "note": ('yield mf.Note("n", {"x": "x" * (17 << 20)})', "16 MB of effects"),
    "exception": ('raise ValueError("x" * 10_000)', "at mine.py, line 9: ValueError"),
    "huge exception": ('raise ValueError("x" * (17 << 20))', "at mine.py, line 9: ValueError"),
}


def program(does):
    return f"""
    def start(e): return [do("set_timer", key="t", at_s=0.5)] * (me == 1)
    def timer(e): {does}
    """


def scheme(does):
    return f"""
    class Mine(mf.Scheme):
        messages = (Ping,)
        def on_start(self, now_s):
            if self.site.id == 1: yield mf.SetTimer("t", 0.5)
        def on_timer(self, now_s, key):
            {does}
    """


def error_on_both(play, folder, source):
    virtual, real = (
        play(folder, source, "field.nodes=3", out=engine, engine=engine, report=False)["error"]
        for engine in ("virtual", "processes")
    )
    assert virtual.startswith("Node 1 crashed")
    assert len(virtual) < 50_000
    assert real == virtual.strip()
    return real


@pytest.mark.parametrize("case", PROGRAMS)
def test_of_a_program(tmp_path, case):
    does, said = PROGRAMS[case]
    assert said in error_on_both(programs.play, tmp_path, program(does))


@pytest.mark.parametrize("case", SCHEMES)
def test_of_a_scheme(tmp_path, case):
    does, said = SCHEMES[case]
    assert said in error_on_both(own.play, tmp_path, scheme(does))


def test_the_longest_outputs_that_are_allowed_reach_the_orchestrator(tmp_path):
    """They take 18 MB. ZeroMQ silently drops a connection on which a message is over its limit."""
    source = scheme('yield mf.Note("long", {"x": "\\u4e00" * (6 << 20)})')
    summary = own.play(tmp_path, source, "field.nodes=3", engine="processes", report=False)
    assert (summary["status"], len(journal(tmp_path / "run", "long"))) == ("complete", 1)
