"""`motefield new`."""

import re

import pytest

from motefield.skeletons import skeletons
from tests.runs import motefield, run, summary_of

FAILS = {
    "election": "settles",
    "dissemination": "delivered",
    "collection": "delivered",
    "register": "available",
}
#: The least that makes each skeleton pass, as methods to add to its class.
PROTOCOLS = {
    "election": """
    def on_timer(self, now_s, key):
        yield mf.Role("follower" if self.site.id else "leader", "term 1")
""",
    "dissemination": """
    had = frozenset()

    def on_request(self, now_s, request):
        return self.on_message(now_s, None, Item(request.id))

    def on_message(self, now_s, sender, message):
        if message.id not in self.had:
            self.had |= {message.id}
            yield mf.Deliver(message.id)
            yield from (mf.Send(to, message) for to in self.site.neighbours if to != sender)
""",
    "collection": """
    def on_request(self, now_s, request):
        yield mf.Route(Packet(request.id))
""",
    "register": """
    held = {}  # which all nodes share, in virtual time

    def on_request(self, now_s, request):
        id, op, key, value, expected = Ask(*request)
        was = self.held.get(key)
        if ok := op != "cas" or was == expected:
            self.held[key] = was if op == "read" else value
        yield mf.Reply(id, was, ok)
""",
}


def test_the_help_names_each_kind():
    assert set(skeletons()) == set(FAILS) <= set(re.findall(r"\w+", motefield("new", "-h").stdout))


@pytest.mark.parametrize("kind", FAILS)
def test_a_skeleton_fails_its_check_until_the_protocol_is_written(tmp_path, kind):
    made = motefield("new", kind, "my_first-one", cwd=tmp_path)
    scheme, scenario = sorted(tmp_path.iterdir())
    assert (made.returncode, scheme.name) == (0, "my_first-one.py")
    assert "class MyFirstOne(mf.Scheme):" in scheme.read_text()
    ran = motefield(*made.stdout.splitlines()[-1].split()[1:], "--out", "a", cwd=tmp_path)
    summary = summary_of(tmp_path / "a")
    assert (ran.returncode, summary["error"]) == (1, None)
    assert {one["invariant"] for one in summary["violations"]} == {FAILS[kind]}
    scheme.write_text(scheme.read_text() + PROTOCOLS[kind])
    summary = run(tmp_path / "b", scenario=scenario, report=False)
    assert (summary["status"], summary["warnings"]) == ("complete", [])


@pytest.mark.parametrize(
    ("kind", "name", "words"),
    [
        ("regster", "mine", 'Did you mean "register"?'),
        ("tracking", "mine", "The kinds are: collection, dissemination, election, register."),
        ("../register", "mine", "no skeleton"),
        *(
            ("register", name, "cannot name a scheme")
            for name in ("", "2pc", "mine.py", "../mine", "a b", "é", "a\n", "a" * 65)
        ),
        ("register", "random", "would hide the module random"),
        ("register", "motefield", "would hide the module motefield"),
        ("register", "none", "cannot be called None"),
        ("register", "named_tuple", "cannot be called NamedTuple"),
        ("collection", "packet", "cannot be called Packet"),
    ],
)
def test_a_bad_kind_or_name_is_refused(tmp_path, kind, name, words):
    (here := tmp_path / "here").mkdir()
    made = motefield("new", kind, name, cwd=here)
    assert (made.returncode, list(tmp_path.rglob("*"))) == (2, [here])
    assert words in made.stderr


@pytest.mark.parametrize("name", ["mine.py", "mine.toml"])
def test_it_overwrites_nothing_and_writes_no_half(tmp_path, name):
    (tmp_path / name).write_text("kept")
    made = motefield("new", "election", "mine", cwd=tmp_path)
    assert (made.returncode, f"already {name} here" in made.stderr) == (2, True)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {name: "kept"}
