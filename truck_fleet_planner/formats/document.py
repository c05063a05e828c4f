"""YAML and JSON as plain data, with limits, and the line on which each value stands.

YAML scalars stay the text that was typed. Only a schema knows whether `0042`, `NO` or `12:30` is a
number, a truth value or a name.
"""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.files import FilePath, read_text
from truck_fleet_planner.formats.values import shown
from truck_fleet_planner.model.flaws import FlawedInputError, KeyPath

DEEPEST_NESTING = 50
MOST_VALUES = 1_000_000
_WRITTEN_INLINE = ("accepts", "attributes", "breaks", "each", "hauls", "sets", "shifts")
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Document:
    """A file's data, and the text that it came from."""

    path: Path
    text: str
    data: Any

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Add this file and its lines to the flaws raised within."""
        try:
            yield
        except FlawedInputError as error:
            lines = _find_lines(self.text, [flaw.path for flaw in error.flaws])
            places = [f"{self.path}:{line}" if line else self.path for line in lines]
            messages = (f"{at}: {flaw}" for at, flaw in zip(places, error.flaws, strict=True))
            raise InputError("\n".join(messages)) from None


def read_document(path: FilePath) -> Document:
    """Read a YAML or JSON file. JSON's numbers stay text too."""
    path, text = Path(path), read_text(path)
    if text.lstrip().startswith(("{", "[", "//", "/*")):
        if text.count(",") > MOST_VALUES:
            raise InputError(f"{path}: more than the limit of {MOST_VALUES:,} values")
        try:
            return Document(path, text, _parse_json(path, text, parse_int=str, parse_float=str))
        except InputError:
            if path.suffix.lower() not in (".yaml", ".yml"):
                raise
    if (data := _parse_yaml(path, text)) is None:
        raise InputError(f"{path}: the file is empty")
    return Document(path, text, data)


def read_json(path: FilePath, limit: int) -> Document:
    """Read a JSON file, with its values typed as JSON has them."""
    text = read_text(path, limit)
    return Document(Path(path), text, _parse_json(Path(path), text))


def read_inline(text: str) -> Any:
    """Read a mapping that is written on one line, such as `{type: dry}`. Braces are optional."""
    try:
        return _YamlReader(text if text.startswith("{") else f"{{{text}}}").read()
    except yaml.YAMLError as error:
        cause = f"is not a mapping such as {{type: dry}}: {getattr(error, 'problem', error)}"
        hint = " (quote a value that holds the separator)" * (text.count("{") > text.count("}"))
        raise ValueError(f"{shown(text)} {cause}{hint}") from None


