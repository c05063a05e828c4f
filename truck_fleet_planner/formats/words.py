"""Rules and attributes from the loose words of a command line or a service request."""

from collections.abc import Iterable

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.flaws import within
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.mtl.parser import parse_formula, parse_selector


def read_rule(name: str, always: str, each: str = "") -> SiteRule:
    """Read a rule from its formula and its selector, which is empty if it has none."""
    with within("always"):
        formula = parse_formula(always)
    with within("each"):
        return SiteRule(name, formula, parse_selector(each) if each else None)


def read_assignments(words: Iterable[str]) -> Attributes:
    """Read attributes from words such as `load=full`."""
    pairs = []
    for word in words:
        key, _, value = (part.strip() for part in word.partition("="))
        if not (key and value):
            raise InputError(f"{word!r} is not an attribute such as load=full")
        pairs.append((key, value))
    return attributes_of(pairs)


def attributes_of(pairs: Iterable[tuple[str, str]]) -> Attributes:
    """Return attributes from keys and values, refusing a key that comes twice."""
    values: dict[str, str] = {}
    for key, value in pairs:
        if key in values:
            raise InputError(f"the attribute {key!r} is given twice")
        values[key] = value
    return Attributes(values)


def is_selector(word: str) -> bool:
    """Whether a word is meant as a selector. An id in braces, such as a GUID, has no colon."""
    return word.startswith("{") and (":" in word or not word.strip("{ }"))
