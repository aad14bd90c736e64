"""Workbooks: .xlsx, .xlsm, .xlsb, .xls and .ods."""

import io
import math
import re
import zipfile
from array import array
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum, load_workbook

from estimator.arrays import FloatArray, IntArray
from service.errors import UnreadableError
from service.readers.cells.assembly import grid_of_cells
from service.readers.cells.strings import Strings, strings
from service.readers.choices import NoTableError
from service.readers.content import Content, Parts, Sheet
from service.readers.formats.capped import CappedFormat, OverCapError
from service.readers.formats.legacy_workbook import LegacyWorkbook
from service.readers.formats.read_ahead import ReadAhead, until_failure
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_EXCEL = CappedFormat("Excel", "broken_excel", ("python_calamine",), too_large_code="workbook_too_large")
# Calamine lists a sheet's cells at 40 bytes each, in an array that doubles as it grows, and then copies them into the
# rectangle around them at 32 bytes each. A cell with every digit takes 43 bytes of XML, and the shortest 15.
_RECTANGLE_BYTES_PER_CELL = 32
_USUAL_BYTES_PER_UNPACKED_BYTE, _MOST_BYTES_PER_UNPACKED_BYTE = 2, 8
# For stating the whole need before the cells are counted: <c r="AB123"><v>1</v></c> is 25 bytes.
_XML_BYTES_PER_CELL, _MOST_BYTES_PER_CELL = 25, 40 + 32
# The stream that holds an encrypted .xlsx, and the FILEPASS record that follows the first one of an encrypted .xls.
_ENCRYPTED = re.compile(
    re.escape("EncryptedPackage".encode("utf-16-le")) + rb"|\x09\x08\x10\0.{16}(?:\x86\0\0\0)?\x2f\0", re.DOTALL
)
_REFUSED_RECTANGLE = re.compile(r"(\d+) cells requested")
_SHEET_EXTENT = "the sheet, counted up to its furthest cell (delete any stray cell far from the table),"


def read(payload: memoryview, options: ReadOptions, limits: ReadLimits, *, unpacked_size: int = 0) -> Content:
    size = max(unpacked_size, len(payload))
    cells = size // _XML_BYTES_PER_CELL
    limits.foresee(3 * len(payload) + _MOST_BYTES_PER_CELL * cells, cells)

    def run(function: Callable[..., Any], *args: object) -> Any:
        attempt = partial(
            _EXCEL.run, function, payload, *args, limits=limits, least_bytes=_USUAL_BYTES_PER_UNPACKED_BYTE * size
        )
        try:
            return attempt(spare_bytes=_MOST_BYTES_PER_UNPACKED_BYTE * size)
        except OverCapError as error:
            # One far-away cell makes the rectangle larger than the file suggested, and now its size is known.
            limits.check_cells(error.failed_bytes // _RECTANGLE_BYTES_PER_CELL, _SHEET_EXTENT)
            if error.failed_bytes < limits.max_decompressed_bytes:
                raise
            return attempt(spare_bytes=_MOST_BYTES_PER_UNPACKED_BYTE * size + error.failed_bytes)

    names = run(_sheet_names)
    if not names:
        raise NoTableError("the workbook has no worksheet")
    return Parts(
        names, ReadAhead(lambda positions: run(_read_sheets, [names[at] for at in positions], options), len(names))
    )


def _sheet_names(payload: memoryview, limits: ReadLimits) -> list[str]:
    """Visible ones first."""
    workbook = _load(payload)
    if isinstance(workbook, LegacyWorkbook):
        return workbook.sheet_names()
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return [sheet.name for sheet in sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)]


def _read_sheets(payload: memoryview, names: list[str], options: ReadOptions, limits: ReadLimits) -> list[Content]:
    workbooks = [_load(payload)]

    def read_sheet(name: str) -> Sheet:
        # The workbook is let go before the last sheet's cells are copied.
        rows = _rows(workbooks.pop() if name == names[-1] else workbooks[0], name, limits)
        row_numbers, widths, numbers, text_at, texts = _cells(rows)
        if not len(row_numbers):
            raise NoTableError(f"the sheet {name!r:.60} is empty")
        grid = grid_of_cells(widths, numbers, text_at, texts, options, limits)
        return Sheet(replace(grid, row_numbers=row_numbers, widths=None))

    return until_failure(map(read_sheet, names))


def _load(payload: memoryview) -> CalamineWorkbook | LegacyWorkbook:
    try:
        workbook = load_workbook(io.BytesIO(payload))
    except CalamineError:
        if _has_password(payload):
            detail = "the workbook has a password: save a copy without one, or save the sheet as CSV"
            raise UnreadableError("encrypted_file", detail) from None
        if bytes(payload[:2]) == b"PK":
            raise
        return LegacyWorkbook(bytes(payload))
    payload.release()  # Calamine has made a copy
    return workbook


def _rows(workbook: CalamineWorkbook | LegacyWorkbook, name: str, limits: ReadLimits) -> Iterator[list[Any]]:
    """A sheet's rows from its first column on, with "" for an empty cell."""
    if isinstance(workbook, LegacyWorkbook):
        return workbook.rows(name, lambda cells: limits.check_cells(cells, _SHEET_EXTENT))
    try:
        sheet = workbook.get_sheet_by_name(name)
    except CalamineError as error:
        if refused := _REFUSED_RECTANGLE.search(str(error)):
            limits.check_cells(int(refused[1]), _SHEET_EXTENT)
        raise
    limits.check_cells(sheet.height * sheet.width, _SHEET_EXTENT)
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    return ([*margin, *row] for row in (sheet.iter_rows() if sheet.start else ()))


def _has_password(payload: memoryview) -> bool:
    """Given bytes rather than a file's name, Calamine only says that it can't detect the format."""
    if bytes(payload[:2]) != b"PK":
        return _ENCRYPTED.search(payload) is not None
    archive, manifest = zipfile.ZipFile(io.BytesIO(payload)), "META-INF/manifest.xml"
    return manifest in archive.namelist() and b"encryption-data" in archive.read(manifest)


def _cells(rows: Iterator[list[Any]]) -> tuple[IntArray, IntArray, FloatArray, IntArray, Strings]:
    """The rows' numbers, and the rows end to end. Of several blank rows in a run, one is enough."""
    row_numbers, widths, text_at, numbers = array("q"), array("q"), array("q"), array("d")
    texts: list[str] = []
    for row_number, row in enumerate(rows, 1):
        if row.count("") == len(row):
            if not widths or not widths[-1]:
                continue
            row = []
        else:
            while row[-1] == "":
                row.pop()
        row_numbers.append(row_number)
        widths.append(len(row))
        for cell in row:
            if type(cell) is float or type(cell) is int:
                numbers.append(cell)
                continue
            if cell != "":
                text_at.append(len(numbers))
                texts.append(cell.isoformat() if isinstance(cell, date) else str(cell))
            numbers.append(math.nan)
    return np.asarray(row_numbers), np.asarray(widths), np.asarray(numbers), np.asarray(text_at), strings(texts)
