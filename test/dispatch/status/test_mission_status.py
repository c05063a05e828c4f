"""What a mission's status makes of the purposes of steps."""

import pytest

from by_hand import Rig
from truck_fleet_planner.core.snapshot import Purpose, TaskKind
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.dispatch.views import Phase
from yards import mission, scenario

YARD = scenario("P1-a-D a-P2 a-P3", "y1@P2 y2@P3", "T@P1", missions=(mission("T", "D"),))
HAUL = Purpose(TaskKind.HAUL, "D", "T", "mT")


@pytest.mark.parametrize(("line", "purpose"), [("y1 P2 a", HAUL), ("y1 P2 a P1 +T", None)])
def test_a_truck_on_its_way_to_the_trailer_is_fetching(line, purpose):
    rig = Rig(YARD)
    rig.plan(line, purpose=purpose)
    assert (rig.mission("mT").phase, rig.mission("mT").truck) == (Phase.FETCHING, "y1")


def test_a_shunt_for_another_mission_is_not_shown_as_progress():
    rig = Rig(YARD)
    rig.plan("y1 P2 a P1 +T a P2 -T", purpose=Purpose(TaskKind.SHUNT, "P2", "T", "other"))
    rig.run("y1", 3)
    view = rig.mission("mT")
    assert (view.phase, view.reason) == (Phase.WAITING, "y1 takes T out of the way, to P2")


def test_a_purpose_outlives_the_planner(tmp_path):
    with Store(tmp_path / "yard.db") as store:
        rig = Rig(YARD, store)
        rig.plan("y1 P2 a P1 +T", purpose=HAUL)
    with Store(tmp_path / "yard.db") as store:
        rig.restart(store)
        assert (rig.mission("mT").phase, rig.mission("mT").truck) == (Phase.FETCHING, "y1")
        assert [step.purpose for step in rig.peek().committed] == [HAUL]
