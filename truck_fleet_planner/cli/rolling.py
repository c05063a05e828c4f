"""What `simulate` and `demo` share: the planner's options, and how a run ends."""

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

from truck_fleet_planner.check.printing import print_verdict
from truck_fleet_planner.cli.inputs import add_csv_argument, write_csv
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.options import MODELS, POLICIES, RollingOptions

_LINES_SHOWN = 10


def add_rolling_arguments(parser: ArgumentParser) -> None:
    """Add the options of the rolling planner."""
    usual, group = RollingOptions(), parser.add_argument_group("planner")
    add = group.add_argument
    add("--config", metavar="FILE", help="the node's parameter file; the flags below win over it")
    add("--model", choices=MODELS, help="the lane- or move-level MILP (default: by yard size)")
    add(
        "--policy",
        choices=POLICIES,
        help="greedy packs tours without a solver, and the other two are simple rules: "
        "nearest sends the nearest truck to the oldest haul, baseline to the nearest haul "
        f"(default: {usual.policy})",
    )
    add("--solver", help=f"a CVXPY mixed-integer solver (default: {usual.solver})")
    add(
        "--time-limit",
        dest="time_limit_s",
        metavar="S",
        type=float,
        help=f"wall seconds for the solver in each replan (default: {usual.time_limit_s})",
    )
    add("--horizon", dest="horizon_steps", metavar="STEPS", type=int, help="the lane-level window")
    add(
        "--progress",
        action=BooleanOptionalAction,
        help="the cost-to-go term (default: on)",
    )


def rolling_options(arguments: Namespace) -> RollingOptions:
    """Return the options that the flags give, or else the parameter file, or else the defaults."""
    from truck_fleet_planner.cli.config import read_config

    given = vars(arguments)
    flags = {name: given[name] for name in vars(RollingOptions()) if given.get(name) is not None}
    if arguments.config is None:
        return RollingOptions(**flags)
    return replace(read_config(arguments.config, skip=flags), **flags)


def add_ending_arguments(parser: ArgumentParser) -> None:
    """Add the options for what a run writes."""
    parser.add_argument("-o", "--output", metavar="RUN", type=Path, help="write the record as JSON")
    page = parser.add_mutually_exclusive_group()
    page.add_argument(
        "--report",
        metavar="PAGE.html",
        type=Path,
        help="where to write the replay page (default: beside RUN, or in a temporary folder)",
    )
    page.add_argument("--no-report", action="store_true", help="write no replay page")
    add_csv_argument(parser)


def check_outputs(arguments: Namespace) -> None:
    """Refuse a path that cannot be written before the run, and not after it."""
    from truck_fleet_planner.formats.files import check_writable

    for path in filter(None, (arguments.output, arguments.report)):
        check_writable(path)


def finish_run(arguments: Namespace, scenario: Scenario, record: Plan) -> int:
    """Write a run's files, print its summary, and return the exit status."""
    from truck_fleet_planner.check.judge import check
    from truck_fleet_planner.formats.plan import save_plan

    if arguments.output:
        save_plan(record, arguments.output)
    verdict = check(scenario, record)
    print_verdict(scenario, verdict)
    for name, value in _planning_figures(record):
        print(f"{name:<14} {value}")
    write_csv(arguments, scenario, verdict)
    if arguments.output:
        print(f"{'Record':<14} {arguments.output}")
    if not arguments.no_report:
        from truck_fleet_planner.report.page import write_page

        title = Path(str(arguments.scenario)).stem
        page = _page_path(arguments, title)
        write_page(scenario, record, page, title=title, verdict=verdict)
        print(f"{'Replay':<14} {page}")
    print_troubles(record)
    return 0 if verdict.passed and record.status is Status.FINISHED else 1


def print_troubles(record: Plan) -> None:
    """Say why a run did not do all that it was asked."""
    lines = [
        f"{note['id']} {fate}: {note['reason']}"
        for key, fate in (
            ("refused_missions", "was refused"),
            ("failed_missions", "failed"),
            ("failed_formulas", "failed"),
        )
        for note in record.extra.get(key, ())
    ]
    if len(lines) > _LINES_SHOWN:
        lines[_LINES_SHOWN:] = [f"and {len(lines) - _LINES_SHOWN} more, which the record lists"]
    if "stalled" in record.extra:
        lines.append(f"The run stopped because {record.extra['stalled']}")
    sys.stdout.flush()
    for line in lines:
        print(line, file=sys.stderr)


def _planning_figures(record: Plan) -> Iterator[tuple[str, str]]:
    stats = record.stats
    if times_s := stats.get("replan_s"):
        models = ", ".join(f"{count} by {name}" for name, count in stats.get("models", {}).items())
        figures = f"median {median(times_s):.3f} s, worst {max(times_s):.3f} s"
        yield "Replans", f"{models or len(times_s)}; {figures}"
    if stats.get("cut_short"):
        yield "Cut short", f"{stats['cut_short']} by the time limit, so a rerun may differ"
    causes = sorted(stats.get("fallbacks", {}).items(), key=lambda each: -each[1])
    for cause, count in causes[:_LINES_SHOWN]:
        yield "Fallback", f"{count} x {cause}"
    if rest := sum(count for _, count in causes[_LINES_SHOWN:]):
        yield "Fallback", f"{rest} more, which the record lists"


def _page_path(arguments: Namespace, title: str) -> Path:
    from tempfile import mkdtemp

    record: Path | None = arguments.output
    if arguments.report:
        return Path(arguments.report)
    if record and record.is_file() and record.suffix != ".html":
        return record.with_suffix(".html")
    return Path(mkdtemp(prefix="truck-fleet-planner-")) / f"{title}.html"
