"""Finds a table in a CSV file or an xlsx workbook, and gives its rows as text by column."""

import csv
import io
import logging
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.files import FilePath, decode, read_bytes
from truck_fleet_planner.formats.spreadsheets.workbook import NO_VALUE, read_sheets
from truck_fleet_planner.formats.times import SECONDS_IN
from truck_fleet_planner.formats.values import check_unambiguous, read_name, shown
from truck_fleet_planner.model.flaws import Flaw, FlawedInputError, listed

MOST_ROWS = 100_000
_HEADER_WITHIN = 50
_DELIMITERS = ",;\t|"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|#+)")
_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[ ,.'\u2019\u202f])\d{3}((?P=mark)\d{3})*(?P<rest>(?!(?P=mark))[.,]\d+)?"
)
_log = logging.getLogger(__name__)


class Column(NamedTuple):
    """A column that a table may have. The header of one whose key ends in `_s` may name a unit."""

    key: str
    required: bool = False
    synonyms: tuple[str, ...] = ()
    numeric: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """What its header may say."""
        return self.key.removesuffix("_s"), *self.synonyms


class Heading(NamedTuple):
    """A column as one table has it."""

    column: Column
    title: str
    unit_s: float = 1.0


@dataclass(frozen=True)
class TableRow:
    """The filled cells of one row, by their column's key."""

    place: str
    cells: dict[str, str]
    headings: dict[str, Heading]
    attributes: dict[str, str] = field(default_factory=dict)
    """The filled cells of the spare columns, if those are read."""

    def error(self, key: object, cause: object) -> InputError:
        """Return an error about one cell."""
        heading = self.headings.get(str(key))
        if str(cause) == "is missing":
            cause = "is empty (remove any row of totals, units or notes below the header)"
        return InputError(f"{self.place}: column {heading.title if heading else key!r}: {cause}")

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Place the first flaw raised within at this row, in the column that its path names."""
        try:
            yield
        except FlawedInputError as error:
            raise self.flawed(error.flaws[0]) from None

    def flawed(self, flaw: Flaw) -> InputError:
        """Return an error about the cell that a flaw's path leads to, or into."""
        path = tuple(key for key in flaw.path if isinstance(key, str) and key != "stops")
        return self.error(path[0] if path else flaw.path[-1], Flaw(path[1:], flaw.cause))


class _CellGrid(NamedTuple):
    """One way to read a file: a sheet, or the text with one delimiter."""

    name: str
    rows: Iterator[tuple[int, list[str]]]
    decimal_point: bool


def read_table(
    path: FilePath, sheet: str, columns: Sequence[Column], attributes: Collection[str] | None = None
) -> list[TableRow]:
    """Return the rows below the first header that has the required columns.

    Spare columns are ignored, unless `attributes` is given. Then they are attributes, spelled as
    one of those or else in lower case.
    """
    required = {column.key for column in columns if column.required}
    nearest: tuple[int, str, list[str]] = (0, str(path), [])
    for grid in _grids(path, sheet):
        for number, titles in islice(grid.rows, _HEADER_WITHIN):
            headings = [_heading(title, columns) for title in titles]
            keys = {heading.column.key for heading in headings if heading}
            if required <= keys:
                _check_header(f"{grid.name}:{number}", titles, headings, columns)
                spare = _spare(f"{grid.name}:{number}", titles, headings, attributes)
                if not (rows := list(_rows(grid, titles, headings, spare))):
                    _log.warning("warning: %s: there are no rows below the header", grid.name)
                return rows
            if len(keys) > nearest[0]:
                nearest = len(keys), f"{grid.name}:{number}", titles
    raise _no_header(*nearest[1:], columns)


def _grids(path: FilePath, sheet: str) -> Iterator[_CellGrid]:
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old .xls or locked workbook: save it as .xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        sheets = read_sheets(content, path, MOST_ROWS)
        for title in sorted(sheets, key=lambda title: title.strip().lower() != sheet):
            yield _CellGrid(f"{path}[{title}]", iter(sheets[title].items()), decimal_point=True)
    else:
        text = decode(content, path).rstrip(f"{_DELIMITERS} \n")  # Exports may end in empty rows.
        if text.count("\n") > MOST_ROWS:
            raise InputError(f"{path}: more rows than the limit of {MOST_ROWS:,}")
        for delimiter in _DELIMITERS:
            yield _CellGrid(
                str(path), _records(path, text, delimiter), decimal_point=delimiter == ","
            )


