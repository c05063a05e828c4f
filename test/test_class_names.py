import ast
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "truck_fleet_planner"
GENERATED = ("action", "msg", "srv")


def test_no_class_name_is_defined_twice_in_the_package():
    homes = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        if (module := path.relative_to(PACKAGE)).parts[0] not in GENERATED:
            for node in ast.parse(path.read_text(encoding="utf-8")).body:
                if isinstance(node, ast.ClassDef):
                    homes[node.name].append(str(module))
    assert "Scenario" in homes
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
