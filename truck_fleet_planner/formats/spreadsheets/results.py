"""Writes what became of each stop as a CSV table."""

import csv
import io
import re
import unicodedata
from datetime import datetime

from truck_fleet_planner.check.verdict import StopResult, Verdict
from truck_fleet_planner.formats.files import FilePath, write_whole
from truck_fleet_planner.formats.times import moment_of
from truck_fleet_planner.model.scenario import Scenario

_COLUMNS = (
    "mission", "stop", "trailer", "to", "node", "result",
    "priority", "ready_s", "latest_s", "served_s", "wait_s",
)  # fmt: skip


def save_results(scenario: Scenario, verdict: Verdict, path: FilePath) -> None:
    """Write a row for each stop, with clock times too if the scenario has a start."""
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow((*_COLUMNS, "served_at") if scenario.start else _COLUMNS)
    writer.writerows(_row(stop, scenario.start) for stop in verdict.stops)
    write_whole(path, table.getvalue().encode("utf-8-sig"))  # Excel needs the mark for accents.


def _row(stop: StopResult, start: datetime | None) -> list[str]:
    result = "on time" if stop.on_time else "late" if stop.served else "not served"
    names = (stop.mission, str(stop.index + 1), stop.trailer, stop.place, stop.node or "", result)
    numbers = (stop.priority, stop.ready_s, stop.latest_s, stop.served_s, stop.wait_s)
    row = [*map(_inert, names), *map(_number, numbers)]
    if start:
        served_at = None if stop.served_s is None else moment_of(round(stop.served_s), start)
        row.append(f"{served_at:%Y-%m-%d %H:%M:%S}" if served_at else "")
    return row


def _number(value: float | None) -> str:
    return "" if value is None else f"{round(value, 3) + 0.0:.3f}".rstrip("0").rstrip(".")


def _inert(text: str) -> str:
    """Put an apostrophe wherever a spreadsheet could take what follows for a formula.

    That is at the start, and after each character at which some locale splits cells.
    """
    return "".join(
        f"'{piece}" if re.match(r'[\s"]*[-=+@]', unicodedata.normalize("NFKC", piece)) else piece
        for piece in re.split(r"(?<=[;,\t\r\n])", text)
    )
