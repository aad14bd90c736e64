"""A table as CSV, in which no label can pass for a formula."""

import csv
import io
import re
from functools import lru_cache

from service.render.escaping import without_controls
from service.render.grid import Grid

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# Depending on its locale, a spreadsheet also starts a cell after a semicolon, a tab or a line break.
_FORMULA_START = re.compile(r'^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=[^\S\t\r\n]*+"*+[=+\-@＝＋－＠])')


def csv_file(grid: Grid) -> bytes:
    safe = lru_cache(maxsize=100_000)(_safe)  # a long table repeats its labels

    def field(value: object) -> object:
        if isinstance(value, bool):
            return "true" if value else "false"
        return safe(value) if isinstance(value, str) else value

    file = io.BytesIO()
    with io.TextIOWrapper(file, encoding="utf-8", newline="") as text:
        csv.writer(text).writerows(map(field, row) for row in grid.rows())
        text.flush()
        return file.getvalue()


def _safe(text: str) -> str:
    return text if _NUMBER.fullmatch(text) else _FORMULA_START.sub("'", without_controls(text))
