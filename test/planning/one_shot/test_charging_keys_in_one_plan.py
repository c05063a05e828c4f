"""One optimal plan is refused only if it needs what its batteries do not model."""

import pytest

from truck_fleet_planner import Handling, InputError, check_plan, plan
from yards import mission, scenario, truck, yard


def site(soc, plug_s=0, power_kw=None):
    layout = yard("C-a-P a-D", power_kw=power_kw)
    fleet = [truck("y", "C", soc=soc)]
    return scenario(layout, fleet, "T@P", [mission("T", "D")], handling=Handling(plug_s=plug_s))


@pytest.mark.parametrize("case", [site(0.9, 60, 100), site(0.1, power_kw=360)])
def test_keys_that_cannot_bind_leave_the_plan_optimal(case):
    best = plan(case)
    verdict = check_plan(case, best)
    assert (best.status, verdict.ok, verdict.on_time_stops) == ("optimal", True, 1)


@pytest.mark.parametrize("method", ["full", "partial"])
@pytest.mark.parametrize(
    ("case", "key"),
    [(site(0.1, plug_s=600), "handling.plug_s"), (site(0.1, power_kw=1), "yard.power_kw")],
)
def test_keys_that_may_bind_are_refused_by_name(case, key, method):
    with pytest.raises(InputError, match=f"{key}: a truck may have to charge"):
        plan(case, method=method, time_limit_s=10)
