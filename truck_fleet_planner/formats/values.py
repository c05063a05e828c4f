"""The values that files hold, as pydantic types that read them the way people type them."""

import re
import reprlib
import unicodedata
from collections.abc import Callable, Mapping
from enum import StrEnum
from math import isfinite, nan
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field, WithJsonSchema

from truck_fleet_planner.errors import did_you_mean
from truck_fleet_planner.model.attributes import Attributes, Selector
from truck_fleet_planner.model.flaws import LARGEST_NUMBER, name_flaws, within
from truck_fleet_planner.model.fleet import Driver
from truck_fleet_planner.model.work_flaws import NO_VALUES
from truck_fleet_planner.model.yard import Kind, Only

SMALLEST_POSITIVE = 1e-6
MOST_ATTRIBUTES = 200
_Value = TypeVar("_Value")
_Choice = TypeVar("_Choice", bound=StrEnum)
_TRUTH = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "off", "0"), False
)
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def shown(value: Any) -> str:
    """Quote a value for a message, shortened if it is long."""
    brief = reprlib.Repr()
    brief.maxstring, brief.maxlevel = 60, 2
    return brief.repr(value)


def read_name(value: Any) -> str:
    """Return an id or label without stray spaces."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be a name, not {shown(value)}")
    name = unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip(" \t\n\u200b\ufeff")
    for flaw in name_flaws(name):
        raise ValueError(f"{shown(name)} {flaw}" if name else flaw.cause)
    return name


def read_number(value: Any) -> float:
    """Return a finite number. A decimal comma is read unless it may separate thousands."""
    given = value
    if isinstance(value, str):
        value = value.strip().replace("\N{MINUS SIGN}", "-")
        if "," in value and _DECIMAL_COMMA.fullmatch(value):
            check_unambiguous(value)
            value = value.replace(",", ".")
    try:
        number = nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = nan
    if not isfinite(number):
        raise ValueError(f"must be a finite number, not {shown(given)}")
    if abs(number) > LARGEST_NUMBER:
        raise ValueError(f"{shown(given)} is larger than the limit of {LARGEST_NUMBER:g}")
    return number


def check_unambiguous(text: str) -> None:
    """Refuse a number such as 1,500, whose mark may be a decimal one or separate thousands."""
    if _MAYBE_THOUSANDS.fullmatch(text):
        whole, decimal = re.sub("[.,]", "", text), float(text.replace(",", "."))
        raise ValueError(f"{text!r} is ambiguous: write {whole} or {decimal:g}")


def read_truth(value: Any) -> bool:
    """Return true or false, which may be spelled yes or no."""
    word = str(value).strip().lower() if isinstance(value, str | int) else ""
    if word not in _TRUTH:
        raise ValueError(f"must be true or false, not {shown(value)}")
    return _TRUTH[word]


def read_kind(value: Any) -> Kind:
    """Return a kind of node, in any letter case."""
    return _read_choice(Kind, value)


def _read_choice(choices: type[_Choice], value: Any) -> _Choice:
    word = read_name(value).lower()
    try:
        return choices(word)
    except ValueError:
        hint = did_you_mean(word, map(str, choices))
        raise ValueError(f"must be one of {', '.join(choices)}, not {shown(value)}{hint}") from None


def _read_fraction(value: Any) -> float:
    percent = isinstance(value, str) and value.rstrip().endswith("%")
    number = read_number(value.rstrip()[:-1]) / 100 if percent else read_number(value)
    if not 0 <= number <= 1:
        hint = f": for {number:g} % write {number / 100:g}" if 1 < number <= 100 else ""
        raise ValueError(f"must be a fraction from 0 to 1, not {value}{'' if percent else hint}")
    return number


def read_version(value: Any) -> int:
    """Return the version of a file, refusing one that this release cannot read."""
    number = read_number(value)
    if number > 1:
        newer = f"the file has version {number:g}, newer than this release reads"
        raise ValueError(f"{newer}: upgrade truck-fleet-planner")
    if number != 1:
        raise ValueError(f"must be 1, not {value}")
    return 1


def read_attributes(value: Any) -> Attributes:
    """Return attributes, each value spelled as it was typed."""
    return Attributes(_by_attribute(value, _read_text))


def read_selector(value: Any) -> Selector:
    """Return a selector, which gives each attribute a value or a list of values."""
    return Selector(_by_attribute(value, _read_choices))


def _read_trailer(value: Any) -> str | Selector:
    return read_selector(value) if isinstance(value, Mapping) else read_name(value)


def _read_choices(value: Any) -> list[str]:
    if value in ([], ()):
        raise ValueError(NO_VALUES)
    return [_read_text(each) for each in (value if isinstance(value, list | tuple) else [value])]


def _read_text(value: Any) -> str:
    if isinstance(value, bool | float):
        raise ValueError(f"must be text, not {shown(value)}: put it in quotes")
    if isinstance(value, list | tuple | Mapping):
        raise ValueError(f"must be one value, not {shown(value)}")
    return read_name("" if value is None else value)


def _by_attribute(mapping: Any, read: Callable[[Any], _Value]) -> dict[str, _Value]:
    if not isinstance(mapping, Mapping):
        raise ValueError(f"must be a mapping such as {{type: reefer}}, not {shown(mapping)}")
    if len(mapping) > MOST_ATTRIBUTES:
        raise ValueError(f"has more than the limit of {MOST_ATTRIBUTES} attributes")
    values: dict[str, _Value] = {}
    for key, value in mapping.items():
        try:
            name = read_name(key)
        except ValueError as error:
            raise ValueError(f"an attribute's name {error}") from None
        if name in values:
            raise ValueError(f"names the attribute {name!r} twice")
        if value == "":
            hint = "put a space after the colon" if ":" in name else "write a list as [a, b]"
            raise ValueError(f"the attribute {name!r} has no value: give one, or {hint}")
        with within(name):
            values[name] = read(value)
    return values


_NAME = {"type": ["string", "number"]}
_TEXT = {"type": ["string", "number", "boolean"]}  # To an editor, a bare `yes` is not a string.
_SELECTOR = {
    "type": "object",
    "additionalProperties": {"anyOf": [_TEXT, {"type": "array", "items": _TEXT, "minItems": 1}]},
}

Name = Annotated[str, BeforeValidator(read_name), WithJsonSchema(_NAME)]
AttributeValues = Annotated[
    Attributes,
    BeforeValidator(read_attributes),
    WithJsonSchema({"type": "object", "additionalProperties": _TEXT}),
]
TrailerClass = Annotated[Selector, BeforeValidator(read_selector), WithJsonSchema(_SELECTOR)]
NameOrClass = Annotated[
    str | Selector, BeforeValidator(_read_trailer), WithJsonSchema({"anyOf": [_NAME, _SELECTOR]})
]
Number = Annotated[float, BeforeValidator(read_number)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(read_number)]
Positive = Annotated[float, Field(ge=SMALLEST_POSITIVE), BeforeValidator(read_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(read_number)]
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(_read_fraction)]
Truth = Annotated[bool, BeforeValidator(read_truth)]
AnyCaseKind = Annotated[Kind, BeforeValidator(read_kind)]
AnyCaseDriver = Annotated[Driver, BeforeValidator(lambda value: _read_choice(Driver, value))]
AnyCaseOnly = Annotated[Only, BeforeValidator(lambda value: _read_choice(Only, value))]
Version = Annotated[int, BeforeValidator(read_version), WithJsonSchema({"const": 1})]
