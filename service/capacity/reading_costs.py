"""How long a file takes to read on one core, judged before it is read.

The rates are rounded from the times that benchmarks/cost_forecasts.py prints beside the forecasts.
"""

from service.readers.extent import extent_of
from service.readers.formats.compressed import stated_gzip_size
from service.readers.table import Payload

# For gzip and zip, a byte as unpacked. gzip, bzip2 and xz are only unpacked: what they hold is judged after that.
_SECONDS_PER_BYTE = {
    "text": 4e-9,
    "npy": 4e-9,
    "arrow": 5e-9,
    "parquet": 1.5e-8,
    "zip": 1.5e-8,
    "gzip": 3e-9,
    "xz": 6e-8,
    "bzip2": 1.6e-7,
}
_SECONDS_PER_OTHER_BYTE = 3e-8
_SECONDS_PER_TEXT_CELL = 6e-8
_SECONDS_PER_QUOTE = 1.3e-7
_SECONDS_PER_FORM_BYTE = 2e-9


def reading_seconds(file: Payload) -> float:
    extent = extent_of(file)
    per_byte = _SECONDS_PER_BYTE.get(extent.format, _SECONDS_PER_OTHER_BYTE)
    return extent.size * per_byte + extent.cells * _SECONDS_PER_TEXT_CELL + extent.quotes * _SECONDS_PER_QUOTE


def opening_seconds(body: Payload, *, is_encoded: bool) -> float:
    """Of taking the file out of a request's body. It runs on the event loop, so it looks at a few bytes only."""
    if is_encoded:
        return max(len(body), stated_gzip_size(body)) * _SECONDS_PER_BYTE["gzip"]
    return len(body) * _SECONDS_PER_FORM_BYTE
