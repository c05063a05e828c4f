"""Formulas as text."""

import json
import re
from functools import cache
from typing import Any

import pyparsing as pp

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.attributes import Selector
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
from truck_fleet_planner.mtl.syntax import depth

MAX_DEPTH = 40
MAX_LENGTH = 50_000
_LONGEST_S = 1e12

_BARE_NAME = r'[^\s,()"]+'
_BARE_WORD = r'[^\s,()"{}\[\]:]+'
_QUOTED_NAME = r'"(?:\\["\\/bfnrt]|\\u[0-9a-fA-F]{4}|[^"\\\x00-\x1f])*"'
_OR, _AND, _UNTIL, _UNARY = range(4)
_TOO_DEEP = f"the formula is nested more than {MAX_DEPTH} deep"


def parse_formula(text: str) -> Formula:
    """Read a formula, or raise an `InputError` that points at the column."""
    formula: Formula = _parse(_grammar(), text, "formula")
    if depth(formula) > MAX_DEPTH:
        raise InputError(_TOO_DEEP)
    return formula


def parse_selector(text: str) -> Selector:
    """Read a selector as formulas write it, or raise an `InputError` that points at the column."""
    whole = _selector_grammar() + pp.StringEnd().set_name("the end")
    selector: Selector = _parse(whole.parse_with_tabs(), text, "selector")
    return selector


def _parse(grammar: pp.ParserElement, text: str, noun: str) -> Any:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the {noun} has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    _limit_brackets(text)
    try:
        return grammar.parse_string(text)[0]
    except pp.ParseBaseException as error:
        cause = error.msg
        if cause.startswith("Expected"):
            found = re.match(r"\w{1,20}|\S", text[error.loc :])
            cause = f"e{cause[1:]}, " + (f"not {found[0]!r}" if found else f"but the {noun} ends")
        raise _error(text, min(error.loc, len(text)), cause) from None


def format_formula(formula: Formula) -> str:
    """Write a formula as text that `parse_formula` reads back."""
    return _format(formula, _OR)


def _limit_brackets(text: str) -> None:
    """Refuse early what would overflow the parser's stack."""
    level = 0
    for mark in re.finditer(rf"{_QUOTED_NAME}|[()]", text):
        level += (mark[0] == "(") - (mark[0] == ")")
        if level > MAX_DEPTH:
            raise _error(text, mark.start(), _TOO_DEEP)


def _error(text: str, position: int, cause: str) -> InputError:
    line, column = pp.lineno(position, text), pp.col(position, text)
    place = f"line {line}, " * (line > 1) + f"column {column}"
    start = position - min(column - 1, 60)
    excerpt = text[start : position + 30].split("\n")[0].replace("\t", " ")
    return InputError(f"{place}: {cause}\n  {excerpt}\n  {' ' * (position - start)}^")


