"""Formulas as text."""

import json
import re
from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.formula import (
    Always,
    And,
    At,
    Constant,
    Eventually,
    Formula,
    Not,
    Or,
    Until,
)

MAX_DEPTH = 64
MAX_LENGTH = 100_000

_BARE_NAME = r'[^\s,()"]+'
_GRAMMAR = rf"""
?implication: disjunction | disjunction "->" implication -> implies
?disjunction: conjunction ("|" conjunction)*
?conjunction: until ("&" until)*
?until: unary | unary "U" interval until
?unary: "!" unary -> negation
      | "G" interval unary -> always
      | "F" interval unary -> eventually
      | "true" -> true
      | "false" -> false
      | "at" "(" name "," name ")" -> at
      | "r" "(" name "," NUMBER "," name ")" -> request
      | "(" implication ")"
interval: "[" NUMBER "," NUMBER "]"
?name: NAME | QUOTED
NAME: /{_BARE_NAME}( +{_BARE_NAME})*/
QUOTED: /"(\\.|[^"\\])*"/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
%ignore /\s+/
"""
_DESCRIPTIONS = {
    "NAME": "a name",
    "QUOTED": "a name",
    "NUMBER": "a number of seconds, 0 or more",
    "$END": "the end",
}
_OR, _AND, _UNTIL, _UNARY = range(4)


def parse_formula(text: str) -> Formula:
    """Read a formula, or raise an `InputError` that points at the column."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    reading = _parser().parse_interactive(text)
    try:
        reading.exhaust_lexer()
    except (UnexpectedToken, UnexpectedCharacters) as error:
        position = error.pos_in_stream or 0
        found = re.split(r"(?<=.)(?:\b|\s)", text[position : position + 20])[0]
        cause = f"expected {_describe(reading.accepts())}, not {found!r}"
        raise _error(text, position, cause) from None
    if "$END" not in (expected := reading.accepts()):
        cause = f"the formula ends too soon: expected {_describe(expected)}"
        raise _error(text, len(text.rstrip()), cause)
    return _build(reading.feed_eof(), text, depth=1)


def format_formula(formula: Formula) -> str:
    """Write a formula as text that `parse_formula` reads back."""
    return _format(formula, _OR)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="implication", parser="lalr", propagate_positions=True)


def _describe(terminals: set[str]) -> str:
    words = {
        _DESCRIPTIONS.get(name) or repr(_parser().get_terminal(name).pattern.value)
        for name in terminals
    }
    return " or ".join(sorted(words))


def _error(text: str, position: int, cause: str) -> InputError:
    line_start = text.rfind("\n", 0, position) + 1
    line = text.count("\n", 0, position) + 1
    place = f"line {line}, " * (line > 1) + f"column {position - line_start + 1}"
    start = max(line_start, position - 60)
    excerpt = text[start : position + 30].split("\n")[0].replace("\t", " ")
    return InputError(f"{place}: {cause}\n  {excerpt}\n  {' ' * (position - start)}^")


def _build(tree: Tree[Token], text: str, depth: int) -> Formula:
    if depth > MAX_DEPTH:
        cause = f"the formula is nested more than {MAX_DEPTH} deep"
        raise _error(text, getattr(tree.meta, "start_pos", 0), cause)
    words = [child for child in tree.children if isinstance(child, Token)]
    parts: list[Formula] = []
    bounds = (0.0, 0.0)
    for child in tree.children:
        if isinstance(child, Tree) and child.data == "interval":
            bounds = _interval(child, text)
        elif isinstance(child, Tree):
            parts.append(_build(child, text, depth + 1))
    if words:
        atom = At(_name(words[0], text), _name(words[-1], text))
        return atom if tree.data == "at" else Always(0.0, _seconds(words[1], text), atom)
    return _connect(tree.data, bounds, parts)


def _connect(rule: str, bounds: tuple[float, float], parts: list[Formula]) -> Formula:
    match rule:
        case "negation":
            return Not(parts[0])
        case "always":
            return Always(*bounds, parts[0])
        case "eventually":
            return Eventually(*bounds, parts[0])
        case "until":
            return Until(*bounds, parts[0], parts[1])
        case "conjunction":
            return And(tuple(parts))
        case "disjunction":
            return Or(tuple(parts))
        case "implies":
            return Or((Not(parts[0]), parts[1]))
    return Constant(rule == "true")


def _interval(tree: Tree[Token], text: str) -> tuple[float, float]:
    first, last = (_seconds(word, text) for word in tree.children if isinstance(word, Token))
    if first > last:
        cause = f"the interval [{_number(first)},{_number(last)}] ends before it begins"
        raise _error(text, tree.meta.start_pos, cause)
    return first, last


def _seconds(word: Token, text: str) -> float:
    if float(word) > 1e12:
        raise _error(text, word.start_pos or 0, f"{word[:20]} s is too long a time")
    return float(word)


def _name(word: Token, text: str) -> str:
    try:
        return str(json.loads(word) if word.type == "QUOTED" else word)
    except ValueError:
        raise _error(text, word.start_pos or 0, f"{word} is not a JSON string") from None


def _format(formula: Formula, context: int) -> str:
    """Bracket the text if it binds more loosely than its context needs."""
    binding = _UNARY
    match formula:
        case Constant(value):
            text = "true" if value else "false"
        case At(trailer, place):
            text = f"at({_quote(trailer)}, {_quote(place)})"
        case Always(0, stay_s, At(trailer, place)):
            text = f"r({_quote(trailer)}, {_number(stay_s)}, {_quote(place)})"
        case Not(part):
            text = f"!{_format(part, _UNARY)}"
        case Always(from_s, to_s, part) | Eventually(from_s, to_s, part):
            letter = "G" if isinstance(formula, Always) else "F"
            text = f"{letter}[{_number(from_s)},{_number(to_s)}] {_format(part, _UNARY)}"
        case Until(from_s, to_s, hold, goal):
            binding, operator = _UNTIL, f"U[{_number(from_s)},{_number(to_s)}]"
            text = f"{_format(hold, _UNARY)} {operator} {_format(goal, _UNTIL)}"
        case And(parts):
            binding, text = _AND, " & ".join(_format(part, _UNTIL) for part in parts) or "true"
        case Or(parts):
            binding, text = _OR, " | ".join(_format(part, _AND) for part in parts) or "false"
    return text if binding >= context else f"({text})"


def _quote(name: str) -> str:
    return name if re.fullmatch(_BARE_NAME, name) else json.dumps(name, ensure_ascii=False)


def _number(seconds: float) -> str:
    return repr(float(seconds)).removesuffix(".0")
