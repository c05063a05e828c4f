"""Says what the nodes of an imported map are for, by their names."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from truck_fleet_planner.errors import InputError, did_you_mean
from truck_fleet_planner.formats.files import FilePath
from truck_fleet_planner.formats.records import Record
from truck_fleet_planner.formats.spreadsheets.sheets import Column, read_table
from truck_fleet_planner.formats.values import AnyCaseKind, Count, Name, Positive, read_kind
from truck_fleet_planner.model.yard import Kind, Node

_COLUMNS = (
    Column("name", required=True, synonyms=("id", "node", "pattern")),
    Column("kind", required=True),
    Column("capacity", numeric=True),
    Column("labels", synonyms=("label",)),
    Column("charge_kw", numeric=True),
)


class KindRule(Record):
    """What the nodes are whose id or label matches `name`, a shell pattern in any letter case."""

    name: Name
    kind: AnyCaseKind
    capacity: Count | None = None
    labels: str = ""
    """Separated by spaces or commas."""
    charge_kw: Positive | None = None

    def matches(self, node: Node) -> bool:
        """Tell whether the rule is about a node."""
        pattern = self.name.casefold()
        names = [name.casefold() for name in (node.id, *node.labels)]
        return pattern in names or any(fnmatchcase(name, pattern) for name in names)

    def apply(self, node: Node) -> Node:
        """Return the node as the rule has it."""
        labels = self.labels.replace(",", " ").replace(";", " ").split()
        return replace(
            node,
            kind=self.kind,
            capacity=self.capacity or node.capacity,
            labels=tuple(dict.fromkeys((*node.labels, *labels))),
            charge_kw=(self.charge_kw or node.charge_kw) if self.kind is Kind.CHARGER else 0.0,
        )


def parse_rule(text: str) -> KindRule:
    """Read a rule written as PATTERN=KIND."""
    pattern, _, kind = text.rpartition("=")
    try:
        if not pattern.strip():
            raise ValueError("write PATTERN=KIND, such as 'door*=dock'")
        return KindRule.read({"name": pattern, "kind": read_kind(kind)})
    except ValueError as error:
        raise InputError(f"--kind {text!r} (PATTERN=KIND): {error}") from None


def load_rules(path: FilePath) -> list[KindRule]:
    """Read a table with a rule in each row."""
    rules = []
    for row in read_table(path, "kinds", _COLUMNS):
        with row.locating():
            rules.append(KindRule.read(row.cells))
    return rules


def apply_rules(rules: Sequence[KindRule], nodes: list[Node], notes: list[str]) -> list[Node]:
    """Apply rules in order, so that a later one overrides, and note those that match nothing."""
    for rule in rules:
        if not any(map(rule.matches, nodes)):
            hint = did_you_mean(rule.name, (node.id for node in nodes))
            notes.append(f"no node matches {rule.name!r}{hint}")
        nodes = [rule.apply(node) if rule.matches(node) else node for node in nodes]
    return nodes
