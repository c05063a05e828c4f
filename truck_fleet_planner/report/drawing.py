"""Draws a yard with its names, kinds and lane directions."""

import io
import warnings
from collections import defaultdict
from math import sqrt
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.files import FilePath, write_whole
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, Node, Yard
from truck_fleet_planner.report.geometry import close_gap_m, gaps_m

Point = tuple[float, float]

_FORMATS = ("svg", "png", "pdf")
_MARKS = {  # Shape, colour and area. The colours are Okabe and Ito's, told apart by most eyes.
    Kind.ROAD: ("o", "#6b7684", 14),
    Kind.DOCK: ("s", "#0072b2", 50),
    Kind.PARKING: ("D", "#56b4e9", 26),
    Kind.ARRIVAL: ("v", "#e69f00", 80),
    Kind.DEPARTURE: ("^", "#cc79a7", 80),
    Kind.CHARGER: ("P", "#009e73", 80),
}
_FONT_PT = 7
_LETTER_PT = 0.65 * _FONT_PT
_NODE_GAP_PT = 11
"""The space that close nodes need for their marks and names to stay apart."""
_LEAST_SIDE_PT, _MOST_SIDE_PT = 700, 14_000
_MARGIN_PT = 90
_MOST_PIXELS = 40e6


def draw_yard(scenario: Scenario, path: FilePath) -> None:
    """Write an SVG, PNG or PDF picture, as large as it takes for the names to be legible."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise InputError(f"{path}: a drawing's name must end in .svg, .png or .pdf")
    yard = scenario.yard
    spots: dict[Point, list[Node]] = defaultdict(list)
    for node in yard.nodes:
        spots[node.x, node.y].append(node)
    gaps = gaps_m(list(spots))

    picture = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, axes, scale = _canvas(np.array(list(spots), dtype=float), close_gap_m(gaps))
        _draw_lanes(axes, yard, scale)
        _draw_nodes(axes, yard)
        _draw_names(axes, yard, spots, gaps * scale)
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=7, frameon=False, fontsize=_FONT_PT + 1
        )
        dpi = min(144, sqrt(_MOST_PIXELS / figure.get_size_inches().prod()))
        figure.savefig(picture, format=suffix, dpi=dpi)
    write_whole(path, picture.getvalue())


def _canvas(points: np.ndarray, close_m: float) -> tuple[Figure, Axes, float]:
    """Return a figure, its axes in metres, and its scale in points per metre."""
    low, high = points.min(axis=0), points.max(axis=0)
    side_m = float((high - low).max()) or 1.0
    scale = float(np.clip(_NODE_GAP_PT / close_m, _LEAST_SIDE_PT / side_m, _MOST_SIDE_PT / side_m))
    inner = np.maximum((high - low) * scale + 2 * _MARGIN_PT, (_LEAST_SIDE_PT, 0))
    outer = inner + _MARGIN_PT
    figure = Figure(figsize=tuple(outer / 72))
    left, bottom = 0.6 * _MARGIN_PT / outer
    axes = figure.add_axes((left, bottom, *(inner / outer)))
    first, last = ((low + high + side * inner / scale) / 2 for side in (-1, 1))
    axes.set(xlim=(first[0], last[0]), ylim=(first[1], last[1]), xlabel="x (m)", ylabel="y (m)")
    axes.tick_params(labelsize=_FONT_PT)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes, scale


def _draw_lanes(axes: Axes, yard: Yard, scale: float) -> None:
    def strokes(oneway: bool) -> list[np.ndarray]:
        lanes = [lane for lane in yard.lanes if lane.oneway == oneway]
        return [np.array(yard.points(lane.source, lane.target), dtype=float) for lane in lanes]

    axes.add_collection(LineCollection(strokes(False), colors="#b4bcc6", linewidths=0.7))
    oneway = strokes(True)
    pieces = np.array([line[len(line) // 2 - 1 :][:2] for line in oneway]).reshape(-1, 2, 2)
    middles, along = pieces.mean(axis=1), pieces[:, 1] - pieces[:, 0]
    along *= 3 / scale / np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
    across = along[:, ::-1] * (1, -1)
    arrowheads = np.stack([middles - along + across, middles + along, middles - along - across], 1)
    axes.add_collection(LineCollection([*oneway, *arrowheads], colors="#4a5563", linewidths=1.1))


def _draw_nodes(axes: Axes, yard: Yard) -> None:
    for kind, (marker, colour, area) in _MARKS.items():
        if nodes := [node for node in yard.nodes if node.kind is kind]:
            xs, ys = [node.x for node in nodes], [node.y for node in nodes]
            axes.scatter(xs, ys, area, colour, marker=marker, label=kind.value, zorder=3)


def _draw_names(
    axes: Axes, yard: Yard, spots: dict[Point, list[Node]], gaps_pt: np.ndarray
) -> None:
    """Name each spot on the side away from its lanes, upright where its neighbours are close."""
    pull: dict[str, float] = defaultdict(float)
    for lane in yard.lanes:
        rise = yard.node[lane.target].y - yard.node[lane.source].y
        pull[lane.source] += rise
        pull[lane.target] -= rise
    for (point, nodes), gap_pt in zip(spots.items(), gaps_pt, strict=True):
        name = ", ".join(map(_caption, nodes))
        on_road, below = nodes[0].kind is Kind.ROAD, pull[nodes[0].id] > 0
        axes.annotate(
            name,
            point,
            (3 if on_road else 0, -7 if below else 7),
            textcoords="offset points",
            rotation=90 if gap_pt < min(len(name) * _LETTER_PT, 4 * _NODE_GAP_PT) else 0,
            horizontalalignment="left" if on_road else "center",
            verticalalignment="top" if below else "bottom",
            fontsize=_FONT_PT,
            color="#5b6675" if on_road else "#17202b",
            annotation_clip=False,
        )


def _caption(node: Node) -> str:
    words = [node.id, *(f"[{label}]" for label in node.labels)]
    if node.capacity > 1:
        words.append(f"({node.capacity})")
    # SVG cannot hold control characters.
    return "".join(letter if letter.isprintable() else "?" for letter in " ".join(words))
