"""Parquet files."""

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from service.readers.context import Context
from service.readers.formats.columnar import frame_of, refusing_damage, require_flat
from service.readers.formats.parquet_pages import unpacked_size
from service.readers.layout.tabulate import table_from_frame
from service.readers.table import Table


def read(payload: memoryview, context: Context) -> Table:
    with refusing_damage("Parquet"):
        source = pa.py_buffer(payload)
        file = pq.ParquetFile(source)
        require_flat(file.schema_arrow)
        _check_size(payload, file.metadata, context)
        # As dictionaries, repeated texts take no more memory than they do in the file.
        texts = [column.path for column in map(file.schema.column, range(len(file.schema))) if _is_text(column)]
        table = pq.ParquetFile(source, metadata=file.metadata, read_dictionary=texts).read(use_threads=False)
        frame = frame_of(table, context)
    return table_from_frame(frame, context)


def _is_text(column: Any) -> bool:
    return bool(column.physical_type == "BYTE_ARRAY" and column.logical_type.type != "DECIMAL")


def _check_size(payload: memoryview, metadata: Any, context: Context) -> None:
    """Go by the claims that the reader allocates by: those of the row groups and pages, not the file's totals."""
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    chunks = [group.column(number) for group in groups for number in range(group.num_columns)]
    rows = max(metadata.num_rows, sum(abs(group.num_rows) for group in groups))
    cells = max(rows * metadata.num_columns, sum(abs(chunk.num_values) for chunk in chunks))
    context.limits.check_cells(cells, "the Parquet file")
    size = 0
    for chunk in chunks:
        start = min(chunk.data_page_offset, chunk.dictionary_page_offset or chunk.data_page_offset)
        size += unpacked_size(payload[start : start + chunk.total_compressed_size])
        context.limits.check_decompressed(size, "the Parquet file")
    widest = max((metadata.schema.column(number).length for number in range(metadata.num_columns)), default=0)
    context.limits.check_decompressed(rows * widest, "the Parquet file")
    context.limits.reserve(size + rows * widest + 8 * cells)
