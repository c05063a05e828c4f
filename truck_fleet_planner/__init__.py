"""Plans and runs the electric tractors of a warehouse yard. `__all__` is the public API."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.model.attributes import Attributes, Selector
from truck_fleet_planner.model.duty import Break, Shift
from truck_fleet_planner.model.events import (
    Amend,
    Breakdown,
    Cancel,
    CloseLane,
    Correct,
    Enact,
    Expect,
    HoldDock,
    OffDuty,
    OutOfService,
    Pause,
    ReleaseStop,
    ReleaseTrailer,
    Remove,
    Submit,
    Withdraw,
)
from truck_fleet_planner.model.fleet import Driver, Return, Trailer, Truck
from truck_fleet_planner.model.formula import (
    Always,
    And,
    At,
    Constant,
    Count,
    Eventually,
    Formula,
    Not,
    Or,
    Present,
    Until,
)
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Action, Do, Plan, Presence, Status
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Handling, Scenario, Tariff
from truck_fleet_planner.model.yard import ExclusiveGroup, Kind, Lane, Node, Only, Yard

if TYPE_CHECKING:
    from truck_fleet_planner.api import plan
    from truck_fleet_planner.check.judge import check as check_plan
    from truck_fleet_planner.check.verdict import Verdict
    from truck_fleet_planner.formats.plan import load_plan, save_plan
    from truck_fleet_planner.formats.scenario import load_scenario, save_scenario
    from truck_fleet_planner.mtl.parser import parse_formula
    from truck_fleet_planner.mtl.syntax import horizon_s
    from truck_fleet_planner.planning.one_shot import Weights
    from truck_fleet_planner.planning.options import RollingOptions
    from truck_fleet_planner.planning.weights import RollingWeights
    from truck_fleet_planner.sim.run import simulate

# The generated msg and srv packages may be installed apart from these sources.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "Action", "Always", "Amend", "And", "At", "Attributes", "Break", "Breakdown", "Cancel",
    "CloseLane", "Constant", "Correct", "Count", "Do", "Driver", "Enact", "Eventually",
    "ExclusiveGroup", "Expect", "Formula", "Handling", "HoldDock", "InputError", "Kind", "Lane",
    "Mission", "Node", "Not", "OffDuty", "Only", "Or", "OutOfService", "Pause", "Plan",
    "PlannerError", "Presence", "Present", "ReleaseStop", "ReleaseTrailer", "Remove", "Return",
    "RollingOptions", "RollingWeights", "Scenario", "Selector", "Shift", "SiteRule", "Status",
    "Stop", "Submit", "Tariff", "Trailer", "Truck", "Until", "Verdict", "Weights", "Withdraw",
    "Yard", "check_plan", "horizon_s", "load_plan", "load_scenario", "parse_formula", "plan",
    "save_plan", "save_scenario", "simulate",
]  # fmt: skip

# Imported on first use, so that reading and checking files never loads a solver.
_LAZY = {
    "RollingOptions": "planning.options:RollingOptions",
    "RollingWeights": "planning.weights:RollingWeights",
    "Verdict": "check.verdict:Verdict",
    "Weights": "planning.one_shot:Weights",
    "check_plan": "check.judge:check",
    "horizon_s": "mtl.syntax:horizon_s",
    "load_plan": "formats.plan:load_plan",
    "load_scenario": "formats.scenario:load_scenario",
    "parse_formula": "mtl.parser:parse_formula",
    "plan": "api:plan",
    "save_plan": "formats.plan:save_plan",
    "save_scenario": "formats.scenario:save_scenario",
    "simulate": "sim.run:simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, _, attribute = _LAZY[name].partition(":")
    return getattr(import_module(f"{__name__}.{module}"), attribute)
