"""Reads one sheet of a workbook, as a script in a process of its own.

Calamine allocates the whole rectangle around a sheet's cells, and aborts the process if it can't; one far-away cell is
enough. It also holds the GIL. This file imports nothing of the project, so that it starts quickly.

Arguments: the sheet's position, the most bytes of memory, the most cells. The position -1 asks for the sheets' names.
Input: the workbook. Output: one marshalled dict.
"""

import io
import marshal
import math
import sys
from array import array
from datetime import date
from typing import Any

from python_calamine import CalamineSheet, PasswordError, SheetTypeEnum, SheetVisibleEnum, load_workbook


def _read_sheet(content: bytes, position: int, most_cells: int) -> dict[str, Any]:
    workbook = load_workbook(io.BytesIO(content))
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)]
    if position < 0:
        return {"names": names}
    sheet = workbook.get_sheet_by_name(names[position])
    cells = sheet.height * sheet.width
    return {"too_many_cells": cells} if cells > most_cells else _cells(sheet)


def _cells(sheet: CalamineSheet) -> dict[str, Any]:
    """The rows end to end. Of several blank rows in a run, one is enough."""
    row_numbers, widths, text_at, numbers = array("q"), array("q"), array("q"), array("d")
    texts: list[str] = []
    first_column = sheet.start[1] if sheet.start else 0
    for row_number, row in enumerate(sheet.iter_rows() if sheet.start else (), 1):
        if row.count("") == len(row):
            if not widths or not widths[-1]:
                continue
            row = []
        else:
            row = [*[""] * first_column, *row]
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
    return {"row_numbers": row_numbers, "widths": widths, "text_at": text_at, "numbers": numbers, "texts": texts}


def _cap_memory(size: int) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        resource.setrlimit(resource.RLIMIT_DATA, (size if hard < 0 else min(size, hard), hard))


def main() -> None:
    position, most_bytes, most_cells = map(int, sys.argv[1:])
    _cap_memory(most_bytes)
    try:
        answer = marshal.dumps(_read_sheet(sys.stdin.buffer.read(), position, most_cells))
    except MemoryError:
        answer = marshal.dumps({"out_of_memory": True})
    except PasswordError:
        answer = marshal.dumps({"error": "it needs a password"})
    except BaseException as error:  # A Rust panic is no Exception.
        answer = marshal.dumps({"error": str(error)})
    sys.stdout.buffer.write(answer)


if __name__ == "__main__":
    main()