def _records(path: FilePath, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # A mark after the last line shows a quote that was never closed, which would swallow rows.
    reader = csv.reader(io.StringIO(f"{text}\n\0"), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                raise csv.Error("a quotation mark is never closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}:{number}: not valid CSV: {error}") from None


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W_]+", title.casefold())


def _heading(title: str, columns: Sequence[Column]) -> Heading | None:
    words = _words(title)
    for column in columns:
        names = {name.replace("_", "") for name in (column.key, *column.names)}
        if "".join(words) in names:
            return Heading(column, title.strip())
        if column.key.endswith("_s") and "".join(words[:-1]) in names and words[-1] in SECONDS_IN:
            return Heading(column, title.strip(), SECONDS_IN[words[-1]])
    return None


def _check_header(
    place: str, titles: list[str], headings: list[Heading | None], columns: Sequence[Column]
) -> None:
    seen: dict[str, str] = {}
    for heading in filter(None, headings):
        if heading.column.key in seen:
            both = f"{seen[heading.column.key]!r} and {heading.title!r}"
            raise InputError(f"{place}: the columns {both} mean the same; keep one")
        seen[heading.column.key] = heading.title
    absent = [name for column in columns if column.key not in seen for name in column.names]
    others = [title.strip() for title, known in zip(titles, headings, strict=True) if not known]
    for title in others:
        if near := get_close_matches("_".join(_words(title)).removesuffix("_s"), absent, 1, 0.8):
            raise InputError(f"{place}: unknown column {shown(title)} (did you mean {near[0]!r}?)")


def _spare(
    place: str,
    titles: list[str],
    headings: list[Heading | None],
    attributes: Collection[str] | None,
) -> dict[int, str]:
    """Return the attribute that each spare column holds, by position, and say what is ignored."""
    others = [x for x, title in enumerate(titles) if title.strip() and not headings[x]]
    spare = {}
    if attributes is not None:
        spelled = {"".join(_words(name)): name for name in attributes}
        words = {index: _words(titles[index]) for index in others}
        names = {x: spelled.get("".join(each), "_".join(each)) for x, each in words.items()}
        uses = Counter(names.values())
        spare = {index: name for index, name in names.items() if name and uses[name] == 1}
    if spare:
        _log.warning("note: %s: read as attributes: %s", place, listed(spare.values(), len(spare)))
    if ignored := [titles[index].strip() for index in others if index not in spare]:
        why = "" if attributes is None else ", as each attribute needs a name of its own"
        _log.warning("warning: %s: ignored the columns %s%s", place, listed(ignored), why)
    return spare


def _no_header(place: str, titles: list[str], columns: Sequence[Column]) -> InputError:
    required = [column for column in columns if column.required]
    if not titles:
        names = ", ".join(column.key for column in required)
        return InputError(f"{place}: found no header row with the columns {names}")
    absent = next(each for each in required if not any(_heading(title, [each]) for title in titles))
    return InputError(f"{place}: the header has no column {absent.key!r}, only {listed(titles)}")


def _rows(
    grid: _CellGrid, titles: list[str], headings: list[Heading | None], spare: Mapping[int, str]
) -> Iterator[TableRow]:
    by_key = {heading.column.key: heading for heading in headings if heading}
    for number, cells in grid.rows:
        row = TableRow(f"{grid.name}:{number}", {}, by_key)
        if any(cell.strip() for cell in cells[len(titles) :]):
            cause = "more cells than the header has; quote a value that holds the separator"
            raise InputError(f"{row.place}: {cause}")
        if cells == titles:
            continue
        for heading, cell in zip(headings, cells, strict=False):
            if heading and (text := cell.replace("\xa0", " ").strip()):
                try:
                    row.cells[heading.column.key] = _plain(text, heading.column, grid.decimal_point)
                except ValueError as error:
                    raise row.error(heading.column.key, error) from None
        if row.cells:
            _read_spare(row, {spare[index]: cells[index] for index in spare if index < len(cells)})
            yield row


def _read_spare(row: TableRow, cells: Mapping[str, str]) -> None:
    """A spare column may hold anything, so a cell that is no value does not refuse the table."""
    for name, cell in cells.items():
        if text := " ".join(cell.split()):
            try:
                row.attributes[name] = read_name(_plain(text, Column(name), decimal_point=True))
            except ValueError as error:
                _log.warning("warning: %s", row.error(name, f"left out, as {error}"))


def _plain(text: str, column: Column, decimal_point: bool) -> str:
    """Return a cell's text without what a spreadsheet added to it."""
    if text == NO_VALUE:
        raise ValueError("the formula has no stored result: open and save the workbook")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError(f"the cell holds the spreadsheet error {text}")
    if kept_as_text := re.fullmatch(r'="(.*)"', text):
        return kept_as_text[1]
    if column.numeric and (grouped := _GROUPED.fullmatch(text)):
        if (
            decimal_point
            and text.count(".") == 1
            and grouped["mark"] == "."
            and not grouped["rest"]
        ):
            return text
        check_unambiguous(text)
        return text.replace(grouped["mark"], "").replace(",", ".")
    return text
