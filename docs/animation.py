"""Makes election.gif, the README's animation: the dashboard's slow replay of an election."""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

FRAME_MS, SENTENCE_MS, LAST_MS = 700, 1800, 3500
COLOURS = 48
# The replay is moved on by hand, so that a slow screenshot misses no stop.
NEXT_STOP = """() => {
    const { player } = dashboard;
    player.nextStop(Infinity);
    return [player.stops.length, player.step.told.length > 0];
}"""


def record(page) -> list[tuple[bytes, int]]:
    page.click("#start")
    page.wait_for_function("dashboard.timeline.incidents.length && dashboard.model.t > 8")
    page.click("#play")
    page.wait_for_function("dashboard.isHeld")
    frames = [(page.screenshot(), SENTENCE_MS)]
    page.evaluate(
        "document.querySelector('#replays button').click(), dashboard.player.stopUntil = Infinity"
    )
    frames.append((page.screenshot(), SENTENCE_MS))
    left = 1
    while left:
        left, has_sentence = page.evaluate(NEXT_STOP)
        frames.append(
            (page.screenshot(), (SENTENCE_MS if has_sentence else FRAME_MS) if left else LAST_MS)
        )
    return frames


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = [sys.executable, "-m", "motefield", "run", "--engine", "virtual", "--wait"]
        with subprocess.Popen(
            [*command, "--out", f"{folder}/demo"], stderr=subprocess.PIPE, text=True
        ) as process:
            try:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1280, "height": 720})
                page.goto(next(line for line in process.stderr if "Dashboard" in line).split()[1])
                frames = record(page)
            finally:
                process.terminate()
                process.communicate()
    images = [Image.open(io.BytesIO(png)).convert("RGB") for png, _ in frames]
    # With one palette for all frames, the file holds only what changes from each to the next.
    palette = images[0].quantize(COLOURS, Image.Quantize.FASTOCTREE)
    first, *others = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    file, durations_ms = Path(__file__).with_name("election.gif"), [ms for _, ms in frames]
    first.save(file, save_all=True, append_images=others, duration=durations_ms, loop=0)


if __name__ == "__main__":
    main()
