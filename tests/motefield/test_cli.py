import tomllib

import pytest

from tests.runs import motefield


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["thesys"], 'Did you mean "thesis"?'),
        (["--set", "radio.loss=2"], "radio.loss"),
        (["--speed", "0"], "--speed must be"),
        (["--engine", "x"], "Give --engine"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path, arguments, message):
    done = motefield("run", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_run_is_summed_up_and_never_overwritten(tmp_path):
    arguments = (
        "run",
        "thesis",
        "--engine",
        "virtual",
        "--set",
        "duration_s=5",
        "--out",
        tmp_path / "[red]",
    )
    done = motefield(*arguments)
    assert done.returncode == 0
    assert "100.0% of the time" in done.stdout
    assert str(tmp_path / "[red]") in done.stdout
    again = motefield(*arguments)
    assert again.returncode == 2
    assert "already in use" in again.stderr


def test_scenarios_are_listed_and_printed():
    assert "thesis " in motefield("scenarios").stdout
    assert tomllib.loads(motefield("scenarios", "demo").stdout)["field"]["nodes"] == 200
