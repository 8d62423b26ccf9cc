"""What an open console page costs: late frames at 1024² STTM, with the page open and closed.

    python bench/console.py                          # 8 pairs of 10 s periods
    python bench/console.py --pairs 2 --seconds 5    # a quick look
    python bench/console.py --source clip.mp4
    python bench/console.py --previews               # how soon a preview follows a change

Periods alternate within one run, so that a machine whose speed drifts treats both kinds alike.
An open period includes loading the page. The default source moves, so previews never stop. The
browser runs at the lowest priority, in place of one on another computer, unless told otherwise.

Run it on an otherwise idle machine. It exits with 1 if the goal is missed. It needs Playwright,
Chromium and psutil.
"""

import argparse
import json
import os
import platform
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any, NamedTuple
from urllib.request import ProxyHandler, Request, build_opener

import psutil
from playwright.sync_api import Page, sync_playwright

GOAL_PERCENT = 1.0
SETTINGS = "--size", "1024x1024", "--algorithm", "sttm", "--backend", "cpu", "--monitor", "none"


class Period(NamedTuple):
    late_percent: float
    generation_ms: float
    previews: int


class Projection(NamedTuple):
    process: psutil.Process
    url: str
    token: str

    def call(self, path: str, patch: Any = None) -> dict[str, Any]:
        headers = {"Authorization": f"Bearer {self.token}"}
        body, method = (json.dumps(patch).encode(), "PATCH") if patch else (None, "GET")
        request = Request(self.url + path, body, headers, method=method)
        with build_opener(ProxyHandler({})).open(request, timeout=30) as reply:
            return json.load(reply)

    def let_previews_finish(self) -> None:
        """One that is under way must not count against a closed page."""
        for child in self.process.children():
            while child.cpu_percent(0.3) > 0:
                pass


@contextmanager
def projecting(source: str) -> Iterator[Projection]:
    token = secrets.token_urlsafe()
    command = [sys.executable, "-m", "holodrive", "project", source, "--loop", *SETTINGS]
    with subprocess.Popen(
        [*command, "--console", "127.0.0.1:0"],
        env=os.environ | {"HOLODRIVE_TOKEN": token},
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert process.stdout
            if not (words := process.stdout.readline().split()):
                sys.exit(process.wait())
            yield Projection(psutil.Process(process.pid), words[1], token)
        finally:
            process.terminate()
            process.communicate()


def yield_to_others() -> None:
    """Give this process, and those that it starts from now on, the lowest priority."""
    psutil.Process().nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))
    if sys.platform == "linux":  # Chromium sets its own threads' niceness, where it may.
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


@contextmanager
def browsing(chromium: str) -> Iterator[Page]:
    """Playwright would start it in a new session, which gets a fair share whatever its niceness."""
    flags = "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [chromium, *flags, "--remote-debugging-port=0", f"--user-data-dir={profile}"]
        port_file = Path(profile, "DevToolsActivePort")
        with subprocess.Popen([*command, "about:blank"], stderr=subprocess.DEVNULL) as browser:
            try:
                while not (port_file.exists() and (words := port_file.read_text().split())):
                    if browser.poll() is not None:
                        sys.exit(f"{chromium} did not start.")
                    time.sleep(0.1)
                with sync_playwright() as playwright:
                    link = playwright.chromium.connect_over_cdp(f"http://127.0.0.1:{words[0]}")
                    yield link.new_page(viewport={"width": 1440, "height": 900})
            finally:
                browser.terminate()


def measure(projection: Projection, page: Page, seconds: float, opened: bool) -> Period:
    replays = []

    def count(response: Any) -> None:
        if response.url.endswith("/preview/picture") and response.ok:
            replays.append(response.url)

    page.on("response", count)
    before, end_s = projection.call("api/status"), time.monotonic() + seconds
    if opened:
        page.goto(f"{projection.url}#token={projection.token}")
    page.wait_for_timeout(max(0.0, 1e3 * (end_s - time.monotonic())))
    after = projection.call("api/status")
    page.remove_listener("response", count)
    if opened:
        page.goto("about:blank")
        projection.let_previews_finish()
    late, refreshes = (after[key] - before[key] for key in ("late", "refreshes"))
    times_ms = [value for value in after["recent"]["generation_ms"] if value is not None]
    return Period(100 * late / refreshes, median(times_ms), len(replays))


