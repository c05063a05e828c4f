"""The cells of an xlsx workbook, as text that means the same in a CSV file."""

import io
import re
import unicodedata
import warnings
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any
from zipfile import ZipFile

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.files import MEGABYTE, FilePath

LARGEST_UNPACKED = 50 * MEGABYTE
WIDEST_SHEET = 200
_LAST_ROW = 2**20
Rows = dict[int, list[str]]
"""The rows that are not empty, by their number."""

NO_VALUE = "#UNCALCULATED!"


def read_sheets(content: bytes, path: FilePath, most_rows: int) -> dict[str, Rows]:
    """Return the rows of each visible sheet, by its title."""
    from openpyxl import load_workbook

    try:
        with ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > LARGEST_UNPACKED:
                raise ValueError(f"it unpacks past the limit of {LARGEST_UNPACKED // MEGABYTE} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl skips
            values, formulas = (
                load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            return {
                sheet.title: _rows(sheet, formulas[sheet.title], most_rows)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except Exception as error:  # openpyxl lets the errors of zip, zlib and XML through
        raise InputError(f"{path}: cannot be read as an xlsx workbook: {error}") from None


def _rows(values: Any, formulas: Any, most_rows: int) -> Rows:
    with values._get_source() as source:  # A read-only sheet has no public word on merged cells.
        markup = source.read()
    if markup.count(b"</row>") > most_rows:
        raise ValueError(
            f"the sheet {values.title!r} has more than the limit of {most_rows:,} rows"
        )
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs state them wrongly.
    rows = {}
    both = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    for number, (cells, sources) in enumerate(islice(both, _LAST_ROW), 1):
        texts = [
            NO_VALUE if _uncalculated(cell, source) else _text(cell.value, cell.number_format or "")
            for cell, source in zip(cells[:WIDEST_SHEET], sources, strict=False)
        ]
        if any(texts):
            rows[number] = texts
    for area in re.findall(rb'mergeCell ref="(\w+:\w+)"', markup):
        _fill_down(rows, area.decode())
    return rows


def _fill_down(rows: Rows, area: str) -> None:
    """Give each row of a merged cell the value that only its first one stores."""
    from openpyxl.utils import range_boundaries

    left, top, _, bottom = range_boundaries(area)
    for value in rows.get(top, [])[left - 1 : left]:
        for number in filter(rows.__contains__, range(top + 1, min(bottom, _LAST_ROW) + 1)):
            rows[number] += [""] * (left - len(rows[number]))
            rows[number][left - 1] = value


def _uncalculated(cell: Any, source: Any) -> bool:
    return source.data_type == "f" and cell.value is None and cell.data_type == "n"


def _text(value: Any, number_format: str) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).upper()
        case int() | float() if value == int(value):
            # A format such as 0000 is how a spreadsheet shows an id with leading zeros.
            return str(int(value)).zfill(
                len(number_format) if re.fullmatch("0+", number_format) else 0
            )
        case datetime():
            return value.isoformat(" ")
        case time():
            with_seconds = value.second or value.microsecond or "s" in number_format.lower()
            text = value.isoformat("auto" if with_seconds else "minutes")
            return text.removeprefix("0") if number_format.lower().startswith("h:") else text
        case date():
            return value.isoformat()
        case timedelta():
            return f"{value.total_seconds():.12g} s"
    return unicodedata.normalize("NFC", str(value))
