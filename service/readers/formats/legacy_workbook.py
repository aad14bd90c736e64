""".xls files that Calamine refuses. Many programs write containers that are out of specification but sound."""

import io
from collections.abc import Callable, Iterator
from typing import Any

from service.errors import UnsupportedFormatError

_LAST_DAY = 2_957_000
"""Near the year 9999. A number outside the calendar stays a number, whatever its format."""


class LegacyWorkbook:
    """A workbook read by xlrd, which is slower than Calamine and forgives more."""

    def __init__(self, content: bytes) -> None:
        import xlrd

        try:
            self._book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
        except xlrd.XLRDError as error:
            if "Can't find workbook" in str(error):
                detail = "the file is an Office document without a workbook, such as one of Word; send the table as CSV"
                raise UnsupportedFormatError("unsupported_format", detail) from None
            raise

    def sheet_names(self) -> list[str]:
        """Visible ones first."""
        return [sheet.name for sheet in sorted(self._book.sheets(), key=lambda sheet: sheet.visibility != 0)]

    def rows(self, name: str, check_cells: Callable[[int], None]) -> Iterator[list[Any]]:
        sheet = self._book.sheet_by_name(name)
        check_cells(sheet.nrows * sheet.ncols)
        return ([self._value(cell) for cell in row] for row in sheet.get_rows())

    def _value(self, cell: Any) -> Any:
        """As Calamine gives it."""
        import xlrd

        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DAY:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
