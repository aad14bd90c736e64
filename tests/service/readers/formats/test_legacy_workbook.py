"""Workbooks that Calamine refuses, and containers that are no workbooks."""

import lzma
import struct
from pathlib import Path

import numpy as np

from service.readers import ReadLimits
from tests.service.readers.samples import read, refusal

WORKBOOK = lzma.decompress((Path(__file__).with_name("fixtures") / "out_of_order.xls.xz").read_bytes())
VALUES = np.sin(np.outer(np.arange(1, 13), np.arange(1, 5))).round(4)


def test_a_directory_out_of_order_is_read():
    table = read(WORKBOOK)
    np.testing.assert_array_equal(table.values, VALUES)
    assert (table.reading.table, table.columns[3], table.index[1]) == ("Prices", "Société", "2020-01-02")
    assert refusal(WORKBOOK, ReadLimits(max_cells=50)).code == "too_many_cells"


def test_a_sheet_of_excel_2_has_no_container():
    def record(code, content):
        return struct.pack("<HH", code, len(content)) + content

    numbers = [record(3, struct.pack("<HH3xd", *place, value)) for place, value in np.ndenumerate(VALUES)]
    content = b"".join([record(9, struct.pack("<HH", 2, 0x10)), *numbers, record(10, b"")])
    np.testing.assert_array_equal(read(content).values, VALUES)


def test_another_office_document_is_refused_as_such():
    error = refusal(WORKBOOK.replace("Workbook".encode("utf-16-le"), "Document".encode("utf-16-le")))
    assert (error.status, "without a workbook" in error.detail) == (415, True)
