"""The base of every file's schema, and pydantic's findings put in the user's terms."""

from collections.abc import Mapping
from functools import cache
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from truck_fleet_planner.errors import did_you_mean
from truck_fleet_planner.formats.values import SMALLEST_POSITIVE, shown
from truck_fleet_planner.model.flaws import MOST_FLAWS_SHOWN, Flaw, FlawedInputError, under

_BLANKS = (None, "", "~", "null", "Null", "NULL")
_REQUIREMENTS = {
    "greater_than_equal": "must be {ge:g} or more",
    "int_from_float": "must be a whole number",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
    "dict_type": "must be a mapping of keys to values",
    "model_type": "must be a mapping of keys to values",
    "model_attributes_type": "must be a mapping of keys to values",
    "string_type": "must be text",
    "literal_error": "must be {expected}",
    "less_than_equal": "must be {le:,} or less",
    "enum": "must be {expected}",
}


class Record(BaseModel):
    """A mapping in a file. Unknown keys are refused, and an optional key may be left blank."""

    model_config = ConfigDict(
        extra="forbid",
        use_attribute_docstrings=True,
        defer_build=True,
        arbitrary_types_allowed=True,
    )

    @classmethod
    def read(cls, data: Any) -> Self:
        """Validate data, raising its first few flaws."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            findings = error.errors(include_url=False)[:MOST_FLAWS_SHOWN]
            raise FlawedInputError([flaw_of(finding) for finding in findings]) from None

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        required = _required_by_key(cls)
        if cls.model_config["extra"] == "forbid":
            for key in data:
                if key not in required:
                    raise _UnknownKeyError(str(key), list(required))
        return {
            key: value
            for key, value in data.items()
            if required.get(key, True) or value not in _BLANKS
        }


class _UnknownKeyError(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        self.key, self.known = key, known

    def explain(self) -> str:
        if self.key.isdigit():
            hint = " (within { }, a decimal comma starts a new key: write a point)"
        elif ":" in self.key:
            hint = " (put a space after the colon)"
        else:
            with_unit = [name for name in self.known if name.startswith(f"{self.key}_")]
            hint = did_you_mean(with_unit[0] if with_unit else self.key, self.known)
        return f"unknown key {shown(self.key)}{hint or '; the keys are ' + ', '.join(self.known)}"


@cache
def _required_by_key(record: type[Record]) -> dict[str, bool]:
    return {field.alias or name: field.is_required() for name, field in record.model_fields.items()}


def flaw_of(finding: ErrorDetails) -> Flaw:
    """Put one of pydantic's findings in the user's terms."""
    path, kind, context = finding["loc"], finding["type"], finding.get("ctx", {})
    if isinstance(error := context.get("error"), _UnknownKeyError):
        return Flaw((*path, error.key), error.explain())
    if isinstance(error, FlawedInputError):
        return next(under(path, error.flaws))
    if error is not None:
        return Flaw(path, str(error))
    if kind == "missing":
        return Flaw(path, "is missing")
    if kind == "too_long":
        return Flaw(path, f"has more than the limit of {context['max_length']:,} entries")
    if kind == "too_short":
        return Flaw(path, "must not be empty")
    if context.get("ge") == SMALLEST_POSITIVE:
        return Flaw(
            path, f"must be positive ({SMALLEST_POSITIVE:g} at least), not {finding['input']}"
        )
    requirement = _REQUIREMENTS[kind].format(**context) if kind in _REQUIREMENTS else finding["msg"]
    value = finding["input"]
    if value in _BLANKS:
        return Flaw(path, f"{requirement}, but is empty")
    return Flaw(path, f"{requirement}, not {shown(value)}")
