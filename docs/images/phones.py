"""Takes the picture of the driver's page, in the bundled mixed yard."""

from dataclasses import replace
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from benchmarks.browser import chromium
from served import Served, haul
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario

_WIDTH, _HEIGHT, _GAP = 360, 680, 16


def main() -> None:
    """Write the PNG."""
    mixed = load_scenario(find_scenario("mixed"))
    yard = replace(
        mixed,
        trucks=(replace(mixed.trucks[1], id="y1"),),
        trailers=mixed.trailers[:4],
        missions=(),
        events=(),
        start=datetime(2026, 3, 2, 9, 50, tzinfo=UTC),
    )
    with TemporaryDirectory() as folder, Served(f"{folder}/db", yard) as served, chromium() as web:
        served("POST /drivers/y1/duty", {"on_duty": True})
        served("POST /missions", haul())
        served("POST /missions", haul("m2", "T3", "parking"))
        served("POST /check-ins", {"id": "R1", "visit": "v1", "at": "in", "to": "D3"})
        served.pass_time(1)
        driver, visitor = (
            web.new_page(viewport={"width": _WIDTH, "height": _HEIGHT}) for _ in "12"
        )
        for page, truck in ((driver, "y1"), (visitor, "R1")):
            page.goto(served(f"POST /drivers/{truck}/link").json()["url"])
            page.wait_for_selector(".big")
        shots = [driver.screenshot()]
        driver.context.set_offline(True)
        driver.click(".big")
        driver.wait_for_selector(".big:enabled")
        shots += [driver.screenshot(), visitor.screenshot()]
    picture = Image.new("RGB", (3 * _WIDTH + 4 * _GAP, _HEIGHT + 2 * _GAP), "lightgrey")
    for index, shot in enumerate(shots):
        picture.paste(Image.open(BytesIO(shot)), (_GAP + index * (_WIDTH + _GAP), _GAP))
    picture.quantize(128).save(Path(__file__).parent / "driver.png", optimize=True)


if __name__ == "__main__":
    main()
