"""Takes dashboard.png, the README's picture, during an election on real processes."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

FAULTS = "faults=[{at_s=5.3}, {at_s=8, action='partition', x_m=45, for_s=20}, {at_s=17.3}]"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = [sys.executable, "-m", "motefield", "run", "--wait", "--speed", "0.5"]
        command += ["--set", FAULTS, "--out", f"{folder}/demo"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1600, "height": 900})
            page.goto(next(line for line in process.stderr if "Dashboard" in line).split()[1])
            page.click("#start")
            standing = "[...dashboard.model.standing.values()].filter((t) => t > 17)"
            later = f"{standing}.length > 1 && dashboard.model.t > {standing}[0] + 0.05"
            page.wait_for_function(later, timeout=60_000)
            page.evaluate("dashboard.stage.view.draw(dashboard.model), dashboard.model = null")
            page.screenshot(path=Path(__file__).with_name("dashboard.png"))
            process.terminate()
            process.communicate()


if __name__ == "__main__":
    main()