def compare(projection: Projection, page: Page, pairs: int, seconds: float) -> dict[str, Any]:
    measure(projection, page, seconds, opened=True)  # The browser and the previews start up.
    periods: dict[bool, list[Period]] = {False: [], True: []}
    for pair in range(pairs):
        for opened in (True, False) if pair % 2 else (False, True):
            periods[opened].append(measure(projection, page, seconds, opened))
    both = zip(periods[False], periods[True], strict=True)
    added = [opened.late_percent - closed.late_percent for closed, opened in both]
    return {
        "closed": summarize(periods[False]),
        "open": summarize(periods[True]),
        "added_late_percent": round(fmean(added), 2),
        "standard_error": round(stdev(added) / pairs**0.5, 2),
    }


def summarize(periods: list[Period]) -> dict[str, Any]:
    return {
        "late_percent": round(fmean(period.late_percent for period in periods), 2),
        "each_period": " ".join(f"{period.late_percent:.1f}" for period in periods),
        "median_generation_ms": round(median(period.generation_ms for period in periods), 2),
        "previews_loaded": sum(period.previews for period in periods),
    }


def time_preview(projection: Projection, patch: Any = None) -> tuple[float, float]:
    """Seconds to the quick and to the full preview, asking as often as the page does."""
    started_s, quick_s = time.monotonic(), None
    if patch:
        projection.call("api/session", patch)
    while True:
        state = projection.call("page/state")
        if not (state["pending"] or state["preview"]["stale"]):
            quick_s = quick_s or time.monotonic() - started_s
            if not state["preview"]["quick"]:
                return quick_s, time.monotonic() - started_s
        time.sleep(0.05)


def time_previews(projection: Projection) -> dict[str, Any]:
    while (status := projection.call("api/status"))["compiling"] or not status["frames"]:
        time.sleep(0.5)
    projection.let_previews_finish()  # Their process starts up, as while one reaches for the link.
    patches = {
        "opening the page": [None],
        "a new pattern": [{"source": f"pattern:{name}"} for name in ("grid", "text", "photo")],
        "a new focus": [{"optics": {"zernike": {"4": waves}}} for waves in (0.1, 0.2, 0.3)],
    }
    figures = {}
    for name, changes in patches.items():
        quick, full = zip(*(time_preview(projection, patch) for patch in changes), strict=True)
        figures[name] = {"quick_s": round(median(quick), 2), "full_s": round(median(full), 2)}
    return figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=8, help="pairs of periods, at least 2")
    parser.add_argument("--seconds", type=float, default=10, help="length of a period, at least 1")
    parser.add_argument("--source", default="pattern:orbit")
    parser.add_argument("--chromium", default=shutil.which("chromium"), help="the browser's path")
    parser.add_argument("--equal-browser", action="store_true", help="at normal priority")
    parser.add_argument("--previews", action="store_true", help="time the previews instead")
    options = parser.parse_args()
    if options.previews:
        with projecting("pattern:testcard") as projection:
            print(json.dumps(time_previews(projection), indent=2))
        return 0
    if options.pairs < 2 or not options.seconds >= 1:
        parser.error("give at least 2 pairs of at least 1 s")
    if not options.chromium:
        parser.error("Chromium was not found. Give its path with --chromium")
    with projecting(options.source) as projection:
        if not options.equal_browser:
            yield_to_others()
        with browsing(options.chromium) as page:
            figures = compare(projection, page, options.pairs, options.seconds)
    met = figures["added_late_percent"] < GOAL_PERCENT and figures["open"]["previews_loaded"] > 0
    setup = {
        "machine": f"{platform.machine()}, {os.cpu_count()} cores, {platform.system()}",
        "source": options.source,
        "browser_priority": "normal" if options.equal_browser else "lowest",
        "periods": f"{options.pairs} pairs of {options.seconds:g} s",
    }
    goals = {"goals": {"previews shown, and under 1% more late frames": met}}
    print(json.dumps(setup | figures | goals, indent=2))
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
