import random

import pytest

from formulas import random_formula
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.formula import Always, And, At, Count, Eventually, Or, Present, Until
from truck_fleet_planner.mtl.parser import MAX_DEPTH, format_formula, parse_formula
from truck_fleet_planner.mtl.syntax import depth, horizon_s

A, B, C = (At(name, "D1") for name in "ABC")


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("r(A, 1.5, D1)", Always(0, 1.5, A)),
        ("G[0,5]!A & F[1,2]B", Always(0, 5, ~A) & Eventually(1, 2, B)),
        ("!A U[0,5] B & C", Until(0, 5, ~A, B) & C),
        ("F[0,1] A U[0,5] B U[2,3] C", Until(0, 5, Eventually(0, 1, A), Until(2, 3, B, C))),
        ("A | B & C & A | C", Or((A, And((B, C, A)), C))),
        ("A | B -> B -> C", ~(A | B) | (~B | C)),
        ("(A | B)\n & C", (A | B) & C),
    ],
)
def test_operators_bind_in_order(text, formula):
    for name in "ABC":
        text = text.replace(name, f"at({name}, D1)") if "r(" not in text else text
    assert parse_formula(text) == formula


@pytest.mark.parametrize(
    "name", ["0042", "G", "true", "T-1", "12:30", "quai é", 'a,"b")', " ", "a\tb"]
)
def test_any_id_can_be_written(name):
    assert parse_formula(format_formula(At(name, name))) == At(name, name)


def test_text_reads_back():
    rng = random.Random(0)
    for formula in (random_formula(rng, 4) for _ in range(150)):
        assert parse_formula(format_formula(formula)) == formula


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("G[0,5 at(T, D)", "column 7: expected ']', not 'at'"),
        ("at(T, D) &", "column 11: expected .* but the formula ends"),
        ("at(T, D) && true", "column 11: expected .* not '&'"),
        ("true &\n F[9,1] true", r"line 2, column 3: the interval \[9,1\] ends before"),
        ("G[-1,2] true", "column 3: expected a number of seconds"),
        ("F[0,1e999] true", "column 5: a time is at most"),
        ("r(T, D)", "column 6: expected a number"),
        ("", "column 1"),
        ("!" * 3000 + "true", "nested more than"),
        ("(" * 3000 + "true" + ")" * 3000, "nested more than"),
        ("true -> " * 300 + "true", "nested more than"),
        ("true & " * 9000, "characters; the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_errors_point_at_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text)


def test_the_deepest_formula_is_read():
    levels = MAX_DEPTH - 1
    assert depth(parse_formula("true & (" * levels + "at(T, D)" + ")" * levels)) == MAX_DEPTH


def test_the_horizon_adds_nested_intervals():
    assert horizon_s(parse_formula("G[0,100] !at(T, D) & F[5,90] r(T, 60, D)")) == 150
    assert horizon_s(parse_formula("r(T, 7, D) U[0,10] at(T, D)")) == 17


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("present(A)", Present("A")),
        ("present(A, {})", Present("A")),
        (
            "present(A,{type:[dry van, 007],wet: no})",
            Present("A", {"type": ["dry van", "007"], "wet": "no"}),
        ),
        ("count({}, dock) >= 0", Count({}, "dock", ">=", 0)),
        ("!count({a: b}, D1)<=2 & at(A, D1)", ~Count({"a": "b"}, "D1", "<=", 2) & A),
    ],
)
def test_present_and_count(text, formula):
    assert parse_formula(text) == formula
    assert parse_formula(format_formula(formula)) == formula


@pytest.mark.parametrize("word", ["1.10", "a: b", "[x]", "{", "a, b", 'say "x"', "é", "a  b"])
def test_any_attribute_can_be_written(word):
    formula = Present("A", {word: word}) | Count({word: [word, "x"]}, "D1", "<=", 1)
    assert parse_formula(format_formula(formula)) == formula


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("count(reefer, dock) <= 1", "column 7: expected .*selector"),
        ("count({}, dock)", "expected '<=' or '>=', but the formula ends"),
        ("count({}, dock) <= 1.5", "column 20: expected a whole number"),
        ("count({}, dock) <= -1", "column 20: expected a whole number"),
        ("present(A, {type})", "column 17: expected ':'"),
        ("present(A, {type: []})", "column 20: expected"),
        ("present(A, {a: b, a: c})", "names 'a' twice"),
    ],
)
def test_errors_in_present_and_count(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text)
