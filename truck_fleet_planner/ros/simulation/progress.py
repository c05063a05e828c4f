"""Shows how a played scenario goes."""

import sys

from tqdm import tqdm

from truck_fleet_planner import msg
from truck_fleet_planner.dispatch.views import Phase, RulePhase
from truck_fleet_planner.ros.wire.client import PlannerClient


class MissionLines:
    """A line for each change of a mission's or a rule's phase, above a bar on a terminal."""

    def __init__(self, missions: int) -> None:
        layout = "{n}/{total} missions |{bar}| {desc}"
        self._bar = tqdm(total=missions, bar_format=layout, leave=False, disable=None)
        self._shown: msg.MissionStates | None = None
        self._phases: dict[str, str] = {}
        self._rule_phases: dict[str, str] = {}

    def show(self, client: PlannerClient, now_s: float) -> None:
        """Say what has changed since the last call."""
        self._show_missions(client.states)
        self._show_rules(client.heard("rules", msg.RuleStates), now_s)

    def say(self, line: str) -> None:
        """Print a line at once."""
        self._bar.write(line)
        sys.stdout.flush()

    def _show_missions(self, states: msg.MissionStates | None) -> None:
        if states is None or states is self._shown:
            return
        self._shown = states
        for mission in states.missions:
            if self._phases.get(mission.id) != mission.phase:
                self._phases[mission.id] = mission.phase
                self.say(f"{states.now_s:7.0f} s  {_describe(mission)}")
                self._bar.update(Phase(mission.phase).over)
        self._bar.set_description_str(f"{states.now_s:.0f} s")

    def _show_rules(self, states: msg.RuleStates | None, now_s: float) -> None:
        for rule in states.rules if states else ():
            if self._rule_phases.get(rule.id, RulePhase.KEPT) != rule.phase:
                self._rule_phases[rule.id] = rule.phase
                why = f": {rule.reason}" if rule.reason else ""
                self.say(f"{now_s:7.0f} s  rule {rule.id}  {rule.phase}{why}")

    def close(self) -> None:
        """Remove the bar."""
        self._bar.close()


def _describe(mission: msg.MissionState) -> str:
    who = f" by {mission.truck}" if mission.truck else ""
    why = f": {mission.reason}" if mission.reason else ""
    return f"{mission.id}  {mission.phase}  {mission.trailer}{who}{why}"
