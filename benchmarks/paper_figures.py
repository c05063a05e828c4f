"""Our counterparts of the paper's figures 2 to 5."""

from collections import Counter
from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.model.plan import Do, Plan
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind

_TRUCK, _TRAILER, _GREY = "#f0705a", "#56b4e9", "#9aa3ad"
_NOTE = "The map and the start positions are our reconstruction."
_PAPER_ITERATION_STEPS = 8


def snapshots(scenario: Scenario, plan: Plan, steps: Sequence[int], title: str, path: Path) -> None:
    """Draw the yard at four steps."""
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    for axes, step in zip(figure.subplots(2, 2).flat, steps, strict=True):
        _draw_yard(axes, scenario)
        _draw_fleet(axes, scenario, plan, step * scenario.step_s)
        axes.set_title(f"k = {step}", fontsize=10)
    figure.suptitle(f"{title}. Trucks are red, trailers blue.")
    _save(figure, path)


def satisfaction(scenario: Scenario, runs: Mapping[str, Plan], path: Path) -> None:
    """Draw the share of requests that are done, marking every iteration of the paper's length."""
    figure = Figure(figsize=(6.5, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, run in runs.items():
        stops = check(scenario, run).stops
        done = np.sort([stop.ends_s / scenario.step_s for stop in stops if stop.ends_s is not None])
        steps = np.arange(done.max(initial=0) + _PAPER_ITERATION_STEPS)
        share = 100 * np.searchsorted(done, steps + 0.5) / len(stops)
        axes.plot(
            steps, share, "o-", drawstyle="steps-post", markevery=_PAPER_ITERATION_STEPS, label=name
        )
    axes.set(xlabel="step (a dot marks each of the paper's iterations)", ylabel="requests done, %")
    axes.set_title("Case 2, windows lifted")
    axes.legend(loc="lower right")
    _save(figure, path)


def times(seconds: Mapping[str, Mapping[str, float]], path: Path) -> None:
    """Draw the time of each method, given by case and then by method."""
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    for number, (case, by_method) in enumerate(seconds.items()):
        places = np.arange(len(by_method)) + 0.4 * number - 0.2
        axes.bar_label(axes.bar(places, list(by_method.values()), 0.4, label=case), fmt="%.1f")
        axes.set_xticks(range(len(by_method)), list(by_method))
    axes.set(ylabel="seconds", title="Time to plan, by method")
    axes.margins(y=0.12)
    axes.legend()
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    figure.supxlabel(_NOTE, fontsize=8, color="#555555")
    picture = BytesIO()
    figure.savefig(picture, dpi=90, format="png")
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.open(picture).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


def _draw_yard(axes: Axes, scenario: Scenario) -> None:
    nodes = scenario.yard.node
    for lane in scenario.yard.lanes:
        ends = nodes[lane.source], nodes[lane.target]
        axes.plot([end.x for end in ends], [end.y for end in ends], ".-", color=_GREY, zorder=1)
    for node in nodes.values():
        if node.kind is not Kind.ROAD:
            axes.text(
                node.x, node.y + 19, node.id, ha="center", fontsize=7, backgroundcolor="white"
            )
    axes.set_aspect("equal")
    axes.margins(0.1, 0.22)
    axes.set_axis_off()


def _draw_fleet(axes: Axes, scenario: Scenario, plan: Plan, time_s: float) -> None:
    trucks = {each.id: each.at for each in scenario.trucks}
    trailers = {each.id: each.at for each in scenario.trailers}
    actions = sorted(
        ((name, action) for name, each in plan.trucks.items() for action in each),
        key=lambda pair: pair[1].end_s,
    )
    hauled: dict[str, str | None] = {}
    for name, action in actions:
        if action.end_s <= time_s + scenario.step_s / 2:
            trucks[name] = action.target
            if action.do is not Do.DRIVE:
                hauled[name] = action.trailer if action.do is Do.HITCH else None
            elif trailer := hauled.get(name):
                trailers[trailer] = action.target
    for places, colour, rise in ((trucks, _TRUCK, -7), (trailers, _TRAILER, 7)):
        crowd, drawn = Counter(places.values()), Counter[str]()
        for name, where in places.items():
            node, shift = scenario.yard.node[where], drawn[where] - (crowd[where] - 1) / 2
            drawn[where] += 1
            box = {"facecolor": colour, "edgecolor": "none", "pad": 1.2}
            axes.text(
                node.x + 15 * shift,
                node.y + rise,
                name,
                ha="center",
                va="center",
                fontsize=7,
                bbox=box,
            )
