"""Each command of the tutorial fails or passes as it says, with the program as it then is."""

import re
import shlex
from pathlib import Path

from tests.runs import motefield

TUTORIAL = (Path(__file__).parents[2] / "docs/dissemination.md").read_text(encoding="utf-8")


def test_each_chapter_breaks_the_last_ones_program_and_mends_it(tmp_path):
    program, scenario, verdicts = tmp_path / "spread.py", tmp_path / "spread.toml", []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL, re.DOTALL):
        if language == "toml":
            scenario.write_text(f"{scenario.read_text()}\n{block}")
        elif language == "python":
            before = program.read_text() if block.startswith("class ") else ""
            program.write_text(before + block)
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
            done = motefield(*shlex.split(line, comments=True)[1:], cwd=tmp_path)
            said = done.stdout + done.stderr
            assert done.returncode == line.endswith("# fails"), f"{line}\n{said}"
            verdicts.append(said)
    causes = [set(re.findall(r"never reached|frames_per_item was", one)) for one in verdicts]
    assert [one for one in causes if one] == [{"never reached"}] * 4 + [{"frames_per_item was"}]
    assert "25.0 frames for each item" in verdicts[2]