def dump_yaml(data: Any) -> str:
    """Write data as YAML, with each entry that holds no other mapping on one line."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10_000)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_float(self, data: float) -> yaml.ScalarNode:
        whole = data.is_integer() and abs(data) < 1e15
        return self.represent_int(int(data)) if whole else super().represent_float(data)

    def represent(self, data: Any) -> None:
        node = self.represent_data(data)
        node.flow_style = False  # type: ignore[attr-defined]
        self.serialize(node)

    def represent_data(self, data: Any) -> yaml.Node:
        node = super().represent_data(data)
        if isinstance(node, yaml.CollectionNode):
            node.flow_style = not _holds_mapping(data)
        return node


_Dumper.add_representer(float, _Dumper.represent_float)


def _find_lines(text: str, paths: list[KeyPath]) -> list[int | None]:
    """Return the line of each path, or of as much of it as the file has."""
    ways = [[path[:length] for length in range(len(path), 0, -1)] for path in paths]
    wanted = {prefix for way in ways for prefix in way}
    lines: dict[KeyPath, int] = {}
    next_event = _Loader(text.replace("\t", " ")).get_event

    def visit(start: Any, path: KeyPath) -> None:
        for index in count() if isinstance(start, yaml.CollectionStartEvent) else ():
            if len(lines) == len(wanted) or isinstance(
                event := next_event(), yaml.CollectionEndEvent
            ):
                return
            keyed = isinstance(start, yaml.MappingStartEvent)
            inner = (*path, event.value if keyed else index)
            if inner in wanted:
                lines[inner] = event.start_mark.line + 1
            visit(next_event() if keyed else event, inner)

    with suppress(yaml.YAMLError, RecursionError, AttributeError):  # Not all JSON is YAML.
        _stream, _document, root = next_event(), next_event(), next_event()
        visit(root, ())
    return [next((lines[prefix] for prefix in way if prefix in lines), None) for way in ways]


def _holds_mapping(data: Any) -> bool:
    if isinstance(data, dict):
        data = [part for key, part in data.items() if key not in _WRITTEN_INLINE]
    parts = data if isinstance(data, list) else ()
    return any(isinstance(part, dict) or _holds_mapping(part) for part in parts)


def _parse_json(path: Path, text: str, **options: Any) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise ValueError(f"duplicate key {key!r} in the object {json.dumps(mapping):.80}")
        return mapping

    try:
        return json.loads(text, object_pairs_hook=unique, **options)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {_json_cause(error)}") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _json_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not after:
        return "the file ends too soon" if before else "the file is empty"
    if after.startswith(("//", "/*", "#")):
        return "it has no comments"
    if before.endswith(",") and after.startswith(("}", "]")):
        return f"remove the comma before {after[0]}"
    return f"{error.msg} (column {error.colno})"


def _parse_yaml(path: Path, text: str) -> Any:
    try:
        return _YamlReader(text).read()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = error.problem
        if error.context_mark and error.context_mark.line != line:
            cause = f"{cause} {error.context} from line {error.context_mark.line + 1}"
        if "".join(text.split("\n")[line : line + 1]).lstrip(" ").startswith("\t"):
            cause = "the line is indented with a tab; use spaces"
        raise InputError(f"{path}:{line + 1}: cannot be read as YAML: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(0, text.find(chr(error.character))))
        cause = f"it holds the control character U+{error.character:04X}"
        raise InputError(f"{path}:{line + 1}: cannot be read as YAML: {cause}") from None


class _YamlReader:
    """Builds data from the parser's events, which is quick and lets it stop at a limit."""

    def __init__(self, text: str) -> None:
        self._next = _Loader(text).get_event
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def read(self) -> Any:
        documents = []
        self._next()
        while isinstance(start := self._next(), yaml.DocumentStartEvent):
            if (data := self._value(self._next(), 0)) != "":
                documents.append(data)
            if len(documents) > 1:
                raise _flaw(start, "a second document starts here; a file holds one")
            self._next()
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        before = self._values
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value: Any = event.value
        elif isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        elif depth > DEEPEST_NESTING:
            raise _flaw(event, f"nested deeper than the limit of {DEEPEST_NESTING} levels")
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(depth + 1)
        else:
            value = []
            while not isinstance(entry := self._next(), yaml.SequenceEndEvent):
                value.append(self._value(entry, depth + 1))
        if event.tag and not event.tag.removeprefix("tag:yaml.org,2002:").isalpha():
            raise _flaw(event, f"{event.tag!r} is read as a tag; put text with a ! in quotes")
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MOST_VALUES:
            raise _flaw(event, f"more than the limit of {MOST_VALUES:,} values, aliases expanded")

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise _flaw(event, f"the alias *{event.anchor} has no finished anchor before it")
        value, size = self._anchors[event.anchor]
        self._count(event, size - 1)
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while not isinstance(event := self._next(), yaml.MappingEndEvent):
            key, value = self._value(event, depth), self._value(self._next(), depth)
            if not isinstance(key, str):
                raise _flaw(event, "a key must be plain text")
            if key in own:
                raise _flaw(event, f"duplicate key {key!r}")
            if key != "<<":
                own[key] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise _flaw(event, "<< merges only mappings")
                inherited = base | inherited
        return inherited | own if inherited else own


def _flaw(event: Any, cause: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=event.start_mark)
