"""Tells the formats apart by their content and imports one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from truck_fleet_planner.formats.document import read_document
from truck_fleet_planner.formats.files import FilePath
from truck_fleet_planner.formats.layouts.draft import Draft, ImportOptions
from truck_fleet_planner.formats.layouts.lif import read_lif
from truck_fleet_planner.formats.layouts.nav2 import read_nav2
from truck_fleet_planner.formats.layouts.rmf import is_navigation_graph, read_rmf
from truck_fleet_planner.model.flaws import Flaw, FlawedInputError
from truck_fleet_planner.model.yard import Yard


@dataclass(frozen=True)
class Imported:
    """A yard, the format that it came from, and what was dropped or guessed on the way."""

    yard: Yard
    source_format: str
    notes: tuple[str, ...]


def import_layout(path: FilePath, options: ImportOptions) -> Imported:
    """Read a Nav2 route graph, an Open-RMF building or navigation graph, or a LIF file."""
    document = read_document(path)
    with document.locating():
        source_format, read = _recognise(document.data, options)
        draft = read(document.data, options)
        yard = draft.finish(options)
    return Imported(yard, source_format, tuple(draft.notes))


def _recognise(data: Any, options: ImportOptions) -> tuple[str, Callable[..., Draft]]:
    match data:
        case {"features": _} if options.level is None and options.graph is None:
            return "Nav2 route graph", read_nav2
        case {"features": _}:
            cause = "a Nav2 route graph has no levels or graphs to choose from"
        case {"layouts": _} | {"origins": _}:
            return "LIF layout", read_lif
        case {"levels": dict()}:
            graph = is_navigation_graph(data)
            return f"Open-RMF {'navigation graph' if graph else 'building'}", read_rmf
        case {"yard": _} | {"nodes": _, "lanes": _}:
            cause = "this is already a scenario or a yard, and needs no import"
        case _:
            cause = (
                "not a map that can be imported: it has neither `features` (Nav2 GeoJSON), "
                "`levels` (Open-RMF) nor `layouts` (LIF)"
            )
    raise FlawedInputError([Flaw((), cause)])
