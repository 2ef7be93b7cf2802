"""The workbench, in Chromium with WebGL in software"""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.measuring import SCRATCH, loko, real_city, show, timed

# Until the map has drawn what a change asks for. It gives the seconds, and the bytes fetched.
_UNTIL_DRAWN = """async () => {{
    const {{ map }} = await import("./static/map.js");
    const [began, stage] = [performance.now(), document.getElementById("map")];
    const fetched = () => performance.getEntriesByType("resource")
        .filter((r) => r.startTime >= began);
    performance.clearResourceTimings();
    delete stage.dataset.day;
    {change};
    while (!stage.dataset.day || !({until})) await new Promise((done) => setTimeout(done, 2));
    map.triggerRepaint();
    await map.once("render");
    const bytes = fetched().reduce((sum, r) => sum + r.transferSize, 0);
    return [(performance.now() - began) / 1000, bytes];
}}"""
_STEP = _UNTIL_DRAWN.format(
    change="slider.stepDown(); slider.dispatchEvent(new Event('input'))", until="true"
)
_PAN = _UNTIL_DRAWN.format(
    change="map.jumpTo({ center: map.unproject([600, 300]), zoom: map.getZoom() + 1 })",
    until="fetched().some((r) => r.name.includes('features'))",
)


@contextmanager
def opened(db):
    """The page, and the seconds that it took to show the first map."""
    command = [sys.executable, "-m", "adapters.cli", "serve", "--port", "0", "--db", db]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as tool,
    ):
        try:
            flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
            browser = tool.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
            page, address = browser.new_page(), server.stdout.readline().strip()
            page.set_default_timeout(600_000)
            yield page, timed(lambda: (page.goto(address), page.wait_for_selector("[data-day]")))[1]
        finally:
            server.send_signal(signal.SIGINT)


def moving(name, page, opening_s):
    page.wait_for_timeout(2000)
    steps, pans = (
        np.array([page.evaluate(code) for _ in range(n)]) for code, n in ((_STEP, 20), (_PAN, 5))
    )
    return [name, opening_s, np.median(steps[:, 0]), np.median(pans[:, 0]), pans[:, 1].max() / 1e3]


def what_if(page, db):
    def in_the_page():
        page.click("#replan")
        page.wait_for_selector("text=Beside")

    page.fill("#day", "2022-01-01")
    page.get_by_role("tab", name="What if").click()
    page.fill("#money input", "500000")
    page.press("#money input", "Enter")
    page_s = timed(in_the_page)[1]
    (news := SCRATCH / "news.csv").write_text("date,kind,amount\n2022-01-01,budget,500000")
    command_s = loko("replan", 1, "--at", "2022-01-01", "--events", news, "--db", db)[0]
    show(
        ["Paris: a what-if (s)", "`loko replan` (s)", "Times"],
        [[page_s, command_s, page_s / command_s]],
    )


def main() -> None:
    rows = []
    for name in ("paris", "france"):
        if file := real_city(name):
            if not (db := SCRATCH / f"{name}.db").exists():
                loko("run", file, "--db", db)
            with opened(db) as (page, opening_s):
                rows.append(moving(name.title(), page, opening_s))
                if name == "paris":
                    what_if(page, db)
    show(
        ["", "Opening (s)", "A slider step (s)", "A pan and zoom (s)", "Most sent for one (kB)"],
        rows,
    )