@cache
def _grammar() -> pp.ParserElement:
    """Build the grammar. After a `-` there is no going back, so errors are reported in place."""
    skip = pp.Suppress
    number = pp.Regex(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
    number.set_name("a number of seconds, 0 or more").set_parse_action(_seconds)
    name = pp.Regex(rf"{_QUOTED_NAME}|{_BARE_NAME}( +{_BARE_NAME})*").set_name("a name")
    name.set_parse_action(_unquoted)
    comma, opening, closing = (skip(mark).set_name(repr(mark)) for mark in ",()")
    interval = skip("[") - number - comma - number - skip("]").set_name("']'")
    interval.set_name("an interval such as [0,60]").set_parse_action(_ordered)

    formula = pp.Forward()
    at = skip(pp.Regex(r"at\b")) - opening - name - comma - name
    request = skip(pp.Regex(r"r\b")) - opening - name - comma - number - comma - name
    selector = _selector_grammar()
    present = skip(pp.Regex(r"present\b")) - opening - name - pp.Optional(comma - selector)
    count = skip(pp.Regex(r"count\b")) - opening - selector - comma - name - closing
    count -= pp.one_of("<= >=").set_name("'<=' or '>='")
    count -= pp.Regex(r"[0-9]{1,9}(?![0-9.])").set_name("a whole number")
    primary = pp.MatchFirst(
        [
            (present - closing).set_parse_action(lambda w: Present(*w)),
            count.set_parse_action(lambda w: Count(w[0], w[1], w[2], int(w[3]))),
            (at - closing).set_parse_action(lambda w: At(w[0], w[1])),
            (request - closing).set_parse_action(lambda w: Always(0.0, w[1], At(w[0], w[2]))),
            pp.Regex("true|false").set_parse_action(lambda w: Constant(w[0] == "true")),
            opening - formula - skip(")").set_name("an operator or ')'"),
        ]
    ).set_name("at(...), r(...), present(...), count(...), true, '!', 'G', 'F' or '('")
    prefix = pp.Group(pp.Literal("!") | pp.Char("GF") - interval)
    operand = (pp.ZeroOrMore(prefix) + primary).set_parse_action(_apply_prefixes)
    infix = pp.Group(pp.one_of("& | ->") | pp.Literal("U") - interval)
    formula <<= (operand + pp.ZeroOrMore(infix - operand)).set_parse_action(_apply_infixes)
    return (formula + pp.StringEnd().set_name("an operator or the end")).parse_with_tabs()


@cache
def _selector_grammar() -> pp.ParserElement:
    skip = pp.Suppress
    word = pp.Regex(rf"{_QUOTED_NAME}|{_BARE_WORD}( +{_BARE_WORD})*").set_name("a word")
    word.set_parse_action(_unquoted)
    values = skip("[") - pp.DelimitedList(word) - skip("]").set_name("',' or ']'") | word
    term = pp.Group(word - skip(":").set_name("':'") - values.set_name("a value or a list"))
    brace = skip("{").set_name("a selector such as {type: reefer}")
    selector = brace - pp.Optional(pp.DelimitedList(term)) - skip("}").set_name("',' or '}'")
    selector.set_parse_action(_selector)
    return selector


def _unquoted(words: pp.ParseResults) -> list[str]:
    return [json.loads(word) if word[0] == '"' else word for word in words]


def _selector(text: str, position: int, terms: pp.ParseResults) -> list[Selector]:
    keys = [key for key, *_ in terms]
    if repeated := next((key for key in keys if keys.count(key) > 1), None):
        cause = f"the selector names {repeated!r} twice; write its values as a list"
        raise pp.ParseFatalException(text, position, cause)
    return [Selector({key: values for key, *values in terms})]


def _seconds(text: str, position: int, words: pp.ParseResults) -> float:
    if float(words[0]) > _LONGEST_S:
        raise pp.ParseFatalException(text, position, f"a time is at most {_LONGEST_S:g} s")
    return float(words[0])


def _ordered(text: str, position: int, bounds: pp.ParseResults) -> None:
    if bounds[0] > bounds[1]:
        cause = f"the interval [{_number(bounds[0])},{_number(bounds[1])}] ends before it begins"
        raise pp.ParseFatalException(text, position, cause)


def _apply_prefixes(words: pp.ParseResults) -> Formula:
    *prefixes, formula = words
    for sign, *bounds in reversed(prefixes):
        formula = {"!": Not, "G": Always, "F": Eventually}[sign](*bounds, formula)
    return formula


def _apply_infixes(words: pp.ParseResults) -> Formula:
    return _fold(list(words), ("->", "|", "&", "U"))


def _fold(row: list[Any], signs: tuple[str, ...]) -> Formula:
    """Join a row of operands and operators, splitting it at the loosest of the signs first."""
    if len(row) == 1:
        return row[0]
    cuts = [index for index in range(1, len(row), 2) if row[index][0] == signs[0]]
    spans = zip([-1, *cuts], [*cuts, len(row)], strict=True)
    parts = [_fold(row[after + 1 : before], signs[1:]) for after, before in spans]
    if cuts and signs[0] in "&|":
        return (And if signs[0] == "&" else Or)(tuple(parts))
    formula = parts.pop()
    for cut, part in zip(reversed(cuts), reversed(parts), strict=True):
        sign, *bounds = row[cut]
        formula = Until(bounds[0], bounds[1], part, formula) if sign == "U" else ~part | formula
    return formula


def _format(formula: Formula, context: int) -> str:
    """Bracket the text if it binds more loosely than its context needs."""
    binding = _UNARY
    match formula:
        case Constant(value):
            text = "true" if value else "false"
        case At(trailer, place):
            text = f"at({_quote(trailer)}, {_quote(place)})"
        case Present(trailer, selector):
            text = (
                f"present({_quote(trailer)}{f', {format_selector(selector)}' if selector else ''})"
            )
        case Count(selector, place, comparison, bound):
            text = f"count({format_selector(selector)}, {_quote(place)}) {comparison} {bound}"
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


def format_selector(selector: Selector) -> str:
    """Write a selector as text that `parse_selector` reads back."""
    quoted = {
        _quote(key, _BARE_WORD): [_quote(x, _BARE_WORD) for x in selector[key]] for key in selector
    }
    return str(Selector(quoted))


def _quote(name: str, bare: str = _BARE_NAME) -> str:
    return name if re.fullmatch(bare, name) else json.dumps(name, ensure_ascii=False)


def _number(seconds: float) -> str:
    return repr(float(seconds)).removesuffix(".0")
