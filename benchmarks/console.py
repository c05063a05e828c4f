"""The hub under `serve`, with no console and then with 50, of which one is a real browser.

In both runs a door is held and freed in turn. Takes about 13 minutes.
"""

import argparse
import os
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import cycle
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from threading import Event
from time import sleep, time

import httpx
from numpy import percentile
from playwright.sync_api import Browser, Page

from benchmarks.browser import LAPTOP, chromium
from benchmarks.machine import describe
from benchmarks.serving import ServedYard
from benchmarks.tables import print_table
from truck_fleet_planner.dispatch.storage.tokens import Role
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind

_NICE = 19
_TITLES = (
    "Consoles", "Replans", "Replan: median, p95", "Changes", "On screen: median, p95, worst",
    "Map frames a second: median, p5", "Page's heap: start, end",
)  # fmt: skip
# A task that is queued in an animation frame runs once that frame has been painted.
_WATCH = """() => {
  Object.assign(window, { shownAt: [], drawnAt: [] });
  let held = false;
  new MutationObserver(() => {
    if (held === Boolean(document.querySelector(".closures li"))) return;
    held = !held;
    requestAnimationFrame(() => setTimeout(() => shownAt.push(Date.now() / 1000)));
  }).observe(document.querySelector("main"), { childList: true, subtree: true });
  const context = document.getElementById("map").getContext("2d"), clear = context.clearRect;
  context.clearRect = (...area) => {
    drawnAt.push(document.timeline.currentTime);
    clear.apply(context, area);
  };
}"""


def main() -> None:
    """Run both trials and print their figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="hub")
    parser.add_argument("--consoles", type=int, default=50)
    parser.add_argument("--speed", type=float, default=2.0)
    parser.add_argument("--warm-up", type=float, default=2.0, help="yard minutes, not measured")
    parser.add_argument("--minutes", type=float, default=9.0, help="of yard time")
    options = parser.parse_args()
    scenario = load_scenario(find_scenario(options.scenario))
    trials = [_trial(scenario, consoles, options) for consoles in (0, options.consoles)]
    print_table(_TITLES, [row for _, row in trials])
    print(f"Replan p95 grows by {trials[1][0] / trials[0][0] - 1:+.0%}.")
    print(f"Chromium without a GPU, on the planner's machine: {describe()}")


def _trial(scenario: Scenario, consoles: int, options: argparse.Namespace) -> tuple[float, list]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        yard = stack.enter_context(ServedYard(scenario, folder, options.speed))
        yard.wait_until(60 * options.warm_up)
        pool, over = stack.enter_context(ThreadPoolExecutor(max(1, consoles))), Event()
        stack.callback(over.set)
        clients = (yard.client(f"console {number}", Role.VIEWER) for number in range(1, consoles))
        streams = [pool.submit(_listen, client, over) for client in clients]
        if consoles:
            page = _giving_way(stack.enter_context(chromium())).new_page(viewport=LAPTOP)
            yard.sign_in(page)
            heap = _heap(page)
            page.evaluate(_WATCH)
        before = len(_replans_s(yard))
        until_s = yard.call("GET /yard")["now_s"] + 60 * options.minutes
        sent_at = _change_a_door(yard, scenario, until_s)
        on_screen = [*_on_screen(page, sent_at), f"{heap}, {_heap(page)}"] if consoles else [""] * 3
        over.set()
        for stream in streams:
            stream.result()
        replans_s = _replans_s(yard)[before:]
    median_s, p95_s = percentile(replans_s, [50, 95])
    took = f"{median_s:.3f}, {p95_s:.3f} s"
    return p95_s, [consoles, len(replans_s), took, len(sent_at), *on_screen]


def _giving_way(browser: Browser) -> Browser:
    """Let it have only spare processor time, as a real console is on another machine."""
    for process in browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")[
        "processInfo"
    ]:
        os.setpriority(os.PRIO_PROCESS, process["id"], _NICE)
        # Where Linux shares the cores out by session, that is the only priority that counts.
        with suppress(OSError):
            Path(f"/proc/{process['id']}/autogroup").write_text(str(_NICE))
    return browser


def _listen(client: httpx.Client, over: Event) -> None:
    """Read all that a console does."""
    with client, client.stream("GET", "/events?topics=all") as stream:
        if not any(over.is_set() for _ in stream.raise_for_status().iter_raw()):
            raise SystemExit("the server ended a stream")


def _change_a_door(yard: ServedYard, scenario: Scenario, until_s: float) -> list[float]:
    """Return when each command was sent. Their gaps are uneven, so as not to beat with the feed."""
    door = next(node.id for node in reversed(scenario.yard.nodes) if node.kind is Kind.DOCK)
    sent_at, gaps, holds = [], Random(0), cycle((True, False))
    while yard.call("GET /yard")["now_s"] < until_s:
        sleep(gaps.uniform(0.5, 1.5))
        sent_at.append(time())
        yard.call(f"PATCH /doors/{door}", {"held": next(holds)})
        sleep(2)
    return sent_at


def _on_screen(page: Page, sent_at: list[float]) -> list[str]:
    shown_at, frames_ms = page.evaluate("[shownAt, drawnAt.splice(0)]")
    delays_s = [shown - sent for sent, shown in zip(sent_at, shown_at, strict=True)]
    drawn = Counter(int(frame_ms // 1000) for frame_ms in set(frames_ms))
    rates = [drawn[second] for second in range(min(drawn) + 1, max(drawn))]
    return [
        ", ".join(f"{delay_s:.2f} s" for delay_s in percentile(delays_s, [50, 95, 100])),
        ", ".join(f"{rate:.0f}" for rate in percentile(rates, [50, 5])),
    ]


def _heap(page: Page) -> str:
    session = page.context.new_cdp_session(page)
    session.send("HeapProfiler.collectGarbage")
    return f"{session.send('Runtime.getHeapUsage')['usedSize'] / 1e6:.1f} MB"


def _replans_s(yard: ServedYard) -> list[float]:
    return yard.call("GET /export")["items"][-1]["record"]["stats"]["replan_s"]


if __name__ == "__main__":
    main()
