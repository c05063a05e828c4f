"""What a site says about its trailers, and the classes of trailers that follow from it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, TypeVar

_Value = TypeVar("_Value")


class _FrozenMapping(Mapping[str, _Value], Generic[_Value]):
    """A mapping that can be part of hashable data."""

    _items: dict[str, _Value]

    def __getitem__(self, key: str) -> _Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __eq__(self, other: object) -> bool:
        return self._items == (other._items if isinstance(other, _FrozenMapping) else other)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._items!r})"


class Attributes(_FrozenMapping[str]):
    """A trailer's attributes, text to text."""

    def __init__(self, values: Mapping[str, str] | None = None) -> None:
        self._items = dict(values or {})

    def __or__(self, changes: Mapping[str, str]) -> "Attributes":
        return Attributes({**self._items, **changes}) if changes else self


class Selector(_FrozenMapping[tuple[str, ...]]):
    """A class of trailers: those that have one of the values for every key. Empty, it is all."""

    def __init__(self, values: Mapping[str, str | Iterable[str]] | None = None) -> None:
        self._items = {
            key: tuple(each)
            if isinstance(each, Iterable) and not isinstance(each, str)
            else (each,)
            for key, each in (values or {}).items()
        }

    def matches(self, attributes: Mapping[str, str]) -> bool:
        """Whether a trailer with these attributes is of the class."""
        return all(attributes.get(key) in values for key, values in self._items.items())

    def plain(self) -> dict[str, str | list[str]]:
        """Return it as files write it."""
        return {key: x[0] if len(x) == 1 else list(x) for key, x in self._items.items()}

    def __str__(self) -> str:
        terms = (
            f"{key}: {x if isinstance(x, str) else '[' + ', '.join(x) + ']'}"
            for key, x in self.plain().items()
        )
        return "{" + ", ".join(terms) + "}"


NO_ATTRIBUTES = Attributes()
ANY_TRAILER = Selector()


def freeze(owner: object, name: str, kind: type[Attributes] | type[Selector]) -> None:
    """Let a field of frozen data be given as a plain dictionary."""
    value = getattr(owner, name)
    if isinstance(value, Mapping) and not isinstance(value, kind):
        object.__setattr__(owner, name, kind(value))
